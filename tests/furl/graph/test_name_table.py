import tracemalloc

import numpy as np

from furl.graph.cells import Cells
from furl.graph.names import NameTable


def test_a_number_keeps_its_id_as_the_table_grows_past_it():
    random, table, expected = np.random.default_rng(0), NameTable(), {}
    seen = []
    for size in (1, 10, 100, 1000, 10_000, 100_000, 100_000, 1):
        seen += map(str, random.integers(10 ** random.integers(1, 9, size)).tolist())
        ids = table.ids(*Cells.of(seen))
        assert ids.tolist() == [expected.setdefault(name, len(expected)) for name in seen]


def test_a_small_table_reserves_little():
    def fill():
        table = NameTable()
        for _ in range(2):
            table.ids(*Cells.of(["1", "9999999", "ann"]))

    fill()  # compiles
    tracemalloc.start()
    fill()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100_000
