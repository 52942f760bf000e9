"""Count the records that are left with no time, or with no value, and say why."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from furl.graph.blanks import BLANKS
from furl.graph.cells import Cells
from furl.graph.name_set import TextMemo
from furl.runtime.jit import Array

_MAX_EXAMPLES = 50  # enough to tell their language by


class Parsed(NamedTuple):
    """Some records' times or values.

    ``failed`` marks the records that have none. Of those, ``blank`` marks the ones whose cell is
    empty, and ``marked`` those whose cell says that there is none, as ``NULL`` does.
    ``cells_of`` gives a record's cells.
    """

    numbers: Array
    failed: Array
    blank: Array
    marked: Array
    cells_of: Callable[[int], list[str]]


class Marks:
    """Finds the cells that are a mark for a missing value, or that pass a further test."""

    def __init__(self, also: Callable[[str], object] = lambda _: False) -> None:
        self._memo = TextMemo(lambda cell: cell in BLANKS or bool(also(cell)))

    def among(self, cells: Cells, rows: Array) -> Array:
        """Mark those among some rows, which are given as a mask."""
        marked = np.zeros_like(rows)
        if rows.any():
            marked[rows] = self._memo.apply(Cells(cells.text, cells.spans[rows]))
        return marked


@dataclass
class Gaps:
    """The counts so far for one column. ``examples`` are the cells of some unreadable records."""

    read: int = 0
    missing: int = 0
    marked: int = 0  # those of the missing whose cell says so
    unreadable: int = 0
    first_line: int = 0  # of an unreadable record
    examples: list[list[str]] = field(default_factory=list)

    def see(self, parsed: Parsed, lines: Array, kept: Array) -> None:
        """Count a batch's records, of which ``kept`` marks those that are not skipped."""
        failed = parsed.failed & kept
        unreadable = np.flatnonzero(failed & ~parsed.blank & ~parsed.marked)
        self.read += int(np.count_nonzero(kept) - np.count_nonzero(failed))
        self.missing += int(np.count_nonzero(failed)) - len(unreadable)
        self.marked += int(np.count_nonzero(parsed.marked & kept))
        if len(unreadable) and not self.unreadable:
            self.first_line = int(lines[unreadable[0]])
            spread = unreadable[:: -(-len(unreadable) // _MAX_EXAMPLES)]
            self.examples = [parsed.cells_of(row) for row in spread.tolist()]
        self.unreadable += len(unreadable)
