"""Turn the rows of any table into records: one for each pair of a source and a target."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.reading.records import BAD_WEIGHT, Columns, Records
from analysis.reading.report import InputReport
from analysis.reading.tables.lists import as_lists, has_mail_syntax
from analysis.reading.tables.texts import as_names, as_text, typed_numbers
from furl.graph.batch import MAX_REPEATS
from furl.runtime.arrays import selected, text_array, text_lengths, to_numpy
from furl.runtime.jit import Array

# Rows are converted at most this many at a time, which bounds the memory that their text takes.
BATCH_ROWS = 1 << 16


def make_records(
    cells: Mapping[int, Any], columns: Columns, lines: Array | int, report: InputReport
) -> Records:
    """Make records from ``cells``, which has a column of any type for each of ``columns.wanted``.

    ``lines`` has each row's number in the input, or is the number of rows before these.
    """
    size = len(cells[columns.source])
    if isinstance(lines, int):
        lines = np.arange(lines + 1, lines + 1 + size)
    texts = {
        position: pa.repeat(text_array([report.partition[heading]], pa.string())[0], size)
        if position in columns.from_path
        else as_text(cells[position])
        for position, heading in columns.kept.items()
    }
    as_numbers = {*columns.amounts, *(column.position for column in columns.compared)}
    numbers = {at: typed_numbers(cells[at]) for at in as_numbers if at in cells}
    weights = None if columns.weight is None else _weights(as_text(cells[columns.weight]))
    sources, *targets = (as_names(cells[at]) for at in (columns.source, *columns.targets))
    rows: Array | slice = slice(None)
    target_of = None
    if columns.has_optional_targets or any(_may_list(end, columns) for end in (sources, *targets)):
        sources, targets[0], rows, target_of = _pair_up(sources, targets, columns, report)
    return Records(
        columns=columns,
        report=report,
        part=report.part,
        lines=lines[rows],
        sources=sources,
        targets=targets[0],
        target_of=target_of,
        weights=selected(weights, rows),
        texts={position: selected(text, rows) for position, text in texts.items()},
        numbers={at: typed[rows] for at, typed in numbers.items() if typed is not None},
    )


def _weights(cells: pa.Array) -> Array:
    """Parse whole numbers, such as ``12`` or ``12.0``."""
    is_whole = pc.match_substring_regex(cells, r"^\d{1,10}(\.0*)?$")
    weights = np.full(len(cells), BAD_WEIGHT)
    weights[to_numpy(is_whole)] = to_numpy(cells.filter(is_whole).cast(pa.float64()))
    return np.where(weights > MAX_REPEATS, BAD_WEIGHT, weights)


def _may_list(end: pa.Array, columns: Columns) -> bool:
    is_mail = columns.holds_mail and has_mail_syntax(end)
    return bool(columns.split) or pa.types.is_list(end.type) or is_mail


def _pair_up(
    sources: pa.Array, by_column: list[pa.Array], columns: Columns, report: InputReport
) -> tuple[pa.Array, pa.Array, Array, Array]:
    """Give the two ends of each pair, its row, and the column of its target, in order of row."""
    source_lists, *target_lists = (
        as_lists(end, columns.split, as_mail=columns.holds_mail) for end in (sources, *by_column)
    )
    pairs = [_every_pair(source_lists, lists) for lists in target_lists]
    firsts, seconds, rows_by_column = zip(*pairs, strict=True)
    firsts, seconds = pa.concat_arrays(firsts), pa.concat_arrays(seconds)
    rows = np.concatenate(rows_by_column)
    target_of = np.repeat(np.arange(len(pairs)), list(map(len, rows_by_column)))
    order = np.argsort(rows, kind="stable")
    lacking = "an empty list for an end"
    if columns.has_optional_targets:
        order, lacking = order[text_lengths(seconds)[order] > 0], "no target"
    rows = rows[order]
    paired_rows = int(np.count_nonzero(np.diff(rows, prepend=-1)))
    report.tally(f"Left out {{:,}} row(s) with {lacking}.", len(sources) - paired_rows)
    return selected(firsts, order), selected(seconds, order), rows, target_of[order]


def _every_pair(sources: pa.ListArray, targets: pa.ListArray) -> tuple[pa.Array, pa.Array, Array]:
    """Pair every source of a row with every target. Returns the two ends, and each pair's row."""
    source_starts = to_numpy(sources.offsets).astype(np.int64)
    target_starts = to_numpy(targets.offsets).astype(np.int64)
    target_counts = np.diff(target_starts)
    pair_counts = np.diff(source_starts) * target_counts
    rows = np.repeat(np.arange(len(pair_counts)), pair_counts)
    index_in_row = np.arange(len(rows)) - (np.cumsum(pair_counts) - pair_counts)[rows]
    source_index, target_index = np.divmod(index_in_row, target_counts[rows])
    return (
        selected(sources.values, source_starts[rows] + source_index),
        selected(targets.values, target_starts[rows] + target_index),
        rows,
    )
