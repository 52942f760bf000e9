"""Read edges that are already in memory: data frames, arrays, graphs, matrices and rows."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns, Records
from analysis.reading.report import InputReport
from analysis.reading.tables.arrow import read_arrow
from analysis.reading.tables.columns import SAMPLE_ROWS, Row, choose_columns
from analysis.reading.tables.headings import names_endpoints
from analysis.reading.tables.nested import read_nested
from analysis.reading.tables.pairing import BATCH_ROWS, make_records
from analysis.reading.tables.texts import as_text, text_of

_MATRIX_ADVICE = "this is an adjacency matrix. Pass it as scipy.sparse.coo_array(matrix)."
_EXHAUSTED = object()


def read_object(source: Any, options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the records of a Python object. A name that is not text becomes its ``str``."""
    report.unit = "row"
    if _is_instance(source, "pandas", "DataFrame"):
        yield from _read_frame(source, options, report)
    elif _is_arrow(source):
        yield from _read_arrow_stream(source, options, report)
    elif _is_instance(source, "networkx", "Graph"):
        yield from _read_networkx(source, options, report)
    elif _is_instance(source, "scipy.sparse", "sparray", "spmatrix"):
        yield from _read_sparse_matrix(source, options, report)
    elif isinstance(source, np.ndarray):
        yield from _read_array(np.asarray(source), options, report)
    elif isinstance(source, Mapping) and not all(isinstance(key, tuple) for key in source):
        yield from _read_dictionary(source, options, report)
    elif isinstance(source, Iterable):
        yield from _read_iterable(source, options, report)
    else:
        raise report.error(
            f"this {type(source).__name__} holds no edges. Pass a path, a DataFrame, a networkx "
            "graph, a SciPy matrix or pairs."
        )


def _read_arrow_stream(source: Any, options: ReadOptions, report: InputReport) -> Iterator[Records]:
    report.format = "Arrow table"
    try:
        yield from read_arrow(pa.RecordBatchReader.from_stream(source), options, report)
    except pa.ArrowException as error:
        raise report.error(f"it gives no table of edges ({error!s:.100}).") from None


def _read_networkx(graph: Any, options: ReadOptions, report: InputReport) -> Iterator[Records]:
    report.format = "networkx graph"
    if len(set(map(str, graph))) < len(graph):
        raise report.error("two nodes read the same as text, like 1 and '1'. Relabel one.")
    weight = options.weight_column
    edges = graph.edges() if weight is None else graph.edges(data=weight, default=1)
    yield from _read_rows(edges, Columns(weight=2 if weight is not None else None), report)


def _read_sparse_matrix(
    source: Any, options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    report.format = "sparse matrix"
    if source.ndim != 2 or source.shape[0] != source.shape[1]:
        raise report.error(f"an adjacency matrix is square, and this is {source.shape}.")
    matrix = source.tocoo()
    arrays = [array[matrix.data != 0] for array in (matrix.row, matrix.col, matrix.data)]
    columns = Columns(weight=2 if options.weight_column is not None else None)
    yield from _column_records(arrays, columns, report)


def _read_dictionary(
    source: Mapping[Any, Any], options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    if not _is_columns(source):
        raise report.error(
            "a dictionary is read as columns of one length. For an adjacency list, pass"
            " networkx.Graph(lists)."
        )
    report.format = "columns"
    yield from _read_columns(list(source), list(map(list, source.values())), options, report)


def _read_frame(frame: Any, options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Read a pandas frame. Named levels of its index are columns too, and so are unnamed dates."""
    report.format = "data frame"
    if len(frame) > 2 and frame.index.equals(frame.columns) and _is_matrix_like(frame.to_numpy()):
        raise report.error(_MATRIX_ADVICE)
    header = [str(name) for name in frame.columns]
    if options.source_column is None and _is_crosstab(frame, header):
        raise report.error(
            "this looks like a crosstab, with a row and a column a node. Pass"
            " frame.stack().loc[lambda cells: cells != 0].reset_index(), or name source_column and"
            " target_column."
        )
    has_headings = any(isinstance(name, str) for name in [*frame.columns, *frame.index.names])
    compared = [condition.column for condition in options.conditions]
    for wanted in [*options.named_columns.values(), *options.targets, *compared]:
        if not has_headings and wanted is not None and str(wanted) in header:
            raise report.error(
                f"column {wanted} could be a label or a position from 1. Pass just the "
                "columns to read, as in frame[[1, 2]], or give them names."
            )
    names, cells = [], []
    if any(frame.index.names):
        for level, name in enumerate(frame.index.names):
            if name not in frame.columns:
                names.append(str(name or "index"))
                cells.append(frame.index.get_level_values(level).to_series())
    names += header
    cells += [frame.iloc[:, position] for position in range(len(header))]
    if frame.index.dtype.kind == "M" and not any(frame.index.names):  # numpy's kind for datetimes
        names.append("time")
        cells.append(frame.index.to_series())
    yield from _read_columns(names if has_headings else None, cells, options, report)


def _is_crosstab(frame: Any, header: list[str]) -> bool:
    """Tell whether a frame looks like a pivot table, with a node for each row and column."""
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    pivoted = any(frame.columns.names)
    return (
        numeric
        and (pivoted or len(header) > 2)
        and (pivoted or frame.index.dtype.kind not in "iuM" or frame.isin([0, 1]).all(axis=None))
        and frame.index.nlevels == 1
        and not names_endpoints(header, surely=True)
    )


def _read_array(array: np.ndarray, options: ReadOptions, report: InputReport) -> Iterator[Records]:
    report.format = "array"
    if array.dtype.names and array.ndim == 1:
        yield from _read_columns(
            array.dtype.names, [array[name] for name in array.dtype.names], options, report
        )
        return
    max_width = 2 + sum(wanted is not None for wanted in options.named_columns.values())
    if (
        array.ndim != 2
        or array.shape[1] < 2
        or (options.source_column is None and array.shape[1] > max_width)
    ):
        advice = (
            "If each column is an edge, pass its transpose."
            if array.ndim == 2 and len(array) == 2
            else "For an adjacency matrix, pass scipy.sparse.coo_array(matrix)."
        )
        raise report.error(
            f"an array of edges has two columns, and this has shape {array.shape}. {advice}"
        )
    yield from _read_columns(None, list(array.T), _default_to_first_two(options), report)


def _read_iterable(
    source: Iterable[Any], options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    """Read an iterable of frames, of dictionaries or of rows, as its first item shows."""
    iterator = iter(source)
    first: Any = next(iterator, _EXHAUSTED)
    if first is _EXHAUSTED:
        return
    if _is_instance(first, "pandas", "DataFrame") or _is_arrow(first):
        for part in chain([first], iterator):
            yield from read_object(part, options, report)
        return
    if isinstance(first, tuple) and _is_instance(first[-1] if first else None, "pandas", "Series"):
        report.format = "rows of a data frame"  # as iterrows() gives them, each after its label
        yield from read_nested(
            (row.to_dict() for _, row in chain([first], iterator)), options, report
        )
        return
    sample: list[Any] = [first, *islice(iterator, SAMPLE_ROWS)]
    rows = chain(sample, iterator)
    if isinstance(first, Mapping):
        report.format = "dictionaries"
        yield from read_nested(rows, options, report)
        return
    report.format = "pairs"
    _check_rows(sample, min_width=2, rows_before=0, report=report)
    if options.source_column is None and min(map(len, sample)) > 2:
        _refuse_ambiguous_rows(sample, isinstance(source, list), report)
    header = getattr(first, "_fields", None)  # of a named tuple
    texts = [[text_of(cell) for cell in row] for row in sample]
    given = options.source_column is not None or options.target_column is not None
    choice = _default_to_first_two(options) if given and not header else options
    yield from _read_rows(rows, choose_columns(header, texts, choice, report), report)


def _refuse_ambiguous_rows(sample: list[Any], in_a_list: bool, report: InputReport) -> None:
    """Refuse rows of three or more cells that may be a matrix, or all sources and all targets."""
    first = sample[0]
    widths = set(map(len, sample))
    is_square = widths == {len(sample)}
    if is_square and isinstance(first, list) and _is_matrix_like(np.array(sample, object)):
        raise report.error(_MATRIX_ADVICE)
    one_type = len({type(cell) for row in sample for cell in row}) == 1
    weighted_edges = type(first) is tuple and in_a_list and widths == {3}
    if len(sample) == 2 and one_type and not (weighted_edges or hasattr(first, "_fields")):
        raise report.error(
            "this could be two edges, or all sources and then all targets. For the second, pass"
            " zip(sources, targets); for the first, set source_column=1."
        )


def _read_rows(rows: Iterable[Any], columns: Columns, report: InputReport) -> Iterator[Records]:
    iterator = iter(rows)
    rows_before = 0
    while chunk := list(islice(iterator, BATCH_ROWS)):
        _check_rows(chunk, max(columns.needed) + 1, rows_before, report)
        cells = {i: [row[i] if i < len(row) else None for row in chunk] for i in columns.wanted}
        yield make_records(cells, columns, rows_before, report)
        rows_before += len(chunk)


def _check_rows(rows: list[Any], min_width: int, rows_before: int, report: InputReport) -> None:
    """Refuse the first row that is not a sequence of at least ``min_width`` cells."""
    for number, row in enumerate(rows, rows_before + 1):
        if (
            not isinstance(row, Sequence | np.ndarray)
            or isinstance(row, str | bytes)
            or len(row) < min_width
            or (number == 1 and _is_instance(row[-1], "pandas", "DataFrame"))  # as groupby() gives
        ):
            raise report.error(f"{row!r:.60} is not a pair of nodes.", number)


def _read_columns(
    header: Row | None, cells: list[Any], options: ReadOptions, report: InputReport
) -> Iterator[Records]:
    sample = zip(
        *(as_text(_slice_column(column, 0, SAMPLE_ROWS)).to_pylist() for column in cells),
        strict=True,
    )
    if rows := list(sample):
        yield from _column_records(cells, choose_columns(header, rows, options, report), report)


def _column_records(cells: list[Any], columns: Columns, report: InputReport) -> Iterator[Records]:
    for start in range(0, len(cells[0]), BATCH_ROWS):
        part = {at: _slice_column(cells[at], start, start + BATCH_ROWS) for at in columns.wanted}
        yield make_records(part, columns, start, report)


def _slice_column(column: Any, start: int, stop: int) -> Any:
    """Slice a list, an array or a pandas Series by position."""
    return getattr(column, "iloc", column)[start:stop]


def _default_to_first_two(options: ReadOptions) -> ReadOptions:
    target = None if options.targets else options.target_column or 2
    return replace(options, source_column=options.source_column or 1, target_column=target)


def _is_instance(value: Any, module: str, *classes: str) -> bool:
    """Check a type without importing its library, which the value's maker has done if need be."""
    return module in sys.modules and isinstance(
        value, tuple(getattr(sys.modules[module], name) for name in classes)
    )


def _is_arrow(value: Any) -> bool:
    """Tell whether a value is an Arrow table. A pandas Series exports a stream too, but is none."""
    return hasattr(type(value), "__arrow_c_stream__") and not _is_instance(
        value, "pandas", "Series"
    )


def _is_matrix_like(square: np.ndarray) -> bool:
    """Tell whether a square looks like an adjacency matrix. A small one needs a zero diagonal."""
    numeric = all(isinstance(cell, int | float | np.number | np.bool_) for cell in square[0])
    return numeric and (len(square) > 3 or not square.diagonal().any())


def _is_columns(lists: Mapping[Any, Any]) -> bool:
    """Tell columns from an adjacency list: the keys name endpoints and are not among the cells."""
    if not all(
        isinstance(key, str) and hasattr(cells, "__len__") and not isinstance(cells, str | Mapping)
        for key, cells in lists.items()
    ):
        return False
    first_cells = {text_of(cell) for cells in lists.values() for cell in islice(cells, SAMPLE_ROWS)}
    return (
        len(set(map(len, lists.values()))) == 1
        and names_endpoints(list(lists), surely=False)
        and not first_cells & set(lists)
    )
