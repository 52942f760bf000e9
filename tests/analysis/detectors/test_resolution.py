import numpy as np
import pandas as pd
import pytest

from analysis.windows.resolution import time_resolution
from furl.graph.rows import NO_TIME
from furl.wording import Clock


@pytest.mark.parametrize(
    ("step", "zone", "one", "three"),
    [
        ("s", "UTC", "a second", "3 seconds"),
        ("min", "UTC", "1 minute", "3 minutes"),
        ("15min", "UTC", "15 minutes", "45 minutes"),
        ("h", "Asia/Kolkata", "1 hour", "3 hours"),
        ("D", "UTC", "1 day", "3 days"),
        ("D", "Europe/Berlin", "1 day", "3 days"),
        ("W", "UTC", "7 days", "21 days"),
        ("MS", "UTC", "1 month", "3 months"),
        ("YS", "UTC", "1 year", "3 years"),
    ],
)
def test_a_duration_is_in_whole_ticks(step, zone, one, three):
    times = pd.date_range("2024-03-30", periods=40, freq=step, tz=zone, unit="us").asi8
    blocks = [np.array([NO_TIME]), *np.array_split(np.random.default_rng(0).permutation(times), 3)]
    clock = Clock("", time_resolution(blocks, ""))
    assert (clock.lasted(times[0], times[0]), clock.lasted(times[0], times[2])) == (one, three)
