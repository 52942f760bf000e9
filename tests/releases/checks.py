"""Hold what today's code says of a saved run against what the release that wrote it says."""

import csv
import io

import pandas as pd

import analysis
from analysis.store.exports import flags_csv
from analysis.store.verdicts import load_verdicts
from tests.releases.calls import read_run
from tests.releases.history import TODAY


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


def assert_has_verdicts(path, verdicts):
    """Check that each verdict is stored as it was, and that its note reaches the CSV export."""
    stored = {key: vars(verdict) for key, verdict in load_verdicts(path).items()}
    assert_includes(stored, verdicts, "verdicts")
    exported = {(row["verdict"], row["note"]) for row in _exported_rows(path)}
    assert exported >= {(verdict["verdict"], verdict["note"]) for verdict in verdicts.values()}


def assert_exports_alike(path, released_csv):
    """Check that the export has each of the release's rows, so each verdict is on its finding."""
    released = _rows(released_csv)
    columns = list(released[0])
    today = {tuple(row[column] for column in columns) for row in _exported_rows(path)}
    assert not [row for row in released if tuple(row.values()) not in today]


def assert_reports_verdicts(path, verdicts):
    report = path.with_name("report.html")
    TODAY.furlscope("report", path, "-o", report)
    text = report.read_text(encoding="utf-8")
    assert not [verdict for verdict in verdicts.values() if verdict["note"] not in text]


def _exported_rows(path):
    return _rows(flags_csv(analysis.Run(path), with_verdicts=True))


def _rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))
