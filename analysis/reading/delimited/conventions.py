"""Delimited files with rules of their own: Matrix Market, KONECT, SNAP and Neo4j's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.reading.delimited.layout import Table
from analysis.reading.measures.numbers import NO_NUMBER, NumberReader
from analysis.reading.options import DELIMITER_NAMES, ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import InputReport
from analysis.reading.sides import with_sides
from analysis.reading.tables.columns import choose_columns
from analysis.reading.tables.kinds import is_whole_number, whole_numbers
from furl.runtime.jit import Array

_BIPARTITE_PREFIXES = "a:", "b:"
# With no banner, a first row that counts the rows below is a size line if there are more than this:
# few if the shape suggests a matrix too, and otherwise enough to rule out a coincidence.
_MIN_ENTRIES_WITH_MATRIX_SHAPE = 5
_MIN_ENTRIES_BY_COUNT_ALONE = 20


@dataclass(frozen=True)
class Convention:
    """The rules that a known format adds to plain delimited text.

    With ``is_edge_list``, the file is known to list edges in its first two columns.
    ``side_prefixes`` go before the names of two sides that are numbered apart.
    ``matrix_entries`` is the number of entries that a matrix's size line declares.
    """

    is_edge_list: bool = False
    side_prefixes: tuple[str, str] | None = None
    matrix_entries: int | None = None

    def columns(self, table: Table, options: ReadOptions, report: InputReport) -> Columns:
        """Choose the columns: those that the format fixes, unless the user names the ends."""
        named_ends = options.source_column, options.target_column, options.target_columns
        if not self.is_edge_list or named_ends != (None, None, None):
            return choose_columns(table.header, table.rows, options, report)
        options = replace(options, source_column=1, target_column=2)
        if self.matrix_entries is not None and table.width > 2 and options.value_column is None:
            options = replace(options, value_column=3)  # to tell the entries that are zero
        columns = choose_columns(None, table.rows, options, report)
        report.layout.clear()  # the format has fixed it, and naming the ends would undo that
        return columns

    def apply(self, blocks: Iterator[Records], report: InputReport) -> Iterator[Records]:
        """Keep two sides apart, drop a matrix's zeros, and check the size that it declares."""
        skipped_before = report.skipped_rows
        entries = 0
        for records in blocks:
            entries += len(records) + report.skipped_rows - skipped_before
            if self.matrix_entries is not None and records.texts:
                is_zero = _zero_entries(records)
                report.tally("Left out {:,} zero(s) of the matrix.", int(is_zero.sum()))
                records = records.take(~is_zero)
            yield with_sides(records, list(self.side_prefixes)) if self.side_prefixes else records
            skipped_before = report.skipped_rows  # what a later step skips was among the records
        entries += report.skipped_rows - skipped_before
        if self.matrix_entries not in (None, entries):
            raise report.error(
                f"its size line promises {self.matrix_entries:,} entries and there are {entries:,},"
                " so the file is cut short or has been edited. Copy it again, or mend that line."
            )
        if self.side_prefixes:
            left, right = self.side_prefixes
            report.note(
                "The graph is bipartite, so it has no triangles. Its two sides are numbered "
                f"apart, and are named {left}1, {left}2, … and {right}1, {right}2, … here."
            )


def _zero_entries(records: Records) -> Array:
    """Mark the entries that are zero in every field. A complex entry has two."""
    fields = [NumberReader().read(records.cells(position)) for position in records.texts]
    is_zero: Array = np.all(
        [(numbers.digits == 0) & (numbers.marks != NO_NUMBER) for numbers in fields], axis=0
    )
    return is_zero


def convention_of(
    lines: Sequence[str], table: Table, report: InputReport, *, name: str, is_whole_file: bool
) -> tuple[Convention, Table]:
    """Detect a file's convention and record its format. Returns the table too, less a size line."""
    banner = next(line for line in lines if line.strip()).strip().lower()
    if konect := re.match(r"% *(sym|asym|bip) +(\w+)$", banner):
        if konect[2] == "dynamic":
            raise report.error(
                "this is a dynamic KONECT file, whose rows also remove edges. Keep only the edges"
                " that you want, without its first line."
            )
        report.format = "KONECT"
        prefixes = _BIPARTITE_PREFIXES if konect[1] == "bip" else None
        return Convention(is_edge_list=True, side_prefixes=prefixes), table

    has_matrix_banner = bool(re.match(r"%+ *matrixmarket", banner))
    if has_matrix_banner and "coordinate" not in banner:
        raise report.error("this is a dense Matrix Market array. Save it in coordinate format.")
    sizes = None if table.header else whole_numbers(table.rows[0])
    if (
        sizes
        and len(sizes) == 3
        and (has_matrix_banner or _is_size_line(sizes, lines, table, name, is_whole_file))
    ):
        report.format = "Matrix Market"
        height, width, entries = sizes
        convention = Convention(
            is_edge_list=True,
            side_prefixes=_BIPARTITE_PREFIXES if height != width else None,
            matrix_entries=entries,
        )
        rows = table.rows[1:] or [["1", "1"]]  # a stand-in, to choose columns by
        return convention, replace(table, rows=rows, first_line=table.first_line + 1)

    report.format = "Matrix Market" if has_matrix_banner else _plain_format(lines, table)
    return Convention(is_edge_list=has_matrix_banner, side_prefixes=_neo4j_prefixes(table)), table


def _is_size_line(
    sizes: list[int], lines: Sequence[str], table: Table, name: str, is_whole_file: bool
) -> bool:
    """Tell whether a first row, with no banner above it, is a matrix's "rows columns entries".

    A weighted first edge could pass for such a line only by a coincidence.
    """
    height, width, entries = sizes
    rows = table.rows[1:]
    if not all(len(row) > 1 and _within(row[0], height) and _within(row[1], width) for row in rows):
        return False
    lines_below = sum(1 for line in lines[table.first_line :] if line.strip())
    if re.search(r"\.(mtx|mm)(\.\w+)?$", name, re.IGNORECASE) and entries >= lines_below:
        return True
    has_no_values = {len(row) for row in rows} == {2}
    is_square = height == width
    if has_no_values and is_square:
        return True
    count_fits = (
        entries == lines_below if is_whole_file else entries >= lines_below and has_no_values
    )
    if has_no_values or is_square:
        return count_fits and lines_below > _MIN_ENTRIES_WITH_MATRIX_SHAPE
    return count_fits and lines_below > _MIN_ENTRIES_BY_COUNT_ALONE


def _plain_format(lines: Sequence[str], table: Table) -> str:
    if any(re.match(r"# *(Nodes: \d|FromNodeId)", line) for line in lines[: table.first_line]):
        return "SNAP edge list"
    return f"{DELIMITER_NAMES.get(table.delimiter, repr(table.delimiter))}-separated text"


def _neo4j_prefixes(table: Table) -> tuple[str, str] | None:
    """Name the two sides of a Neo4j import file whose ends are in different id spaces."""
    start_first = sorted(table.header or (), key=lambda heading: ":END" in heading)
    id_spaces = re.findall(r":(?:START|END)_ID\((\w+)\)", " ".join(start_first))
    return (f"{id_spaces[0]}:", f"{id_spaces[1]}:") if len(set(id_spaces)) == 2 else None


def _within(cell: str, size: int) -> bool:
    return is_whole_number(cell) and 1 <= int(cell) <= size
