"""What a sampler tells the kernel about one batch: for how long each edge is held.

No sampler looks at the graph, so it can decide a whole batch's fate before anything is counted.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array

STILL_HELD = np.iinfo(np.int32).max
NEVER_HELD = -1

# The columns of ``Lifetimes.weights``.
ONE_SAMPLED, BOTH_SAMPLED, FADE = range(3)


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


class Lifetimes(NamedTuple):
    """The edges held when a batch began, followed from row ``start`` by the batch itself.

    The arrival in row j sees the edge in row i if ``i < j <= last_seen[i]``, and sees it for
    certain, in the waiting room, if ``j - i <= waiting_room``. Row ``j - start`` of ``weights``
    says what a triangle that it closes is worth with one sampled edge and with two (0: the arrival
    counts nothing), and which share of that the decayed estimate still holds back.
    """

    edges: Array
    last_seen: Array
    start: int
    weights: Array
    waiting_room: int = 0
    multiplicities: Multiplicities = UNWEIGHTED

    @classmethod
    def over(cls, held: Array, batch: Array, waiting_room: int = 0) -> "Lifetimes":
        """For a sampler to fill in, with every edge held so far."""
        edges = np.concatenate([held, batch[:, :2]])
        last_seen = np.full(len(edges), STILL_HELD, np.int32)
        return cls(edges, last_seen, len(held), np.empty((len(batch), 3)), waiting_room)
