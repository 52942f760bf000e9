"""Turn columns of any type into a batch of records."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from furl.edges.batch import MAX_REPEATS, Batch, Details
from furl.edges.cells import PADDING, Cells
from furl.reading.account import SKIP_ADVICE, Reading
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import Columns
from furl.reading.tables.texts import as_names, as_text
from furl.runtime.arrays import column, numbers
from furl.runtime.jit import Array

BATCH_ROWS = 1 << 16


def batch_of(
    cells: Sequence[Any],
    columns: Columns,
    lines: Sequence[int] | Array,
    options: ReadOptions,
    reading: Reading,
) -> Batch:
    """``cells`` has a column for each of ``columns.wanted``. ``lines`` says where rows are."""
    count, needed = len(cells[0]), len(columns.needed)
    lines = (
        np.arange(lines.start, lines.start + count)
        if isinstance(lines, range)
        else np.asarray(lines)
    )
    details = (
        Details(columns.fields, *_side_by_side(list(map(as_text, cells[needed:]))), lines)
        if columns.kept
        else None
    )
    repeats = None
    if columns.weight >= 0:
        weights = as_text(cells[2])
        whole = pc.match_substring_regex(weights, r"^\d{1,10}(\.0*)?$")
        repeats = numbers(pc.if_else(whole, weights, "-1").cast(pa.float64()))
    return _paired(
        [as_names(own) for own in cells[:2]],
        repeats,
        details,
        lines,
        columns.split,
        options,
        reading,
    )


def split_names(batch: Batch, mark: str, options: ReadOptions, reading: Reading) -> Batch:
    """A record for each name that a cell lists. The batch must have its details."""
    assert batch.details is not None
    ends = [
        pa.array(Cells(batch.text, batch.spans[side::2]).strings(), pa.large_string())
        for side in (0, 1)
    ]
    return _paired(ends, batch.repeats, batch.details, batch.details.lines, mark, options, reading)


def numbered(done: int) -> range:
    """The numbers, from 1, of a batch's rows after ``done`` earlier ones."""
    return range(done + 1, sys.maxsize)


def _paired(
    ends: list[pa.Array],
    repeats: Array | None,
    details: Details | None,
    lines: Array,
    mark: str,
    options: ReadOptions,
    reading: Reading,
) -> Batch:
    rows: Array | slice = slice(None)
    if mark or any(pa.types.is_large_list(end.type) for end in ends):
        ends, rows = _exploded([_listed(end, mark) for end in ends], reading)
    text, spans = _side_by_side(ends)
    blank = (spans[:, :, 0] == spans[:, :, 1]).any(axis=1)
    repeats = None if repeats is None else repeats[rows]
    bad = blank if repeats is None else blank | (repeats < 0) | (repeats > MAX_REPEATS)
    batch = Batch(
        text,
        spans.reshape(-1, 2),
        None if repeats is None else np.where(bad, 0, repeats).astype(np.uint32),
        details and details.take(rows),
    )
    if not bad.any():
        return batch
    if not options.skip_bad_rows:
        problem = (
            "an endpoint is blank or missing"
            if blank[bad.argmax()]
            else f"the weight is no whole number from 0 to {MAX_REPEATS}"
        )
        raise reading.error(f"{problem}. {SKIP_ADVICE}", int(lines[rows][bad.argmax()]))
    reading.skip(int(bad.sum()), int(lines[rows][bad][-1]))
    return batch.take(~bad)


def _listed(end: pa.Array, mark: str) -> pa.Array:
    """Each cell as a list of names. A blank cell lists one blank name, and ``[]`` none."""
    if pa.types.is_large_list(end.type):
        return end
    if not mark:
        return pa.LargeListArray.from_arrays(column(np.arange(len(end) + 1), np.int64), end)
    printed = pc.match_substring_regex(end, r"(?s)^(\[.*\]|\{.*\})$")  # by Python, or a database
    pieces = pc.split_pattern(end, mark)
    owners = numbers(pc.list_parent_indices(pieces))
    names = pc.utf8_trim_whitespace(pieces.flatten())
    names = pc.if_else(printed.take(owners), pc.utf8_trim(names, " []{}'\""), names)
    kept = (numbers(pc.binary_length(names)) > 0) | (numbers(pc.binary_length(end)) == 0)[owners]
    offsets = np.cumsum(np.bincount(owners[kept] + 1, minlength=len(end) + 1))
    return pa.LargeListArray.from_arrays(
        column(offsets, np.int64), names.take(np.flatnonzero(kept))
    )


def _exploded(lists: list[pa.Array], reading: Reading) -> tuple[list[pa.Array], Array]:
    """Every source of a row with every target, and the row that each pair is from."""
    starts = [numbers(own.offsets) for own in lists]
    sources, targets = map(np.diff, starts)
    sizes = sources * targets
    reading.tally("Left out {:,} row(s) with an empty list for an end.", int(np.sum(sizes == 0)))
    rows = np.repeat(np.arange(len(sizes)), sizes)
    places = np.divmod(np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows], targets[rows])
    ends = [
        own.values.take(start[rows] + place)
        for own, start, place in zip(lists, starts, places, strict=True)
    ]
    return ends, rows


def _side_by_side(columns: list[pa.Array]) -> tuple[Array, Array]:
    """One text for some columns, and their cells' spans by row, then by column."""
    joined = pa.concat_arrays(columns)
    offsets = np.frombuffer(joined.buffers()[1], np.int64, len(joined) + 1)
    spans = np.column_stack([offsets[:-1], offsets[1:]]).reshape(len(columns), -1, 2)
    text = np.pad(np.frombuffer(joined.buffers()[2] or b"", np.uint8), (0, PADDING))
    return text, np.ascontiguousarray(spans.swapaxes(0, 1))
