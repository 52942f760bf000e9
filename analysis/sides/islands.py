"""Make the sides of a graph's islands agree with those of its largest component.

No edge says which side of an island is which. So a trait that tells the largest component's sides
apart decides: sending, or a stem that one side's names share, as cust12 and cust7 do.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from furl.graph.names import name_buffers
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, kernel

# A trait tells two sides apart if the shares of their nodes that have it differ by more than this.
_MIN_CONTRAST = 0.5
_ZERO, _NINE = b"09"


def aligned(
    side: Array, component: Array, is_sender: Array, names: Iterable[pa.LargeStringArray]
) -> Array:
    """Swap the sides of each island whose traits say so. Any other stays as it is."""
    in_largest = component == np.bincount(component).argmax()
    first, second = in_largest & side, in_largest & ~side
    if in_largest.all() or not (first.any() and second.any()):
        return side
    agreement = np.zeros(len(side), np.float32)
    for has_trait in _traits(is_sender, names, first, second):
        contrast = has_trait[first].mean() - has_trait[second].mean()
        if abs(contrast) > _MIN_CONTRAST:
            agreement += contrast.astype(np.float32) * _lean(has_trait, side, component)
    return side ^ (agreement < 0)[component]


def _traits(
    is_sender: Array, names: Iterable[pa.LargeStringArray], *sides: Array
) -> Iterator[Array]:
    """Mark the senders, and then the nodes with the commonest stem of each side."""
    yield is_sender
    stems = np.concatenate([_stems(some) for some in names])
    for side in sides:
        values, counts = np.unique(stems[side], return_counts=True)
        yield stems == values[counts.argmax()]


def _lean(has_trait: Array, side: Array, component: Array) -> Array:
    """For each component, the share of its first side that has a trait, less that of its second."""

    def share(on_side: Array) -> Array:
        having, nodes = (
            np.bincount(component[marked], minlength=len(side)).astype(np.float32)
            for marked in (on_side & has_trait, on_side)
        )
        return having / nodes.clip(1)

    return share(side) - share(~side)


def _stems(names: pa.LargeStringArray) -> Array:
    stems = np.empty(len(names), np.uint32)
    _hash_stems(*name_buffers(names), stems)
    return stems


@kernel
def _hash_stems(text: Array, offsets: Array, stems: Array) -> None:
    """Hash each name up to its first digit."""
    for node in range(len(stems)):
        digest = np.uint64(0)
        for place in range(offsets[node], offsets[node + 1]):
            if _ZERO <= text[place] <= _NINE:
                break
            digest = mix(digest ^ np.uint64(text[place]))
        stems[node] = digest >> np.uint64(32)
