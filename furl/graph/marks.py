"""Select edges by marks on their ends."""

import numpy as np

from furl.runtime.jit import Array, kernel


def marked_rows(block: Array, marks: Array, least: int) -> Array:
    """Select the rows whose two ends have marks that add up to ``least`` or more."""
    places = np.empty(len(block) + 1, np.uint32)
    return block.take(places[: _find_marked(block, marks, least, places)], axis=0)


@kernel
def _find_marked(block: Array, marks: Array, least: int, places: Array) -> int:
    used = np.uint64(0)
    for row in range(len(block)):
        places[used] = row  # always written, so that the loop has no branch
        used += np.uint64(marks[block[row, 0]] + marks[block[row, 1]] >= least)
    return int(used)
