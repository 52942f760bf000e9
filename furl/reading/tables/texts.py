"""Cells of any type as text, with "" for a missing one."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from furl.reading.tables.profiles import LIST_MARKS

# Past this, a float cannot hold every whole number, so an id in one has been rounded.
_WHOLE_FLOATS = 2**53
_PLAINLY_WRITTEN = 1e10  # from here on, Arrow writes a float with an exponent
_FAILURES = pa.ArrowException, OverflowError, TypeError, ValueError


def as_text(cells: Any) -> pa.LargeStringArray:
    """A list's items are joined. 7 and 7.0 are the same text, as they are equal in Python."""
    names = as_names(cells)
    if pa.types.is_large_list(names.type):
        return pc.binary_join(names, pa.scalar(LIST_MARKS[0], pa.large_string()))
    return names


def as_names(cells: Any) -> pa.Array:
    """Text or, if some cells are lists, lists of text. A tuple is one name, as in networkx."""
    typed = isinstance(cells, pa.Array | pa.ChunkedArray)
    with suppress(*_FAILURES):  # mixed types, or integers past 64 bits
        array = cells if typed else pa.array(cells, from_pandas=True)
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        if (typed or not pa.types.is_nested(array.type)) and (names := _cast(array)) is not None:
            return names
    values = cells.to_pylist() if typed else list(cells)
    if not any(isinstance(value, list | set | np.ndarray) for value in values):
        return pa.array(map(text_of, values), pa.large_string())
    lists = (value if isinstance(value, list | set | np.ndarray) else [value] for value in values)
    return pa.array(
        ([text_of(item) for item in own] for own in lists), pa.large_list(pa.large_string())
    )


def text_of(value: Any) -> str:
    """One value. Bytes that are no text, as an address or a UUID is, are given in hexadecimal."""
    if isinstance(value, float | np.floating):
        number = float(value)
        if math.isnan(number):
            return ""
        if abs(number) >= _WHOLE_FLOATS:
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
    """By Arrow, for the types that it writes as ``text_of`` would."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_floating(kind):
        array = pc.if_else(pc.is_nan(array), None, array)
        largest = pc.max(pc.abs(array)).as_py() or 0
        if largest < _WHOLE_FLOATS and pc.all(pc.equal(array, pc.floor(array))).as_py():
            array = array.cast(pa.int64())
        elif largest >= _PLAINLY_WRITTEN:
            return None
        return array.cast(pa.large_string()).fill_null("")
    if pa.types.is_timestamp(kind) and kind.tz:
        array = array.cast(pa.timestamp(kind.unit))  # in UTC, and with no need of a table of zones
    plain = pa.types.is_integer(kind) or pa.types.is_temporal(kind) or pa.types.is_decimal(kind)
    if plain or "string" in str(kind).partition("<")[0]:
        return array.cast(pa.large_string()).fill_null("")
    return None
