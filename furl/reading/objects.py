"""Read edges that are already in memory: data frames, arrays, graphs, matrices and pairs."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from furl.edges.names import MAX_REPEATS, PADDING, NameBatch
from furl.reading.account import Reading
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import Columns, choose_columns
from furl.wording import quoted

BATCH_ROWS = 1 << 16
SAMPLE_ROWS = 500
_MATRIX = "this is an adjacency matrix. Pass it as scipy.sparse.coo_array(matrix)."


def read_object(source: Any, options: ReadOptions, reading: Reading) -> Iterator[NameBatch]:
    """The edge records of a Python object. A name that is not text becomes its ``str``."""
    if _is_instance(source, "pandas", "DataFrame"):
        reading.format = "data frame"
        if (
            len(source) > 2
            and source.index.equals(source.columns)
            and _is_matrix_like(source.to_numpy())
        ):
            raise reading.error(_MATRIX)
        source = source.reset_index() if any(source.index.names) else source
        header = [str(name) for name in source.columns]
        named = any(isinstance(name, str) for name in source.columns)
        for wanted in options.source_column, options.target_column, options.weight_column:
            if not named and wanted is not None and str(wanted) in header:
                raise reading.error(
                    f"column {wanted} could be a label or a position from 1. Pass just the "
                    "columns to read, as in frame[[1, 2]], or give them names."
                )
        sample = source.head(SAMPLE_ROWS).astype(str).fillna("").to_numpy().tolist()
        columns = choose_columns(header if named else None, sample or [header], options, reading)
        yield from _slices([source.iloc[:, i] for i in columns if i >= 0], options, reading)
    elif isinstance(source, pa.Table | pa.RecordBatchReader):
        reading.format = "Arrow table"
        yield from read_arrow(
            source.to_batches(BATCH_ROWS) if isinstance(source, pa.Table) else source,
            options,
            reading,
        )
    elif _is_instance(source, "networkx", "Graph"):
        reading.format = "networkx graph"
        if len(set(map(str, source))) < len(source):
            raise reading.error("two nodes read the same as text, like 1 and '1'. Relabel one.")
        weight = options.weight_column
        edges = source.edges() if weight is None else source.edges(data=weight, default=1)
        yield from read_rows(edges, Columns(0, 1, -1 if weight is None else 2), options, reading)
    elif _is_instance(source, "scipy.sparse", "sparray", "spmatrix"):
        reading.format = "sparse matrix"
        if source.ndim != 2 or source.shape[0] != source.shape[1]:
            raise reading.error(f"an adjacency matrix is square, and this is {source.shape}.")
        matrix = source.tocoo()
        arrays = (matrix.row, matrix.col, matrix.data)[: 2 + (options.weight_column is not None)]
        yield from _slices([array[matrix.data != 0] for array in arrays], options, reading)
    elif isinstance(source, np.ndarray):
        reading.format = "array"
        source, columns = np.asarray(source), _positions(options, reading)
        plain = options.source_column is None
        if (
            source.ndim != 2
            or source.shape[1] <= max(columns)
            or (plain and source.shape[1] > max(columns) + 1)
        ):
            raise reading.error(
                f"an array of edges has two columns, and this has shape {source.shape}. For an "
                "adjacency matrix, pass scipy.sparse.coo_array(matrix)."
            )
        yield from _slices([source[:, i] for i in columns if i >= 0], options, reading)
    elif isinstance(source, Iterable):
        reading.format = "pairs"
        if (
            isinstance(source, list)
            and len(source) > 2
            and all(isinstance(row, list) and len(row) == len(source) for row in source)
            and _is_matrix_like(np.array(source))
        ):
            raise reading.error(_MATRIX)
        yield from read_rows(source, _positions(options, reading), options, reading)
    else:
        raise reading.error(
            f"a {type(source).__name__} holds no edges. Pass a path, a DataFrame, a networkx "
            "graph, a SciPy matrix or pairs."
        )


def arrow_columns(sample: pa.RecordBatch, options: ReadOptions, reading: Reading) -> list[str]:
    """The names of the source, target and any weight column, chosen from a table's first rows."""
    header = sample.schema.names
    rows = list(
        zip(*(as_text(column).to_pylist() for column in sample[:SAMPLE_ROWS].columns), strict=True)
    )
    names = [header[i] for i in choose_columns(header, rows, options, reading) if i >= 0]
    for name in names:
        if header.count(name) > 1 or pa.types.is_nested(sample.schema.field(name).type):
            raise reading.error(
                f"the column {quoted(name)} is doubled or holds lists, as in an adjacency list."
                " Export one edge a row."
            )
    return names


def read_arrow(
    batches: Iterable[pa.RecordBatch],
    options: ReadOptions,
    reading: Reading,
    names: list[str] | None = None,
) -> Iterator[NameBatch]:
    """The edge records of Arrow batches, in the named columns or else the detected ones."""
    done = 0
    for batch in filter(len, batches):
        batch.validate(full=True)
        names = names or arrow_columns(batch, options, reading)
        yield batch_of([batch[name] for name in names], numbered(done), options, reading)
        done += len(batch)


def read_rows(
    rows: Iterable[Any], columns: Columns, options: ReadOptions, reading: Reading
) -> Iterator[NameBatch]:
    """The edge records of Python sequences."""
    iterator, done = iter(rows), 0
    while chunk := list(islice(iterator, BATCH_ROWS)):
        for number, row in enumerate(chunk, done + 1):
            if (
                not isinstance(row, Sequence | np.ndarray)
                or isinstance(row, str | bytes)
                or len(row) <= max(columns)
            ):
                raise reading.error(f"{row!r:.60} is not a pair of nodes.", number, "row")
        cells = [[row[i] for row in chunk] for i in columns if i >= 0]
        yield batch_of(cells, numbered(done), options, reading)
        done += len(chunk)


def batch_of(
    columns: Sequence[Any],
    numbers: Sequence[int],
    options: ReadOptions,
    reading: Reading,
    unit: str = "row",
) -> NameBatch:
    """A batch from a source column, a target column and perhaps a weight column.

    ``numbers`` and ``unit`` say where each row is, for messages.
    """
    source, target, *weights = (as_text(column) for column in columns)
    names = pa.concat_arrays([source, target])
    offsets = np.frombuffer(names.buffers()[1], np.int64, len(names) + 1)
    spans = np.column_stack([offsets[:-1], offsets[1:]]).reshape(2, -1, 2).swapaxes(0, 1)
    bad = (spans[:, :, 0] == spans[:, :, 1]).any(axis=1)
    problem, repeats = "an endpoint is blank or missing", None
    if weights:
        whole = pc.match_substring_regex(weights[0], r"^\d{1,10}(\.0*)?$")
        repeats = pc.if_else(whole, weights[0], "-1").cast(pa.float64()).to_numpy()
        bad |= (repeats < 0) | (repeats > MAX_REPEATS)
        problem += f", or the weight is no whole number from 0 to {MAX_REPEATS}"
        repeats = repeats[~bad].astype(np.uint32)
    if bad.any() and not options.skip_bad_rows:
        raise reading.error(
            f"{problem}. Mend the row, or leave such rows out with --skip-bad-rows.",
            numbers[int(bad.argmax())],
            unit,
        )
    if bad.any():
        reading.skip(int(bad.sum()), numbers[int(np.flatnonzero(bad)[-1])])
    text = np.pad(np.frombuffer(names.buffers()[2] or b"", np.uint8), (0, PADDING))
    return NameBatch(text, np.ascontiguousarray(spans[~bad]).reshape(-1, 2), repeats)


def numbered(done: int) -> range:
    """The numbers, from 1, of a batch's rows after ``done`` earlier ones."""
    return range(done + 1, sys.maxsize)


def _is_instance(value: Any, module: str, *classes: str) -> bool:
    """Check a type without importing its library, which the value's maker has done if need be."""
    return module in sys.modules and isinstance(
        value, tuple(getattr(sys.modules[module], name) for name in classes)
    )


def _is_matrix_like(square: np.ndarray) -> bool:
    return square.dtype.kind in "biuf" and (len(square) > 3 or not square.diagonal().any())


def _positions(options: ReadOptions, reading: Reading) -> Columns:
    chosen = options.source_column or 1, options.target_column or 2, options.weight_column or 0
    if not all(str(place).isdecimal() for place in chosen) or len(set(map(int, chosen))) < 3:
        raise reading.error("these rows have no headings: give different positions, from 1.")
    return Columns(*(int(place) - 1 for place in chosen))


def _slices(columns: list[Any], options: ReadOptions, reading: Reading) -> Iterator[NameBatch]:
    for start in range(0, len(columns[0]), BATCH_ROWS):
        cells = [getattr(column, "iloc", column)[start : start + BATCH_ROWS] for column in columns]
        yield batch_of(cells, numbered(start), options, reading)


def as_text(column: Any) -> pa.LargeStringArray:
    """Names as text, with "" for a missing one. 7 and 7.0 are one node, as they are in Python."""
    try:
        array = column if isinstance(column, pa.Array) else pa.array(column, from_pandas=True)
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if pa.types.is_floating(array.type):
            array = array.cast(pa.int64())
        if not pa.types.is_boolean(array.type):
            return array.cast(pa.large_string()).fill_null("")
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass  # mixed types, tuples, fractions, or integers past 64 bits
    values = column.to_pylist() if isinstance(column, pa.Array) else column
    return pa.array(map(_name, values), pa.large_string())


def _name(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    missing = (
        value is None
        or type(value).__name__ == "NAType"
        or (isinstance(value, float) and np.isnan(value))
    )
    return "" if missing else str(value).encode(errors="backslashreplace").decode()
