"""Verdicts are on nodes, and every export gives a node the same one."""

import csv
import io
import json
import shutil
from itertools import permutations

import networkx as nx
import pytest

import analysis
from analysis.cases.case import Case
from analysis.cases.deciding import Deciding
from analysis.cases.verdicts import Verdicts
from analysis.store.exports import case_nodes_csv, cases_json, flags_csv
from analysis.store.graphml import case_graphml
from furl import InputError
from furlscope.report.run_report import report_html
from tests.analysis.cases.logs import verdict_of
from tests.analysis.findings.test_matching import finding
from tests.support import FIXTURES, ROOT, planted

TRUTH = planted("payments")


@pytest.fixture
def run(payments_run, tmp_path):
    return analysis.Run(shutil.copytree(payments_run.path, tmp_path / "run"))


@pytest.fixture
def case(run):
    return next(case for case in run.case_list.cases() if case.others)


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def test_judging_a_case_judges_its_main_nodes(run, case):
    assert list(run.verdicts()) == ["node", "verdict", "note", "case", "saved", "by"]
    run.judge("suspicious", case=case.number, note="a farm")
    verdicts = analysis.Run(run.path).verdicts()
    assert set(verdicts.node) == set(TRUTH["core"])
    assert {*zip(verdicts.verdict, verdicts.note, verdicts.case, strict=True)} == {
        ("suspicious", "a farm", case.number)
    }
    assert run.case_list.counts(run.casebook.verdicts()) == (len(run.cases()), len(run.cases()) - 1)
    run.judge(None, case=case.number)
    assert {*zip(run.verdicts().verdict, run.verdicts().note, strict=True)} == {("", "a farm")}


def test_any_node_can_be_ticked_in_or_out(run, case):
    run.judge("suspicious", case=case.number, note="a farm")
    chosen = [*case.nodes[:3], case.others[0]]
    run.judge("benign", case=case.number, nodes=chosen)
    assert verdict_of(run) == dict.fromkeys(chosen, "benign")
    assert run.casebook.verdicts().review_of(case).verdict == "benign"
    with run.casebook.deciding("ann", case) as deciding:
        deciding.tick(case, {case.others[1]: True, case.nodes[0]: False})
    assert verdict_of(run) == dict.fromkeys([*chosen[1:], case.others[1]], "benign")


def test_taking_a_cases_verdict_back_restores_what_its_nodes_had(run, case):
    run.judge("benign", nodes=(victim := case.nodes[0]))
    assert list(run.casebook.verdicts().judged_otherwise(case)) == [victim]
    for verdict in ("benign", "suspicious"):
        run.judge(verdict, case=case.number)
    assert verdict_of(run) == dict.fromkeys(case.nodes, "suspicious")
    run.judge(None, case=case.number)
    assert verdict_of(run) == {victim: "benign"}
    run.judge("suspicious", case=case.number)
    run.judge("suspicious", case=case.number, nodes=case.nodes[1:])
    assert verdict_of(run)[victim] == "benign"


def test_a_cases_verdict_can_be_taken_from_one_node_alone(run, case):
    run.judge("suspicious", case=case.number)
    run.judge(None, case=case.number, nodes=case.nodes[:1])
    assert verdict_of(run) == dict.fromkeys(case.nodes[1:], "suspicious")
    assert run.casebook.verdicts().ticked(case) == case.nodes


def test_a_verdict_can_be_taken_back_however_far_its_case_has_drifted():
    before, after = (
        Case(findings=[finding("red", [0])], nodes=list(nodes), others=[], number=1)
        for nodes in ("abcde", "efghi")
    )
    deciding = Deciding(Verdicts(key=str), "ann", last_turn=0)
    deciding.judge_case(before, "benign")
    deciding.judge_case(after, "")
    assert not deciding.verdicts.judged()


@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_verdicts_on_overlapping_cases_can_be_taken_back_in_any_order(order):
    cases = [
        Case(findings=[finding("red", [0])], nodes=["x", f"only{n}"], others=[], number=n)
        for n in range(3)
    ]
    deciding = Deciding(Verdicts(key=str), "ann", last_turn=0)
    standing = dict(enumerate(["suspicious", "benign", "suspicious"]))
    deciding.judge(["x"], "benign")
    deciding.judge_case(cases[0], "")
    for number, verdict in standing.items():
        deciding.judge_case(cases[number], verdict)
    for number in order:
        deciding.judge_case(cases[number], "")
        del standing[number]
        latest = max(standing, default=None)
        assert (deciding.verdicts.of("x").case, deciding.verdicts.of("x").verdict) == (
            latest,
            standing.get(latest, "benign"),
        )


def test_a_cases_note_outlasts_any_ticking(run, case):
    run.judge("suspicious", case=case.number, nodes=case.nodes[:2], note="ref")
    run.judge("suspicious", case=case.number, nodes=case.nodes[2:3])
    assert run.verdicts()[["node", "note"]].to_numpy().tolist() == [[case.nodes[2], "ref"]]
    for name, on in ((case.nodes[2], False), (case.others[0], True)):
        with run.casebook.deciding("ann", case) as deciding:
            deciding.tick(case, {name: on})
        assert run.casebook.verdicts().note_on(case) == "ref"
    assert run.verdicts()[["node", "note"]].to_numpy().tolist() == [[case.others[0], "ref"]]


def test_ticking_every_node_out_and_in_again_keeps_the_verdict(run, case):
    run.judge("suspicious", case=case.number, by="ann")
    before = run.verdicts()
    for on in (False, True):
        with run.casebook.deciding("bo", case) as deciding:
            deciding.tick(case, dict.fromkeys(case.nodes, on))
        assert run.verdicts().empty != on
    assert run.verdicts().equals(before)


def test_a_nodes_own_note_and_its_cases_stand_side_by_side(run, case):
    run.judge("benign", nodes=case.nodes[0], note="phoned")
    run.judge("suspicious", case=case.number, note="first thought")
    run.judge("suspicious", case=case.number, note="a farm")
    assert run.verdicts().set_index("node").note[case.nodes[0]] == "phoned / first thought / a farm"


def test_all_exports_agree_on_a_node(run, case):
    run.judge("suspicious", case=case.number, note="=1+1")
    outsider = min(set(run.nodes().node) - {n for c in run.case_list.cases() for n in c.roles})
    run.judge("benign", nodes=[case.nodes[1], outsider])
    expected = verdict_of(run)
    for content in (case_nodes_csv(run), flags_csv(run, with_verdicts=True)):
        rows = [row for row in rows_of(content) if row["node"]]
        assert all(row["verdict"] == expected.get(row["node"], "") for row in rows)
        assert {row["node"] for row in rows} >= set(expected)
        assert {row["note"] for row in rows} == {"", "'=1+1"}
    graph = nx.parse_graphml(case_graphml(run, case))
    assert all(graph.nodes[name].get("verdict") == expected.get(name) for name in graph)
    report = report_html(run).decode()
    assert all(f"{name} [{expected[name]}]" in report for name in case.nodes)
    assert not any(f"{name} [" in report for name in case.others)
    entries = json.loads(cases_json(run, with_verdicts=True))
    assert [entry["id"] for entry in entries if entry["verdict"] == "suspicious"] == [case.number]


def test_unreviewed_rings_are_exported_node_by_node():
    run = analysis.scan(ROOT / "data/devices.csv")
    rows = [(row["case"], row["node"], row["role"]) for row in rows_of(case_nodes_csv(run))]
    assert rows == [
        (str(ring["id"]), name, role)
        for ring in run.rings()
        for role, field in (("member", "members"), ("shared", "shared"))
        for name in ring[field]
    ]


@pytest.mark.parametrize(
    ("verdict", "arguments", "message"),
    [
        ("bad", {"case": 1}, "suspicious, benign or None"),
        ("benign", {}, "Say what to judge"),
        ("benign", {"nodes": []}, "Say what to judge"),
        ("benign", {"case": 999}, "no case 999"),
        ("benign", {"nodes": ["acct0001", "nobody"]}, "no node 'nobody'"),
        ("benign", {"case": 1, "nodes": ["acct0001"]}, "Case 1 has no node 'acct0001'"),
        ("benign", {"case": 1, "note": 5}, "A note is text"),
        ("benign", {"case": 1, "note": "\ud800"}, "not valid text"),
        ("benign", {"case": 1, "by": " "}, "whoever decided"),
        ("benign", {"case": 1, "by": 7}, "whoever decided"),
    ],
)
def test_a_refusal_saves_nothing(run, verdict, arguments, message):
    with pytest.raises(InputError, match=message):
        run.judge(verdict, **arguments)
    assert run.verdicts().empty


@pytest.mark.parametrize("content", ["{", '{"format_version": 2}', '{"format_version": 3}'])
def test_unreadable_verdicts_are_never_overwritten(run, content):
    (run.path / "verdicts.json").write_text(content)
    with pytest.raises(InputError, match=r"damaged|later furlscope"):
        run.judge("benign", case=1)
    analysis.scan([("a", "b")], run.path, overwrite=True)
    assert (run.path / "verdicts.json").read_text() == content


def test_released_verdicts_move_to_main_nodes_with_every_note(tmp_path):
    run = analysis.Run(shutil.copytree(FIXTURES / "run-v2-every-kind", tmp_path / "run"))
    stored = json.loads((run.path / "verdicts.json").read_text())
    group = next(key for key in stored["verdicts"] if key.startswith("group:"))
    stored["verdicts"][group] |= {"verdict": "benign", "saved": "2020-01-01T00:00:00+00:00"}
    old = {"saved": "2019-01-01T00:00:00+00:00"}
    stored["verdicts"]["node:c1"] = {"verdict": "benign", "note": "cleared", **old}
    stored["verdicts"]["ring:00"] = {"verdict": "benign", "note": "of last year", **old}
    (run.path / "verdicts.json").write_text(json.dumps(stored))

    def check():
        verdicts, exported = verdict_of(run), flags_csv(run, with_verdicts=True).decode()
        assert (verdicts["c0"], verdicts["c1"], verdicts["m0"]) == (
            "suspicious",
            "benign",
            "suspicious",
        )
        assert not {"p0", "item0"} & verdicts.keys()
        for text in (exported, report_html(run).decode()):
            assert all(entry["note"] in text for entry in stored["verdicts"].values())
            assert "Group 1 was judged benign." in text

    check()
    run.judge("benign", nodes="hub")
    assert json.loads((run.path / "verdicts.json.migrated").read_text()) == stored
    check()


def test_a_run_with_a_previous_one_and_verdicts_of_version_2_opens_whole():
    run = analysis.Run(FIXTURES / "run-v3-cases")
    stored = json.loads((run.path / "cases.json").read_text())
    assert run.cases() == [case | {"summary": "", "owner": ""} for case in stored]
    assert {case["status"] for case in run.cases()} == {"new", "same"}
    released = rows_of((FIXTURES / "run-v3-cases.csv").read_bytes())
    assert rows_of(case_nodes_csv(run)) == [
        row
        | {"by": "", "summary": "", "owner": "", "saved": row["saved"] if row["verdict"] else ""}
        for row in released
    ]
