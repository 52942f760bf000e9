"""Hold what today's code says of a saved run against what the release that wrote it says."""

import csv
import io

import pandas as pd

import analysis
from analysis.store.exports import case_nodes_csv, flags_csv
from tests.releases.calls import read_run
from tests.releases.history import TODAY

_REVIEW_COLUMNS = ("verdict", "note", "finding", "role")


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
    """Check that each verdict and note is on its finding's main nodes only, also in the exports."""
    run = analysis.Run(path)
    stored = run.verdicts().set_index("node")
    assert set(stored.index) == {name for entry in verdicts.values() for name in entry["nodes"]}
    for name, node in stored.iterrows():
        entries = [entry for entry in verdicts.values() if name in entry["nodes"]]
        given = {entry["verdict"] for entry in entries if entry["verdict"]}
        own_verdict = verdicts.get(f"node:{name}", {}).get("verdict")
        assert node.verdict in ({own_verdict} if own_verdict else given or {""}), name
        assert [entry for entry in verdicts.values() if entry["note"] in node.note] == entries, name
        assert node.saved == max(entry["saved"] for entry in entries), name
    expected = set(zip(stored.index, stored.verdict, stored.note, strict=True))
    for rows in (_exported_rows(path), _rows(case_nodes_csv(run))):
        judged = (row for row in rows if row["node"] and (row["verdict"] or row["note"]))
        assert {(row["node"], row["verdict"], row["note"]) for row in judged} == expected


def assert_exports_alike(path, released_csv, verdicts):
    """Check that the export has each of the release's rows, so each verdict is on its finding.

    A release also blamed a periphery and shared items. Those keep only the row of their own flag.
    """
    main_nodes = {name for entry in verdicts.values() for name in entry["nodes"]}
    today = {row["node"] or row["finding"]: row for row in _exported_rows(path)}
    for released in _rows(released_csv):
        name = released["node"]
        is_bystander = name and name not in main_nodes
        if is_bystander and not released["kind"]:
            assert name not in today
            continue
        row = today[name or released["finding"]]
        flag = {column: released[column] for column in released if column not in _REVIEW_COLUMNS}
        if not released["kind"] and not flag.get("label"):  # only a flag was given its label
            flag.pop("label", None)
        assert_includes(row, flag, name)
        if is_bystander:
            assert (row["verdict"], row["note"]) == ("", ""), name
        else:
            assert released["verdict"] in ("", row["verdict"]), name
            assert released["note"] in row["note"], name


def assert_reports_verdicts(path, verdicts):
    report = path.with_name("report.html")
    TODAY.furlscope("report", path, "-o", report)
    text = report.read_text(encoding="utf-8")
    assert not [verdict for verdict in verdicts.values() if verdict["note"] not in text]


def _exported_rows(path):
    return _rows(flags_csv(analysis.Run(path), with_verdicts=True))


def _rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))
