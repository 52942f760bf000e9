"""Red nodes, green nodes and groups: the norm of triangles, and what departs from it."""
