"""Input past a stated limit is refused, and wide rows are read a few at a time."""

import io
import zipfile

import pandas as pd
import pytest

from analysis.reading.node_tables import read_node_table
from analysis.reading.options import ReadOptions
from analysis.reading.sources import read_batches
from furl import InputError
from furl.runtime.progress import silent
from tests.analysis.reading.test_questions import as_workbook
from tests.support import records


def with_memos(rows, memo):
    names = [f"n{number}" for number in range(rows)]
    frame = pd.DataFrame({"from": names, "to": names[::-1], "memo": list(map(memo, names))})
    return io.BytesIO(frame.to_parquet())


@pytest.mark.parametrize(
    "memo", [lambda name: "x" * 2000, lambda name: name * 400], ids=["same", "own"]
)
def test_parquet_is_read_by_bytes_and_not_by_rows(memo):
    batches = list(read_batches(with_memos(20_000, memo), ReadOptions(details=True), [], silent))
    assert sum(batch.size for batch in batches) == 20_000
    assert max(batch.texts.nbytes for batch in batches) < 8 << 20


def test_parquet_pages_that_outgrow_the_budget_are_refused():
    names = [f"{number:05}" for number in range(20_000)]
    frame = pd.DataFrame({"from": names, "to": names[::-1], "memo": [name * 800 for name in names]})
    data = frame.to_parquet(data_page_size=100 << 20, use_dictionary=False)
    assert len(records(data, details=True, memory_limit=1 << 30)) == 20_000
    with pytest.raises(InputError, match="each page of"):
        records(data, details=True, memory_limit=400_000_000)


def test_a_node_table_is_measured_as_it_is_unpacked():
    table = with_memos(30_000, lambda name: "x" * 5000)
    assert len(table.getvalue()) < 1 << 20
    with pytest.raises(InputError, match="--memory"):
        read_node_table(table, ReadOptions(memory_limit=400 << 20))


def test_a_node_table_has_at_most_500_columns():
    def table(width):
        rows = (["id", *(f"c{n}" for n in range(1, width))], ["a", *"1" * (width - 1)])
        return io.BytesIO("".join(",".join(row) + "\n" for row in rows).encode())

    assert read_node_table(table(500), ReadOptions())[0].shape == (1, 500)
    for width in (501, 10_000):
        with pytest.raises(InputError, match="at most 500 columns"):
            read_node_table(table(width), ReadOptions())


def test_a_sheet_ends_where_excel_does():
    book, damaged = as_workbook({"from": ["a", "b"], "to": ["b", "c"]}), io.BytesIO()
    with zipfile.ZipFile(book) as parts, zipfile.ZipFile(damaged, "w") as copy:
        for name in parts.namelist():
            copy.writestr(name, parts.read(name).replace(b'<row r="3"', b'<row r="2000000000"'))
    with pytest.raises(InputError, match="a row past 1,048,576"):
        records(damaged.getvalue())
