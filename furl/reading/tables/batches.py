"""Turn columns of any type into a batch of records."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from furl.edges.batch import MAX_REPEATS, Batch, Details, Faults
from furl.edges.cells import PADDING, Cells
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.tables.columns import ColumnSelection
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
    details = None
    if columns.kept:
        text, spans = _pack_columns([as_text(kept) for kept in cells[len(columns.needed) :]])
        details = Details(fields=columns.fields, text=text, spans=spans, lines=lines)
    return _make_records(
        ends=[as_names(end) for end in cells[:2]],
        repeats=_parse_weights(cells[2]) if columns.weight >= 0 else None,
        details=details,
        lines=lines,
        separator=columns.split,
        options=options,
        report=report,
    )


def split_names(batch: Batch, separator: str, options: ReadOptions, report: InputReport) -> Batch:
    """Make a record for each name that a cell lists. The batch must have its details."""
    assert batch.details is not None
    ends = [
        pa.array(Cells(batch.text, batch.spans[side::2]).strings(), pa.large_string())
        for side in (0, 1)
    ]
    repeats = batch.repeats
    if repeats is not None and batch.faults:
        repeats = np.where(batch.faults.bad_weight, -1, repeats.astype(np.int64))
    return _make_records(
        ends=ends,
        repeats=repeats,
        details=batch.details,
        lines=batch.details.lines,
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
    """Pair sources with targets, expanding any lists, and skip or refuse the bad rows."""
    rows: Array | slice = slice(None)
    if separator or any(pa.types.is_large_list(end.type) for end in ends):
        ends, rows = _explode([_as_lists(end, separator) for end in ends], report)
    text, spans = _pack_columns(ends)
    blank = (spans[:, :, 0] == spans[:, :, 1]).any(axis=1)
    repeats = None if repeats is None else repeats[rows]
    bad_weight = (
        np.zeros_like(blank) if repeats is None else (repeats < 0) | (repeats > MAX_REPEATS)
    )
    bad = blank | bad_weight
    batch = Batch(
        text=text,
        spans=spans.reshape(-1, 2),
        repeats=None if repeats is None else np.where(bad, 0, repeats).astype(np.uint32),
        details=details and details.take(rows),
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


def _explode(lists: list[pa.Array], report: InputReport) -> tuple[list[pa.Array], Array]:
    """Pair every source of a row with every target. Returns the two ends, and each pair's row."""
    sources, targets = lists
    source_starts, target_starts = to_numpy(sources.offsets), to_numpy(targets.offsets)
    target_counts = np.diff(target_starts)
    pair_counts = np.diff(source_starts) * target_counts
    empty_rows = int(np.sum(pair_counts == 0))
    report.tally("Left out {:,} row(s) with an empty list for an end.", empty_rows)
    rows = np.repeat(np.arange(len(pair_counts)), pair_counts)
    index_in_row = np.arange(len(rows)) - (np.cumsum(pair_counts) - pair_counts)[rows]
    source_index, target_index = np.divmod(index_in_row, target_counts[rows])
    ends = [
        sources.values.take(source_starts[rows] + source_index),
        targets.values.take(target_starts[rows] + target_index),
    ]
    return ends, rows


def _pack_columns(columns: list[pa.Array]) -> tuple[Array, Array]:
    """Pack columns into one padded text. Returns it, and the cells' spans by row and column."""
    joined = pa.concat_arrays(columns)
    offsets = np.frombuffer(joined.buffers()[1], np.int64, len(joined) + 1)
    spans = np.column_stack([offsets[:-1], offsets[1:]]).reshape(len(columns), -1, 2)
    text = np.pad(np.frombuffer(joined.buffers()[2] or b"", np.uint8), (0, PADDING))
    return text, np.ascontiguousarray(spans.swapaxes(0, 1))
