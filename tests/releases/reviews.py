"""Have a release judge a run, and hold what today's code says of the verdicts to what it said."""

import csv
import io
from dataclasses import dataclass

import analysis
from analysis.store.exports import case_nodes_csv, flags_csv
from tests.releases.calls import judge_again, table_rows, verdicts_by_node
from tests.releases.checks import assert_includes
from tests.releases.history import TODAY

_REVIEW_COLUMNS = ("verdict", "note", "finding", "role")


def review(path, release, code):
    """Give a run verdicts with a release's own code."""
    said = code.call(release.verdict_writer, path)
    return ReviewByNode(said) if "cases" in release.features else ReviewByFinding(*said)


@dataclass(frozen=True)
class ReviewByNode:
    """What a release with cases said of a run that it had judged: see `read_verdicts_1_2`."""

    said: dict

    @property
    def kinds(self):
        """The kinds of finding in the cases that were reviewed."""
        return {finding["kind"] for case in self._reviewed_cases for finding in case["findings"]}

    @property
    def _reviewed_cases(self):
        return [case for case in self.said["cases"] if case["id"] in self.said["reviewed cases"]]

    def assert_unchanged(self, path):
        """Check the very run that was judged. Only columns and fields may have been added."""
        run = analysis.Run(path)
        self.assert_kept(path)
        assert_includes(run.cases(), self.said["cases"], "the cases")
        for name, exported in (
            ("export of cases", case_nodes_csv(run)),
            ("export of flags", flags_csv(run, with_verdicts=True)),
        ):
            released = list(map(_still_promised, _sorted_rows(self.said[name].encode())))
            assert_includes(_sorted_rows(exported), released, name)
        if ignored := self.said["ignored"]:
            assert (path / "ignore-next.txt").read_text("utf-8").splitlines() == ignored
        self._assert_judged_again_alike(path)

    def assert_carried_over(self, path):
        """Check a later scan of the same source. Its words and scores are today's own."""
        run = analysis.Run(path)
        self.assert_kept(path)
        cases = {case["id"]: case for case in run.cases()}
        for case in self._reviewed_cases:
            today = cases[case["id"]]
            is_open = not run.casebook.verdicts().review_of_entry(today).verdict
            assert today["status"] == (case["status"] if is_open and case["status"] else "same")
            assert (set(today["nodes"]), today["roles"]) == (set(case["nodes"]), case["roles"])
        columns = "case", "node", "role", "main", "verdict", "note", "saved"
        released = _judged_cells(self.said["export of cases"].encode(), columns)
        assert _judged_cells(case_nodes_csv(run), columns) >= released  # new kinds add cases
        self._assert_judged_again_alike(path)
        self.assert_reported(path)

    def assert_kept(self, path):
        """Check the nodes' verdicts and the judged leads, in a run whose cases may have changed."""
        run = analysis.Run(path)
        verdicts = verdicts_by_node(run)
        assert set(verdicts) == set(self.said["verdicts"])
        assert_includes(verdicts, self.said["verdicts"], "the verdicts")
        today, released = case_nodes_csv(run), self.said["export of cases"].encode()
        columns = "node", "verdict", "note", "saved"
        assert _judged_cells(today, columns) == _judged_cells(released, columns)
        assert _reasons_of_leads(today) == _reasons_of_leads(released)

    def assert_reported(self, path):
        """Check that the words of each row of verdicts still stand together in a row."""
        rows = [set(row.split()) for row in table_rows(_report(path))]
        for released in self.said["verdicts in the report"]:
            assert any(set(released.split()) <= row for row in rows), released

    def _assert_judged_again_alike(self, path):
        assert judge_again(path, self.said["reviewed cases"]) == self.said["judged again"]


@dataclass(frozen=True)
class ReviewByFinding:
    """The verdicts of a release that had no cases, and its export of flags."""

    verdicts: dict
    exported: bytes

    @property
    def kinds(self):
        """The kinds of finding that were judged."""
        return {verdict["note"].split()[-1] for verdict in self.verdicts.values()}

    def assert_unchanged(self, path):
        self.assert_kept(path)
        _assert_exports_alike(path, self.exported, self.verdicts)

    def assert_carried_over(self, path):
        self.assert_kept(path)

    def assert_kept(self, path):
        _assert_has_verdicts(path, self.verdicts)

    def assert_reported(self, path):
        text = _report(path)
        assert not [verdict for verdict in self.verdicts.values() if verdict["note"] not in text]


def _assert_has_verdicts(path, verdicts):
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
        assert node.saved in {entry["saved"] for entry in entries}, name
    expected = set(zip(stored.index, stored.verdict, stored.note, strict=True))
    for rows in (_exported_rows(path), _rows(case_nodes_csv(run))):
        judged = (row for row in rows if row["node"] and (row["verdict"] or row["note"]))
        assert {(row["node"], row["verdict"], row["note"]) for row in judged} == expected


def _assert_exports_alike(path, released_csv, verdicts):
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


def _report(path):
    report = path.with_name("report.html")
    TODAY.furlscope("report", path, "-o", report)
    return report.read_text(encoding="utf-8")


def _sorted_rows(content):
    """Read an export, whose judged nodes may come in any order."""
    return sorted(_rows(content), key=lambda row: row["node"])


def _still_promised(row):
    """Only a verdict or a note has a time now, and an accuser's flag has gained its role."""
    changed = set() if row["verdict"] or row["note"] else {"saved"}
    return {
        name: cell for name, cell in row.items() if name not in changed and (cell or name != "role")
    }


def _judged_cells(content, columns):
    judged = (row for row in _rows(content) if row["verdict"] or row["note"])
    return {tuple(row[column] for column in columns) for row in judged}


def _reasons_of_leads(content):
    return {row["node"]: row["headline"] for row in _rows(content) if row["role"] == "lead"}


def _exported_rows(path):
    return _rows(flags_csv(analysis.Run(path), with_verdicts=True))


def _rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))
