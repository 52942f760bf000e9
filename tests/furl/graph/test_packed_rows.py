import numpy as np
import pyarrow as pa

from furl.graph.cells import PackedRows
from furl.graph.journal import Journal
from furl.graph.rows import Rows


def test_columns_are_packed_by_heading_and_come_back():
    columns = [pa.chunked_array([["-", "x"], ["é\0"]]), ["-", "", "1"], ["-", "p", "q"]]
    texts = pa.table(columns, ["a", "b", "a"]).slice(1)
    packed = PackedRows.of_table(texts, 2, ["b", "a", "gone", "a"])
    assert packed.rows([0, 1]) == [b"\0x\0\0p\0", "1\0é \0\0q\0".encode()]
    cells = [column.to_pylist() for column in packed.table(list("wxyz")).columns]
    assert cells == [["", "1"], ["x", "é "], ["", ""], ["p", "q"]]


def test_stored_bytes_that_are_no_text_are_replaced():
    table = PackedRows.of_rows([b"a\xff\0b\0"]).table(["x", "y"])
    assert table.to_pylist() == [{"x": "a\ufffd", "y": "b"}]


def test_a_journal_gives_long_cells_back_a_few_at_a_time(tmp_path):
    memos = ["x" * 5000] * 1000 + ["y" * 3_000_000, "z"]
    journal = Journal(tmp_path, cap=10**9, headings=["memo"])
    cells = PackedRows.of_table(pa.table({"memo": memos}), len(memos), journal.headings)
    journal.append(Rows(np.empty(0), np.zeros((len(memos), 2), np.uint32)), cells, None)
    tables = list(journal.texts())
    assert [len(table) for table in tables] == [399, 399, 202, 1, 1]
    assert pa.concat_tables(tables)["memo"].to_pylist() == memos
