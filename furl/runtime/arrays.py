"""Grow and split arrays, and convert them for Arrow, whose own converters import pandas."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray


def to_arrow(values: NDArray[Any], dtype: DTypeLike) -> pa.Array:
    """Convert numbers to an Arrow array of ``dtype``."""
    values = np.ascontiguousarray(values, dtype)
    arrow_type = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(arrow_type, len(values), [None, pa.py_buffer(values)])


def to_numpy(values: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """View an Arrow array of numbers or booleans, with none missing, as a numpy array."""
    combined = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if combined.type == pa.bool_():  # which Arrow packs eight to a byte
        return np.from_dlpack(combined.cast(pa.uint8())).view(np.bool_)
    return np.from_dlpack(combined)


def selected(values: Any, rows: NDArray[Any] | slice) -> Any:
    """Take some rows, by a slice or by their numbers, of an Arrow or numpy array; or of None."""
    if values is None or isinstance(rows, slice):
        return None if values is None else values[rows]
    return values[rows] if isinstance(values, np.ndarray) else values.take(to_arrow(rows, np.int64))


def names_at(names: pa.Array, ids: Sequence[int] | NDArray[Any]) -> list[str]:
    """Look up the names of some ids, as Python strings."""
    taken = names.take(to_arrow(np.asarray(ids), np.int64))
    if isinstance(taken, pa.DictionaryArray):  # whose own conversion is several times slower
        taken = taken.dictionary.take(taken.indices)
    return list(taken.to_pylist())


def text_buffers(texts: pa.StringArray) -> tuple[NDArray[Any], NDArray[Any]]:
    """View an array of text as its bytes and offsets. Cell i is from offset i to offset i + 1."""
    _, offsets, data = texts.buffers()
    cells = slice(texts.offset, texts.offset + len(texts) + 1)
    return np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int32)[cells]


def text_lengths(texts: pa.StringArray) -> NDArray[Any]:
    """Give the bytes of each cell of an array of text."""
    offsets = text_buffers(texts)[1]
    lengths: NDArray[Any] = offsets[1:] - offsets[:-1]
    return lengths


def text_sizes(texts: pa.Table, rows: int) -> NDArray[Any]:
    """Add up the bytes of each row of a table of text. With no columns, it has no length itself."""
    sizes = np.zeros(rows, np.int64)
    for column in texts.columns:
        start = 0
        for chunk in filter(len, column.chunks):
            sizes[start : start + len(chunk)] += text_lengths(chunk)
            start += len(chunk)
    return sizes


def fitting_ranges(
    offsets: NDArray[Any], first: int, stop: int, max_size: int
) -> Iterator[tuple[int, int]]:
    """Split the lists from ``first`` to ``stop`` into ranges of ``max_size``, or of a single list.

    List i runs from ``offsets[i]`` to ``offsets[i + 1]``.

    >>> list(fitting_ranges(np.array([0, 2, 4, 14, 15]), 0, 4, max_size=5))
    [(0, 2), (2, 3), (3, 4)]
    """
    while first < stop:
        fitting = int(np.searchsorted(offsets, offsets[first] + max_size, "right")) - 1
        end = min(max(fitting, first + 1), stop)
        yield first, end
        first = end


def with_room(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Return the array if it has ``size`` rows, or else a longer copy, padded with zeros."""
    if size <= len(values):
        return values
    larger = np.zeros(
        (size + size // 2, *values.shape[1:]), values.dtype
    )  # pages cost nothing until they are written
    larger[: len(values)] = values
    return larger


def text_array(texts: Iterable[str | bytes], kind: pa.DataType | None = None) -> pa.Array:
    """Put texts in an array, by default a large one. Half a surrogate pair becomes "?"."""
    cells = [text.encode(errors="replace") if isinstance(text, str) else text for text in texts]
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int64 if kind is None else np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))]
    return pa.Array.from_buffers(kind or pa.large_string(), len(cells), buffers)
