"""Write tables as Parquet, which keeps names exact, or as CSV that is safe in a spreadsheet."""

from collections.abc import Iterable
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from furl.graph.formulas import FORMULA_FIRST, FORMULA_INSIDE, PLAIN_NUMBER
from furl.runtime.arrays import to_arrow, to_numpy

ROW_GROUP_ROWS = 1 << 17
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
    escaped = 0
    for number, table in enumerate(tables):
        columns = []
        quoting = "none"
        for values in table.columns:
            if pa.types.is_floating(values.type):
                values = _rounded(values)
            elif pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
                values, count, needs_quotes = _escape_formulas(values)
                escaped += count
                if needs_quotes:
                    quoting = "needed"
            columns.append(values)
        options = pyarrow.csv.WriteOptions(
            include_header=header and number == 0, quoting_style=quoting, quoting_header="none"
        )
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, table.column_names), file, options)
    return escaped


def _rounded(values: pa.ChunkedArray) -> pa.Array:
    """Round floats to a few decimals. Whole ones become integers, or Arrow would write 1e+10."""
    if not len(values):
        return values
    rounded = np.round(to_numpy(values).astype(np.float64), _DECIMALS)
    all_integers = np.array_equal(rounded, np.round(rounded)) and np.abs(rounded).max() < 2**63
    return to_arrow(rounded, np.int64 if all_integers else np.float64)


def _escape_formulas(values: pa.ChunkedArray) -> tuple[pa.ChunkedArray, int, bool]:
    """Do as ``escaped`` does. Gives the cells, how many changed, and if any needs quotes."""
    import pyarrow.compute as pc

    is_formula = pc.and_not(
        pc.match_substring_regex(values, f"{FORMULA_FIRST}|{FORMULA_INSIDE}"),
        pc.match_substring_regex(values, PLAIN_NUMBER),
    )
    count = pc.sum(is_formula).as_py() or 0
    if count:
        safe = pc.replace_substring_regex(values, FORMULA_INSIDE, r"\1'\2")
        values = pc.if_else(
            is_formula, pc.replace_substring_regex(safe, FORMULA_FIRST, r"'\1"), values
        )
    return values, count, bool(pc.any(pc.match_substring_regex(values, '[,;"\t\r\n]')).as_py())
