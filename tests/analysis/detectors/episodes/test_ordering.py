import numpy as np
import pytest

from analysis.windows.ordering import SortedStream, times_of


@pytest.mark.parametrize("distinct", [1, 3, 10**9])
def test_rows_are_sorted_stably_however_many_share_a_time(tmp_path, distinct):
    rows = np.zeros((600_000, 4), np.uint32)
    rows[:, 0] = np.arange(len(rows))
    times_of(rows)[:] = np.random.default_rng(0).integers(distinct, size=len(rows)) - 2
    stream = SortedStream.of(np.array_split(rows, 5), tmp_path)
    assert np.array_equal(
        np.concatenate(list(stream.blocks())), rows[np.argsort(times_of(rows), kind="stable")]
    )
