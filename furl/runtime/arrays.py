"""Numbers between numpy and Arrow. Arrow's own ways import pandas, which is slow to load."""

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
