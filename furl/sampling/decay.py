"""WeightedAverage and Query of Algorithms 4 to 6, without a pass over the nodes at each bucket.

Unrolled, the paper's averaging counts a triangle of bucket b with the share 1 - δ^(B - b + 1) in
bucket B (Lemma 4), and one of bucket 0 in full. So the estimate is the undecayed count less a part
that is *held back*, δ^(B - b + 1) of each triangle, and that part shrinks by δ with each bucket.
"""

from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array, inline, kernel
from furl.sampling.lifetimes import DecayShares


class Buckets(NamedTuple):
    """The division of time into buckets: the paper's δ, J and T_M."""

    decay: float
    size: int
    exact_until: int

    def number(self, time: int) -> int:
        """Return the bucket that a time falls in, ⌈(T - T_M) / J⌉; 0 while the count is exact."""
        return max(0, -((self.exact_until - time) // self.size))


def decay_shares(buckets: Buckets, time: int, arrivals: int, repeats: Array | None) -> DecayShares:
    """Return the share of each arrival's triangles that is held back at the end of their batch.

    The batch begins after ``time``. In a weighted one, arrival k takes ``repeats[k]`` time steps.
    """
    if repeats is not None:
        shares = np.empty(arrivals)
        _fill_shares(buckets, buckets.number(time + int(repeats.sum())), time, repeats, shares)
        return DecayShares(shares=shares, phase=0, stride=1)
    finished, phase = divmod(time - buckets.exact_until, buckets.size)
    numbers = np.arange(finished + 1, finished + 2 + (phase + arrivals - 1) // buckets.size)
    shares = buckets.decay ** (numbers[-1] - numbers + 1.0)
    shares[numbers <= 0] = 0.0  # triangles from before the overflow count in full
    return DecayShares(shares=shares, phase=phase, stride=buckets.size)


@kernel
def _fill_shares(
    buckets: Buckets, current_bucket: int, time: int, repeats: Array, shares: Array
) -> None:
    """Give each weighted arrival the mean held-back share of the time steps that it takes."""
    share = 0.0
    valid_until = -1
    for arrival in range(len(repeats)):
        steps = int(repeats[arrival])
        if time + steps > valid_until:
            share = _sum_of_shares(buckets, current_bucket, time + 1, time + steps) / steps
            # The same share serves until the bucket of this arrival's first repeat ends.
            valid_until = time + 1 + (buckets.exact_until - time - 1) % buckets.size
        shares[arrival] = share
        time += steps


@inline
def _sum_of_shares(buckets: Buckets, current_bucket: int, first: int, last: int) -> float:
    """Sum δ^(B - b + 1) over the times from ``first`` to ``last``, where b is each one's bucket."""
    decay, size, exact_until = buckets
    # From here on, times are counted from T_M.
    first, last = max(first - exact_until, 1), last - exact_until
    if last < first:
        return 0.0
    first_bucket, last_bucket = (first - 1) // size + 1, (last - 1) // size + 1
    last_share = decay ** float(current_bucket - last_bucket + 1)
    if first_bucket == last_bucket:
        return float(last_share * (last - first + 1))
    # The three terms are in units of ``last_share``. The whole buckets make a geometric series.
    first_share = decay ** float(last_bucket - first_bucket)
    in_last_bucket = last - (last_bucket - 1) * size
    in_whole_buckets = size * (decay - first_share) / (1.0 - decay)
    in_first_bucket = (first_bucket * size - first + 1) * first_share
    return float(last_share * (in_last_bucket + in_whole_buckets + in_first_bucket))
