"""Hold what today's code says of a saved run against what the release that wrote it says."""

import pandas as pd

from tests.releases.calls import read_run


def assert_opens_whole(path, release, code):
    """Check every table, finding, egonet and record. Return what the release says of them."""
    released = code.call("read_run", path, release.features)
    today = read_run(path, release.features)
    for name, value in released.items():
        assert_includes(today[name], value, name)
    return released


def assert_includes(today, released, where):
    """Check that values are equal, but for the columns and fields that have been added since."""
    if isinstance(released, pd.DataFrame):
        pd.testing.assert_frame_equal(today[released.columns], released, obj=where)
        assert_includes(today.attrs, released.attrs, where)
    elif isinstance(released, dict):
        for key, value in released.items():
            assert_includes(today[key], value, f"{where}, {key}")
    elif isinstance(released, list):
        assert len(today) == len(released), where
        for item_today, item_released in zip(today, released, strict=True):
            assert_includes(item_today, item_released, where)
    else:
        assert today == released, where
