"""Convert cells of any type to text, with "" for a missing one, and keep typed numbers too."""

import math
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.reading.tables.profiles import LIST_SEPARATORS
from furl.runtime.arrays import to_arrow, to_numpy
from furl.runtime.jit import Array

# Past this, a float cannot hold every whole number, so an id in one has been rounded.
_MAX_EXACT_FLOAT = 2**53
_MIN_ARROW_EXPONENT_FLOAT = 1e10  # from here on, Arrow writes a float with an exponent
_PAST_ANY_TIME = 99  # a position in its text
_SEVERAL = list, set, frozenset, np.ndarray  # the types that hold several names
_CONVERSION_ERRORS = pa.ArrowException, OverflowError, TypeError, ValueError


class Number(str):
    """A number's text, in a format that types its numbers. Its decimal mark is the point."""

    __slots__ = ()


def typed_numbers(cells: Any) -> Array | None:
    """Give the cells that are numbers by their type, and NaN for the others; or None."""
    with suppress(*_CONVERSION_ERRORS):
        if not isinstance(cells, list | pa.Array | pa.ChunkedArray):
            cells = pa.array(cells, from_pandas=True)
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        numbers = np.array([_as_float(cell) for cell in cells], np.float64)
        return None if np.isnan(numbers).all() else numbers
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    if kind == pa.float64():
        numbers = cells.cast(kind)
    elif pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        numbers = cells.cast(pa.string()).cast(pa.float64())  # as shown: 0.1 stays 0.1
    else:
        return None  # no locale reads a whole number's text in another way
    typed = to_numpy(numbers.fill_null(to_arrow(np.array([np.nan]), np.float64)[0]))
    return np.where(np.isfinite(typed), typed, np.nan)


def _as_float(cell: Any) -> float:
    number = (
        float(str(cell)) if isinstance(cell, Number | float | np.floating | Decimal) else np.nan
    )
    return number if math.isfinite(number) else np.nan


def as_text(cells: Any) -> pa.StringArray:
    """Convert a column to text, joining the items of lists. 7 and 7.0 give the same text."""
    names = as_names(cells)
    if pa.types.is_list(names.type):
        return pc.binary_join(names, pa.scalar(LIST_SEPARATORS[0], pa.string()))
    return names


def as_names(cells: Any) -> pa.Array:
    """Convert a column to text or, if some cells are lists, to lists of text.

    A tuple is one name, as in networkx.
    """
    if isinstance(cells, pa.StringArray) and not cells.null_count:
        return cells
    is_arrow = isinstance(cells, pa.Array | pa.ChunkedArray)
    with suppress(*_CONVERSION_ERRORS):  # mixed types, or integers past 64 bits
        array = cells if is_arrow else pa.array(cells, from_pandas=True)
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        if is_arrow or not pa.types.is_nested(array.type):
            names = _cast(array)
            if names is not None:
                return names
    values = cells.to_pylist() if is_arrow else list(cells)
    if not any(isinstance(value, _SEVERAL) for value in values):
        return pa.array(map(text_of, values), pa.string())
    lists = (value if isinstance(value, _SEVERAL) else [value] for value in values)
    return pa.array(([text_of(item) for item in items] for items in lists), pa.list_(pa.string()))


def text_of(value: Any) -> str:
    """Convert one value to text. Bytes that are not printable, such as a UUID's, become hex."""
    if isinstance(value, float | np.floating):
        number = float(value)
        if math.isnan(number):
            return ""
        if abs(number) >= _MAX_EXACT_FLOAT:
            return np.format_float_scientific(number, trim="-")
        return str(int(number) if number.is_integer() else value)
    if isinstance(value, bytes):
        with suppress(UnicodeDecodeError):
            if value.decode().isprintable():
                return value.decode()
        return "0x" + value.hex()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return str(value).encode(errors="backslashreplace").decode()


def _cast(array: pa.Array) -> pa.Array | None:
    """Cast to text with Arrow, or return None if it would not write what ``text_of`` does."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_floating(kind):
        array = pc.if_else(pc.is_nan(array), None, array)
        largest = pc.max(pc.abs(array)).as_py() or 0
        if largest < _MAX_EXACT_FLOAT and pc.all(pc.equal(array, pc.floor(array))).as_py():
            array = array.cast(pa.int64())
        elif largest >= _MIN_ARROW_EXPONENT_FLOAT:
            return None
        return array.cast(pa.string()).fill_null("")
    if pa.types.is_timestamp(kind) and kind.tz:
        # In UTC, which needs no table of zones.
        in_utc = array.cast(pa.timestamp(kind.unit)).cast(pa.string())
        return pc.utf8_replace_slice(in_utc, _PAST_ANY_TIME, _PAST_ANY_TIME, "Z").fill_null("")
    plain = pa.types.is_integer(kind) or pa.types.is_temporal(kind) or pa.types.is_decimal(kind)
    if plain or "string" in str(kind).partition("<")[0]:
        return array.cast(pa.string()).fill_null("")
    return None
