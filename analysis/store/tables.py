"""Write tables as Parquet, which keeps names exact, or as CSV that is safe in a spreadsheet."""

from collections.abc import Iterable
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from furl.runtime.arrays import column, numbers

ROW_GROUP = 1 << 17
# A spreadsheet runs a cell that starts with one of these, unless it is a plain number.
FORMULA = r"^[=+\-@\t\r]"
PLAIN_NUMBER = r"^[+-]\d+(\.\d+)?$"
_DECIMALS = 3


def write_parquet(tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    """Write slices of one table, a row group each."""
    tables = iter(tables)
    first = next(tables)
    with pq.ParquetWriter(
        file, first.schema, use_dictionary=False, write_statistics=False
    ) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def write_csv(tables: Iterable[pa.Table], file: IO[bytes], header: bool = True) -> int:
    """Write slices of one table. Returns how many cells got a ``'`` so as not to be formulas."""
    guarded = 0
    for number, table in enumerate(tables):
        columns, quoting = [], "none"
        for values in table.columns:
            if pa.types.is_floating(values.type):
                values = _tidy(values)
            elif pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
                values, count, needs_quotes = _as_plain_text(values)
                guarded += count
                quoting = "needed" if needs_quotes else quoting
            columns.append(values)
        options = pyarrow.csv.WriteOptions(
            include_header=header and number == 0, quoting_style=quoting, quoting_header="none"
        )
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, table.column_names), file, options)
    return guarded


def _tidy(values: pa.ChunkedArray) -> pa.Array:
    """Whole numbers digit for digit, where Arrow would write 1e+10; others to a few decimals."""
    if not len(values):
        return values
    rounded = np.round(numbers(values).astype(np.float64), _DECIMALS)
    whole = np.array_equal(rounded, np.round(rounded)) and np.abs(rounded).max() < 2**63
    return column(rounded, np.int64 if whole else np.float64)


def _as_plain_text(values: pa.ChunkedArray) -> tuple[pa.ChunkedArray, int, bool]:
    import pyarrow.compute as pc

    risky = pc.and_not(
        pc.match_substring_regex(values, FORMULA), pc.match_substring_regex(values, PLAIN_NUMBER)
    )
    if count := pc.sum(risky).as_py() or 0:
        values = pc.if_else(risky, pc.utf8_replace_slice(values, 0, 0, "'"), values)
    # A semicolon or a tab splits the cell in some locales' spreadsheets, and the rest could run.
    return values, count, bool(pc.any(pc.match_substring_regex(values, '[,;"\t\r\n]')).as_py())
