"""Turn columns of any type into a batch of records."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from furl.edges.batch import MAX_REPEATS, Batch, Details, Faults, places_in_rows
from furl.edges.cells import PADDING
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.tables.columns import ColumnSelection
from furl.reading.tables.profiles import PYTHON_SET
from furl.reading.tables.texts import as_names, as_text
from furl.runtime.arrays import to_arrow, to_numpy
from furl.runtime.jit import Array

# Rows are converted this many at a time, which bounds the memory that their text takes.
BATCH_ROWS = 1 << 16


def make_batch(
    cells: Sequence[Any],
    columns: ColumnSelection,
    lines: Sequence[int] | Array,
    options: ReadOptions,
    report: InputReport,
) -> Batch:
    """Make a batch from ``cells``, which has a column for each of ``columns.wanted``.

    ``lines`` has each row's number in the input. Of a ``range``, only the start is used.
    """
    if isinstance(lines, range):
        lines = np.arange(lines.start, lines.start + len(cells[0]))
    else:
        lines = np.asarray(lines)
    kept = cells[len(columns.needed) :]
    details = None
    if columns.kept or options.numbered:
        text, spans = _pack_columns([as_text(column) for column in kept], len(lines))
        details = Details(fields=columns.fields, text=text, spans=spans, lines=lines)
        details = details.with_constants(columns.cells_from_path(report))
    targets = [kept[field] for field in columns.fields.targets] or [cells[1]]
    return _make_records(
        ends=[as_names(end) for end in (cells[0], *targets)],
        repeats=_parse_weights(cells[2]) if columns.weight >= 0 else None,
        details=details,
        lines=lines,
        separator=columns.split,
        options=options,
        report=report,
    )


def split_names(batch: Batch, separator: str, options: ReadOptions, report: InputReport) -> Batch:
    """Make a record for each target, and each name that a cell lists. It needs the details."""
    details = batch.details
    assert details is not None
    targets = [details.column(field) for field in details.fields.targets] or [batch.end(1)]
    ends = [pa.array(cells.strings(), pa.large_string()) for cells in (batch.end(0), *targets)]
    repeats = batch.repeats
    if repeats is not None and batch.faults:
        repeats = np.where(batch.faults.bad_weight, -1, repeats.astype(np.int64))
    return _make_records(
        ends=ends,
        repeats=repeats,
        details=details,
        lines=details.lines,
        separator=separator,
        options=options,
        report=report,
    )


def row_numbers_after(rows_before: int) -> range:
    """Number a batch's rows, counting from 1 at the start of the input."""
    return range(rows_before + 1, sys.maxsize)


def _parse_weights(cells: Any) -> Array:
    """Parse whole numbers as floats, with -1 for any other cell."""
    weights = as_text(cells)
    is_whole = pc.match_substring_regex(weights, r"^\d{1,10}(\.0*)?$")
    return to_numpy(pc.if_else(is_whole, weights, "-1").cast(pa.float64()))


def _make_records(
    *,
    ends: list[pa.Array],
    repeats: Array | None,
    details: Details | None,
    lines: Array,
    separator: str,
    options: ReadOptions,
    report: InputReport,
) -> Batch:
    """Pair sources with targets, expanding any lists, and skip or refuse the bad rows.

    ``ends`` are the column of sources, and then that of each target.
    """
    rows: Array | slice = slice(None)
    target_of = None
    if details and details.fields.targets:
        ends, rows, target_of = _pair_with_each([_as_lists(end, separator) for end in ends], report)
    elif separator or any(pa.types.is_large_list(end.type) for end in ends):
        lists = [_as_lists(end, separator) for end in ends]
        ends, rows = _explode(*lists)
        empty_rows = len(lines) - len(np.unique(rows))
        report.tally("Left out {:,} row(s) with an empty list for an end.", empty_rows)
    text, spans = _pack_columns(ends, len(ends[0]))
    blank = (spans[:, :, 0] == spans[:, :, 1]).any(axis=1)
    repeats = None if repeats is None else repeats[rows]
    bad_weight = (
        np.zeros_like(blank) if repeats is None else (repeats < 0) | (repeats > MAX_REPEATS)
    )
    bad = blank | bad_weight
    further = None if isinstance(rows, slice) else places_in_rows(rows)
    batch = Batch(
        text=text,
        spans=spans.reshape(-1, 2),
        repeats=None if repeats is None else np.where(bad, 0, repeats).astype(np.uint32),
        details=details and replace(details.take(rows), target_of=target_of, further=further),
        faults=Faults(blank, bad_weight, lines[rows]) if bad.any() else None,
    )
    if options.is_filtered:  # the filter deals with the bad rows that it does not leave out
        return batch
    return report.without_bad_rows(batch, skip=options.skip_bad_rows)


def _as_lists(end: pa.Array, separator: str) -> pa.Array:
    """Split each cell into a list of names. A blank cell lists one blank name, and ``[]`` none."""
    if pa.types.is_large_list(end.type):
        return end
    if not separator:
        return pa.LargeListArray.from_arrays(to_arrow(np.arange(len(end) + 1), np.int64), end)
    # Python and databases print a list in brackets or braces.
    end = pc.replace_substring_regex(end, PYTHON_SET, r"[\1]")
    bracketed = pc.match_substring_regex(end, r"(?s)^(\[.*\]|\{.*\})$")
    pieces = pc.split_pattern(end, separator)
    rows = to_numpy(pc.list_parent_indices(pieces))
    names = pc.utf8_trim_whitespace(pieces.flatten())
    names = pc.if_else(bracketed.take(rows), pc.utf8_trim(names, " []{}'\""), names)
    kept = (to_numpy(pc.binary_length(names)) > 0) | (to_numpy(pc.binary_length(end)) == 0)[rows]
    offsets = np.cumsum(np.bincount(rows[kept] + 1, minlength=len(end) + 1))
    return pa.LargeListArray.from_arrays(
        to_arrow(offsets, np.int64), names.take(np.flatnonzero(kept))
    )


def _pair_with_each(
    lists: list[pa.Array], report: InputReport
) -> tuple[list[pa.Array], Array, Array]:
    """Pair a row's sources with the names in each of several columns, skipping blank ones.

    Returns the two ends, each pair's row, and the column of its target, in order of row.
    """
    sources, *columns = lists
    pairs = [_explode(sources, targets) for targets in columns]
    ends = [pa.concat_arrays([pair[side] for pair, _ in pairs]) for side in (0, 1)]
    rows = np.concatenate([rows for _, rows in pairs])
    target_of = np.repeat(np.arange(len(pairs)), [len(rows) for _, rows in pairs])
    filled = np.flatnonzero(to_numpy(pc.binary_length(ends[1])))
    order = filled[np.argsort(rows[filled], kind="stable")]
    report.tally("Left out {:,} row(s) with no target.", len(sources) - len(np.unique(rows[order])))
    return [end.take(order) for end in ends], rows[order], target_of[order]


def _explode(sources: pa.Array, targets: pa.Array) -> tuple[list[pa.Array], Array]:
    """Pair every source of a row with every target. Returns the two ends, and each pair's row."""
    source_starts, target_starts = to_numpy(sources.offsets), to_numpy(targets.offsets)
    target_counts = np.diff(target_starts)
    pair_counts = np.diff(source_starts) * target_counts
    rows = np.repeat(np.arange(len(pair_counts)), pair_counts)
    index_in_row = np.arange(len(rows)) - (np.cumsum(pair_counts) - pair_counts)[rows]
    source_index, target_index = np.divmod(index_in_row, target_counts[rows])
    ends = [
        sources.values.take(source_starts[rows] + source_index),
        targets.values.take(target_starts[rows] + target_index),
    ]
    return ends, rows


def _pack_columns(columns: list[pa.Array], rows: int) -> tuple[Array, Array]:
    """Pack columns into one padded text. Returns it, and the cells' spans by row and column."""
    joined = pa.concat_arrays(columns or [pa.array([], pa.large_string())])
    offsets = np.frombuffer(joined.buffers()[1], np.int64, len(joined) + 1)
    spans = np.column_stack([offsets[:-1], offsets[1:]]).reshape(len(columns), rows, 2)
    text = np.pad(np.frombuffer(joined.buffers()[2] or b"", np.uint8), (0, PADDING))
    return text, np.ascontiguousarray(spans.swapaxes(0, 1))
