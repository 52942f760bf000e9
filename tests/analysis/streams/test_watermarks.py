import numpy as np
import pytest

from analysis.streams.watermarks import Watermarks

LEAD = 1000


def having_seen(times, pieces=1, partitions=None):
    watermarks = Watermarks()
    for rows in np.array_split(np.arange(len(times)), pieces):
        watermarks.see(times[rows], None if partitions is None else partitions[rows], LEAD)
        watermarks = Watermarks.restored(watermarks.stored())
    return watermarks


@pytest.mark.parametrize("pieces", [1, 7, 300])
@pytest.mark.parametrize(("records", "strays"), [(20, 2), (600, 1), (5000, 2), (5000, 400)])
def test_strays_are_counted_and_move_no_watermark(records, strays, pieces):
    random = np.random.default_rng(records + strays)
    times = np.arange(records) + random.integers(5, size=records)
    times[random.choice(records - 1, strays, replace=False)] += 10**6
    watermarks = having_seen(times, pieces)
    assert watermarks.strays(LEAD) == strays
    assert records - 150 < watermarks.of_stream() < records + 5


@pytest.mark.parametrize("after_pause", [1, 100, 3000])
def test_a_pause_makes_no_stray(after_pause):
    times = np.arange(2000 + after_pause) + np.random.default_rng(0).integers(
        5, size=2000 + after_pause
    )
    times[2000:] += 10**6
    watermarks = having_seen(times, 9)
    assert watermarks.strays(LEAD) == 0
    assert (watermarks.of_stream() > 10**6) == (after_pause > 128)


@pytest.mark.parametrize(
    ("active", "watermark"), [({0, 1}, 10), ({1}, 500), (set(), 500), ({1, 2}, None)]
)
def test_the_streams_watermark_is_the_least_of_the_active_partitions(active, watermark):
    watermarks = having_seen(np.array([10, 500] * 9), partitions=np.array([0, 1] * 9))
    watermarks.active = active
    assert watermarks.of_stream() == watermark
