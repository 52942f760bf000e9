"""Convert between numpy and Arrow arrays. Arrow's converters import pandas, which is slow."""

from collections.abc import Sequence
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
    """View an Arrow array of numbers, with none missing, as a numpy array."""
    combined = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    return np.from_dlpack(combined)


def names_at(names: pa.Array, ids: Sequence[int] | NDArray[Any]) -> list[str]:
    """Look up the names of some ids, as Python strings."""
    return list(names.take(to_arrow(np.asarray(ids), np.int64)).to_pylist())


def with_room(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Return the array if it has ``size`` rows, or else a longer copy, padded with zeros."""
    if size <= len(values):
        return values
    larger = np.zeros(
        (size + size // 2, *values.shape[1:]), values.dtype
    )  # pages cost nothing until they are written
    larger[: len(values)] = values
    return larger
