"""Delimited files with rules of their own: Matrix Market, KONECT and SNAP."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from furl.edges.names import PADDING, NameBatch
from furl.reading.account import Reading
from furl.reading.delimited.layout import Table
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.tables.columns import Columns, choose_columns
from furl.runtime.jit import Array, kernel

_SIDES = np.frombuffer(b"a:b:", np.uint8)


@dataclass(frozen=True)
class Convention:
    """If ``certain``, the file is known to list edges in its first two columns."""

    certain: bool = False
    bipartite: bool = False
    records: int | None = None

    def columns(self, table: Table, options: ReadOptions, reading: Reading) -> Columns | None:
        """The columns, where the format fixes them."""
        if not self.certain or (options.source_column, options.target_column) != (None, None):
            return None
        return choose_columns(
            None, table.rows, replace(options, source_column=1, target_column=2), reading
        )

    def apply(self, batches: Iterator[NameBatch], reading: Reading) -> Iterator[NameBatch]:
        """Keep a bipartite file's sides apart, and hold the file to the size that it declares."""
        found = -reading.skipped_rows
        for batch in batches:
            found += len(batch.spans) // 2
            yield _with_sides(batch) if self.bipartite else batch
        found += reading.skipped_rows
        if self.records not in (None, found):
            raise reading.error(
                f"its size line promises {self.records:,} entries and there are {found:,}, so the "
                "file is cut short or has been edited. Copy it again, or mend that line."
            )
        if self.bipartite:
            reading.notes.append(
                "The graph is bipartite, so it has no triangles. Its two sides are numbered "
                "apart, and are named a:1, a:2, … and b:1, b:2, … here."
            )


def convention_of(
    lines: Sequence[str], table: Table, whole: bool, name: str, reading: Reading
) -> tuple[Convention, Table]:
    """The file's convention, and its table without any size line. Names the format."""
    banner = next(line for line in lines if line.strip()).strip().lower()
    if konect := re.match(r"% *(sym|asym|bip) +\w+$", banner):
        reading.format = "KONECT"
        return Convention(True, konect[1] == "bip"), table
    declared = bool(re.match(r"%+ *matrixmarket", banner))
    if declared and "coordinate" not in banner:
        raise reading.error("this is a dense Matrix Market array. Save it in coordinate format.")
    size, *rest = table.rows
    if (
        len(size) == 3
        and all(cell.isdecimal() and len(cell) < 19 for cell in size)
        and not table.header
    ):
        height, width, records = map(int, size)
        named = bool(re.search(r"\.(mtx|mm)(\.\w+)?$", name, re.IGNORECASE))
        left = sum(bool(line.strip()) for line in lines[table.first_line :])
        inside = all(
            len(row) > 1 and _within(row[0], height) and _within(row[1], width) for row in rest
        )
        # Without a banner: a weighted first edge could only pass for a size line by a coincidence.
        pattern = {len(row) for row in rest} == {2}
        square = height == width
        counted = records == left if whole else records >= left and pattern
        likely = (pattern and square) or (counted and left > (5 if pattern or square else 20))
        if declared or (inside and (likely or (named and records >= left))):
            reading.format = "Matrix Market"
            shorter = replace(table, rows=rest or [["1", "1"]], first_line=table.first_line + 1)
            return Convention(True, height != width, records), shorter
    kind = next(kind for kind, mark in DELIMITERS.items() if mark == table.delimiter)
    snap = any(re.match(r"# *(Nodes: \d|FromNodeId)", line) for line in lines[: table.first_line])
    reading.format = (
        "Matrix Market" if declared else "SNAP edge list" if snap else f"{kind}-separated text"
    )
    return Convention(declared), table


def _within(cell: str, size: int) -> bool:
    return cell.isdecimal() and len(cell) < 19 and 1 <= int(cell) <= size


def _with_sides(batch: NameBatch) -> NameBatch:
    text, spans = (
        np.zeros(len(batch.text) + 2 * len(batch.spans) + PADDING, np.uint8),
        np.empty_like(batch.spans),
    )
    _prefix_names(batch.text, batch.spans, _SIDES, text, spans)
    return NameBatch(text, spans, batch.repeats)


@kernel
def _prefix_names(text: Array, spans: Array, sides: Array, out: Array, out_spans: Array) -> None:
    at = 0
    for name in range(len(spans)):
        out_spans[name, 0] = at
        out[at], out[at + 1] = sides[name % 2 * 2], sides[name % 2 * 2 + 1]
        at += 2
        for place in range(spans[name, 0], spans[name, 1]):
            out[at] = text[place]
            at += 1
        out_spans[name, 1] = at
