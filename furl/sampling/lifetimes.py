"""What a sampler tells the kernel about one batch: for how long each edge is held.

No sampler looks at the graph, so it can decide on a whole batch before anything is counted. An
*arrival* is an edge of the batch, at the moment when it comes and may close triangles.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array, inline

# Values of ``Lifetimes.held_until``: later than any row, and earlier than any.
STILL_HELD = np.iinfo(np.int32).max
NEVER_HELD = -1


class Multiplicities(NamedTuple):
    """How often each held edge has occurred (the paper's O_e) as the batch goes on.

    The entries of the edge in row i are ``offsets[i]`` to ``offsets[i + 1]``. Entry k says that
    from just after row ``rows[k]`` on, the edge has occurred ``totals[k]`` times. Row j itself
    stands for ``repeats[j]`` occurrences.
    """

    repeats: Array
    offsets: Array
    rows: Array
    totals: Array


UNWEIGHTED = Multiplicities(
    repeats=np.zeros(0),
    offsets=np.zeros(0, np.int64),
    rows=np.zeros(0, np.int32),
    totals=np.zeros(0),
)


class DecayShares(NamedTuple):
    """The share of each arrival's triangles that decay holds back at the batch's end.

    That of the batch's arrival k is ``shares[(phase + k) // stride]``, so that one entry can serve
    a whole bucket.
    """

    shares: Array
    phase: int
    stride: int


NO_DECAY = DecayShares(shares=np.zeros(1), phase=0, stride=2**62)


class Lifetimes(NamedTuple):
    """A batch's edges and those held before it, with the rows during which each is in the sample.

    ``edges`` has the edges held when the batch began and, from row ``start`` on, the batch itself.
    The arrival in row j sees the edge in row i if ``i < j <= held_until[i]``. If also
    ``j - i <= waiting_room``, that edge is in the waiting room, and so is held with probability 1.

    ``weights[j - start]`` is the weight q_T of a triangle that arrival j closes, or 0 if it must
    count none. A reservoir has no ``weights``: they follow from its ``capacity``, and from the
    number of edges ``offered`` to it before the batch.
    """

    edges: Array
    held_until: Array
    start: int
    weights: Array
    waiting_room: int = 0
    capacity: int = 0
    offered: int = 0
    decay_shares: DecayShares = NO_DECAY
    multiplicities: Multiplicities = UNWEIGHTED

    @classmethod
    def for_batch(cls, held: Array, batch: list[Array]) -> "Lifetimes":
        """Return lifetimes in which every edge stays, for a sampler to cut short.

        The list ``batch`` is emptied, so that its edges are not in memory twice.
        """
        edges = np.concatenate([held, *(piece[:, :2] for piece in batch)])
        batch.clear()
        return cls(
            edges=edges,
            held_until=np.full(len(edges), STILL_HELD, np.int32),
            start=len(held),
            weights=np.empty(0),
        )

    @property
    def arrivals(self) -> int:
        """The number of rows in the batch itself."""
        return len(self.edges) - self.start


@inline
def triangle_weight(lifetimes: Lifetimes, arrival: int, sampled_edges: int) -> float:
    """Return q_T: one over the probability that a triangle's one or two sampled edges are held.

    In a reservoir of M edges that is (T - 1) / M for one, and (T - 1)(T - 2) / (M (M - 1)) for two.
    """
    if len(lifetimes.weights):
        return float(lifetimes.weights[arrival - lifetimes.start])
    offered = lifetimes.offered + arrival - lifetimes.start + 1  # the paper's T
    weight_of_one = max((offered - 1) / lifetimes.capacity, 1.0)
    if sampled_edges == 1:
        return weight_of_one
    return weight_of_one * max((offered - 2) / (lifetimes.capacity - 1), 1.0)
