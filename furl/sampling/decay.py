"""WeightedAverage and Query of Algorithms 4 to 6, without a pass over the nodes at each bucket.

Unrolled, the paper's averaging counts a triangle of bucket b with the share 1 - δ^(B - b + 1) in
bucket B (Lemma 4), and one of bucket 0 in full. So the estimate is the undecayed count less what
is still held back, and what is held back shrinks by δ a bucket.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array, inline, kernel
from furl.sampling.lifetimes import Fades


class Buckets(NamedTuple):
    """The paper's δ, J and T_M."""

    decay: float
    size: int
    exact_until: int

    def number(self, time: int) -> int:
        """The bucket that a time falls in; 0 while the count is exact."""
        return max(0, -((self.exact_until - time) // self.size))


@inline
def _held_back(buckets: Buckets, current: int, first: int, last: int) -> float:
    """The sum of δ^(B - b + 1) over the times from ``first`` to ``last``."""
    decay, size, exact_until = buckets
    first, last = max(first - exact_until, 1), last - exact_until
    if last < first:
        return 0.0
    early, late = (first - 1) // size + 1, (last - 1) // size + 1
    share = decay ** float(current - late + 1)
    if early == late:
        return float(share * (last - first + 1))
    oldest = decay ** float(late - early)
    between = size * (decay - oldest) / (1.0 - decay)
    return float(share * (last - (late - 1) * size + between + (early * size - first + 1) * oldest))


def fades_of(buckets: Buckets, time: int, arrivals: int, repeats: Array | None) -> Fades:
    """For the arrivals after ``time``, the share of their triangles that is held back after all."""
    if repeats is not None:
        fades = Fades(np.empty(arrivals), 0, 1)
        _fill_fades(buckets, buckets.number(time + int(repeats.sum())), time, repeats, fades.shares)
        return fades
    first, phase = divmod(time - buckets.exact_until, buckets.size)
    numbers = np.arange(first + 1, first + 2 + (phase + arrivals - 1) // buckets.size)
    shares = buckets.decay ** (numbers[-1] - numbers + 1.0)
    return Fades(shares * (numbers > 0), phase, buckets.size)


@kernel
def _fill_fades(buckets: Buckets, current: int, time: int, repeats: Array, shares: Array) -> None:
    fade, valid_until = 0.0, -1
    for arrival in range(len(repeats)):
        count = int(repeats[arrival])
        if time + count > valid_until:
            fade = _held_back(buckets, current, time + 1, time + count) / count
            # The same share serves until the bucket of this arrival's first repeat ends.
            valid_until = time + 1 + (buckets.exact_until - time - 1) % buckets.size
        shares[arrival] = fade
        time += count
