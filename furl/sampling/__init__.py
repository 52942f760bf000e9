"""The streaming algorithms of the FURL paper (Jung, Lee, Lim and Kang), and their state.

``counter`` drives them a batch at a time: a sampler (``samplers``) decides how long each edge is
held (``lifetimes``), ``decay`` says how much of each triangle the X methods hold back, and
``kernel`` counts the triangles. The paper's symbols are used throughout: M is the buffer's size, T
the number of edges so far, T_M the last time at which the count is exact, q_T a triangle's weight,
O_e the occurrences of edge e, δ the decay factor and J the bucket size.
"""
