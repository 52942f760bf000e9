"""Rewrite a spool once it is known which names are one node, and which are blanks."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from furl.edges.spellings import NO_NODE, Spellings
from furl.edges.spool import Spool
from furl.runtime.arrays import column
from furl.runtime.jit import Array, kernel
from furl.wording import counted, listed, quoted


@dataclass(frozen=True)
class Respelt:
    """Edges and names as if the source had had one spelling for each node, and no blanks.

    ``ids`` has each old id's new one or ``NO_NODE``, and is None if nothing changed. ``rounded``
    is the reason to refuse the names, if there is one.
    """

    spool: Spool
    names: pa.LargeStringArray
    ids: Array | None = None
    blank_rows: int = 0
    notes: list[str] = field(default_factory=list)
    rounded: str = ""

    @classmethod
    def of(cls, source: Spool, names: pa.LargeStringArray, path: Path) -> "Respelt":
        """Any new spool is written to ``path``."""
        found = Spellings.of(names)
        rounded = found.rounded and (
            f"ids such as {quoted(found.rounded)} have been rounded, as a spreadsheet or a"
            " float does"
            " to long ones, so different nodes may have become one. Export them again as text, or"
            " take them as they are with --exact-names."
        )
        if (same := found.same) is None:
            return cls(source, names, None, 0, found.notes, rounded)
        ids, olds = np.full(len(names), NO_NODE, np.uint32), np.empty(len(names), np.uint32)
        nodes = blank_rows = 0

        def renumbered(block: Array) -> Array:
            nonlocal nodes, blank_rows
            kept, blanks, nodes = _renumber(block, same, ids, olds, nodes)
            blank_rows += blanks
            return block[:kept]

        spool = Spool.write(path, map(renumbered, source.blocks()), source.width)
        if blank_rows:
            found.notes.append(
                f"Left out {counted(blank_rows, 'record')} with a blank for an end"
                f" ({listed(list(map(quoted, found.blanks)))}). --exact-names reads those as names."
            )
        new_ids = np.where(same == NO_NODE, same, ids.take(same, mode="clip"))
        kept = names.take(column(olds[:nodes], np.uint32))
        return cls(spool, kept, new_ids, blank_rows, found.notes, rounded)


@kernel
def _renumber(
    block: Array, same: Array, ids: Array, olds: Array, nodes: int
) -> tuple[int, int, int]:
    kept = blanks = 0
    for row in range(len(block)):
        u, v = same[block[row, 0]], same[block[row, 1]]
        if max(u, v) == NO_NODE:
            blanks += 1
        elif u != v:
            block[kept, block.shape[1] - 1] = block[row, block.shape[1] - 1]
            for end, node in enumerate((u, v)):
                if ids[node] == NO_NODE:
                    ids[node], olds[nodes] = nodes, node
                    nodes += 1
                block[kept, end] = ids[node]
            kept += 1
    return kept, blanks, nodes
