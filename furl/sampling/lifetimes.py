"""What a sampler tells the kernel about one batch: for how long each edge is held.

No sampler looks at the graph, so it can decide a whole batch's fate before anything is counted.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array, inline

STILL_HELD = np.iinfo(np.int32).max
NEVER_HELD = -1


class Multiplicities(NamedTuple):
    """The paper's O_e over time: row i's entries are ``offsets[i]`` to ``offsets[i + 1]``.

    From just after row ``rows[k]`` on, the edge has occurred ``totals[k]`` times. Row j itself
    stands for ``repeats[j]`` arrivals.
    """

    repeats: Array
    offsets: Array
    rows: Array
    totals: Array


UNWEIGHTED = Multiplicities(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0))


class Fades(NamedTuple):
    """Decay still holds back ``shares[(phase + k) // stride]`` of arrival k's triangles."""

    shares: Array
    phase: int
    stride: int


NO_FADES = Fades(np.zeros(1), 0, 2**62)


class Lifetimes(NamedTuple):
    """The edges held when a batch began, followed from row ``start`` by the batch itself.

    The arrival in row j sees the edge in row i if ``i < j <= last_seen[i]``, and sees it for
    certain, in the waiting room, if ``j - i <= waiting_room``. ``weights[j - start]`` is what a
    triangle that it closes is worth (0: it counts nothing). A reservoir has no ``weights``: they
    follow from its ``capacity``, and from the edges ``offered`` to it before the batch.
    """

    edges: Array
    last_seen: Array
    start: int
    weights: Array
    waiting_room: int = 0
    capacity: int = 0
    offered: int = 0
    fades: Fades = NO_FADES
    multiplicities: Multiplicities = UNWEIGHTED

    @classmethod
    def over(cls, held: Array, batch: list[Array]) -> "Lifetimes":
        """For a sampler to fill in. The batch's pieces are taken out of their list."""
        edges = np.concatenate([held, *(piece[:, :2] for piece in batch)])
        batch.clear()
        return cls(edges, np.full(len(edges), STILL_HELD, np.int32), len(held), np.empty(0))


@inline
def weight_of(lifetimes: Lifetimes, arrival: int, sampled: int) -> float:
    """The paper's q_T: one over the chance that a triangle's one or two sampled edges are held."""
    if len(lifetimes.weights):
        return float(lifetimes.weights[arrival - lifetimes.start])
    offered = lifetimes.offered + arrival - lifetimes.start + 1  # the paper's T
    one = max((offered - 1) / lifetimes.capacity, 1.0)
    return one if sampled == 1 else one * max((offered - 2) / (lifetimes.capacity - 1), 1.0)
