"""Delimited files with rules of their own: Matrix Market, KONECT, SNAP and Neo4j's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from furl.edges.batch import Batch
from furl.edges.cells import PADDING, Cells
from furl.reading.account import Reading
from furl.reading.delimited.layout import Table
from furl.reading.measures.number_kernel import NO_NUMBER, read_numbers
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.tables.columns import Columns, choose_columns
from furl.runtime.jit import kernel


@dataclass(frozen=True)
class Convention:
    """If ``certain``, the file is known to list edges in its first two columns.

    ``sides`` go before the names of two sides that are numbered apart. A matrix has ``records``.
    """

    certain: bool = False
    sides: tuple[str, str] | None = None
    records: int | None = None

    def columns(self, table: Table, options: ReadOptions, reading: Reading) -> Columns:
        """The columns, as far as the format fixes them."""
        if not self.certain or (options.source_column, options.target_column) != (None, None):
            return choose_columns(table.header, table.rows, options, reading)
        options = replace(options, source_column=1, target_column=2)
        if self.records is not None and table.width > 2 and options.value_column is None:
            options = replace(options, value_column=3)  # to tell the entries that are zero
        return choose_columns(None, table.rows, options, reading)

    def apply(self, batches: Iterator[Batch], reading: Reading) -> Iterator[Batch]:
        """Keep two sides apart, drop a matrix's zeros, and hold it to the size that it declares."""
        found = -reading.skipped_rows
        for batch in batches:
            found += batch.size
            if self.records is not None and (details := batch.details):
                entries = [read_numbers(*details.column(i)) for i in range(details.spans.shape[1])]
                zero = np.all(
                    [(own.digits == 0) & (own.marks != NO_NUMBER) for own in entries], axis=0
                )
                reading.tally("Left out {:,} zero(s) of the matrix.", int(zero.sum()))
                batch = batch.take(~zero)
            yield with_sides(batch, self.sides) if self.sides else batch
        found += reading.skipped_rows
        if self.records not in (None, found):
            raise reading.error(
                f"its size line promises {self.records:,} entries and there are {found:,}, so the "
                "file is cut short or has been edited. Copy it again, or mend that line."
            )
        if self.sides:
            left, right = self.sides
            reading.note(
                "The graph is bipartite, so it has no triangles. Its two sides are numbered "
                f"apart, and are named {left}1, {left}2, … and {right}1, {right}2, … here."
            )


_SIDES = "a:", "b:"


def convention_of(
    lines: Sequence[str], table: Table, whole: bool, name: str, reading: Reading
) -> tuple[Convention, Table]:
    """The file's convention, and its table without any size line. Names the format."""
    banner = next(line for line in lines if line.strip()).strip().lower()
    if konect := re.match(r"% *(sym|asym|bip) +(\w+)$", banner):
        if konect[2] == "dynamic":
            raise reading.error(
                "this is a dynamic KONECT file, whose rows also remove edges. Keep only the edges"
                " that you want, without its first line."
            )
        reading.format = "KONECT"
        return Convention(True, _SIDES if konect[1] == "bip" else None), table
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
            return Convention(True, _SIDES if height != width else None, records), shorter
    kind = next(kind for kind, mark in DELIMITERS.items() if mark == table.delimiter)
    snap = any(re.match(r"# *(Nodes: \d|FromNodeId)", line) for line in lines[: table.first_line])
    reading.format = (
        "Matrix Market" if declared else "SNAP edge list" if snap else f"{kind}-separated text"
    )
    # Neo4j's import files number each kind of node apart.
    spaces = re.findall(
        r":(?:START|END)_ID\((\w+)\)",
        " ".join(sorted(table.header or (), key=lambda name: ":END" in name)),
    )
    sides = (f"{spaces[0]}:", f"{spaces[1]}:") if len(set(spaces)) == 2 else None
    return Convention(declared, sides), table


def _within(cell: str, size: int) -> bool:
    return cell.isdecimal() and len(cell) < 19 and 1 <= int(cell) <= size


def with_sides(batch: Batch, sides: tuple[str, str]) -> Batch:
    """Put something before every source's name, and something else before every target's."""
    prefixes = Cells.of(sides)
    text = np.zeros(
        int(np.diff(batch.spans).sum()) + batch.size * len(prefixes.text) + PADDING, np.uint8
    )
    named = Cells(text, np.empty_like(batch.spans))
    _prefix_names(Cells(batch.text, batch.spans), prefixes, named)
    return batch._replace(text=named.text, spans=named.spans)


@kernel
def _prefix_names(names: Cells, prefixes: Cells, out: Cells) -> None:
    at = 0
    for name in range(len(names.spans)):
        out.spans[name, 0] = at
        for cells, row in ((prefixes, name % 2), (names, name)):
            for place in range(cells.spans[row, 0], cells.spans[row, 1]):
                out.text[at] = cells.text[place]
                at += 1
        out.spans[name, 1] = at
