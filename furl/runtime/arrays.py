"""Numbers between numpy and Arrow. Arrow's own ways import pandas, which is slow to load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray


def column(values: NDArray[Any], dtype: DTypeLike) -> pa.Array:
    """Numbers as an Arrow array."""
    values = np.ascontiguousarray(values, dtype)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def numbers(values: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """The reverse of ``column``, for numbers with none missing."""
    whole = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    return np.from_dlpack(whole)


def names_at(names: pa.Array, ids: Sequence[int] | NDArray[Any]) -> list[str]:
    """Some of an array of names, as Python's strings."""
    return list(names.take(column(np.asarray(ids), np.int64)).to_pylist())


def with_room(values: NDArray[Any], size: int) -> NDArray[Any]:
    """The array if it has so many rows, or else a longer copy, filled up with zeros."""
    if size <= len(values):
        return values
    larger = np.zeros(size + size // 2, values.dtype)  # pages cost nothing until they are written
    larger[: len(values)] = values
    return larger
