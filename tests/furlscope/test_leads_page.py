import io
import shutil

import pandas as pd
import pytest

import analysis
from analysis.cases.known_lists import KnownList
from analysis.store.exports import case_nodes_csv, flags_csv
from furl import InputError
from furl.runtime.progress import silent
from furlscope.lead_list import LeadList
from furlscope.report.run_report import report_html
from furlscope.widgets.lead_panels import _network_nodes
from tests.analysis.leads.worlds import alike, bad_names
from tests.furlscope.tab import address, press
from tests.support import FIXTURES, drawn, text_of

KNOWN = KnownList(bad_names()[:6])


@pytest.fixture
def run(runs):
    return analysis.scan(alike(600, seed=0), runs / "week-1")


def given(run, known):
    with run.casebook.deciding("ann") as deciding:
        deciding.list_known(known)
    return known.key


def listed(app):
    return next(
        state
        for key, state in app.session_state.items()
        if key.startswith("leads week") and hasattr(state, "leads")
    ).leads


def test_pasted_names_start_a_list_and_missing_ones_are_told(run):
    app = drawn("leads", run="week-1")
    app.text_area[0].set_value("nobody")
    assert "None of the known names" in press(app, "Find leads").error[0].value
    app.text_area[0].set_value(", ".join([*KNOWN.names, "nobody"]))
    text = text_of(press(app, "Find leads"))
    assert KnownList([*KNOWN.names, "nobody"]).key in address(app)["known"]
    assert "1 known name is not in this run" in text
    assert "Hidden in turn" in text
    assert [lead.name for lead in listed(app)] == run.leads(KNOWN.names, top=50).node.tolist()
    assert run.verdicts().empty


def test_a_name_that_first_appears_in_the_next_run_is_used_there(runs):
    edges = [("a", "hub"), ("b", "hub"), ("a", "b")]
    first, app = analysis.scan(edges, runs / "week-1"), drawn("leads", run="week-1")
    app.text_area[0].set_value("a, late")
    assert "not in this run: 'late'" in press(app, "Find leads").warning[0].value
    analysis.scan([*edges, ("late", "hub")], runs / "week-2", previous=first)
    app = drawn("leads", run="week-2")
    assert "not in this run" not in text_of(app)
    assert {lead.name for lead in listed(app)} == {"b", "hub"}
    assert app.text_area[0].value == "a\nlate"


def test_a_missing_name_is_not_later_found_on_the_other_side(runs):
    edges = pd.DataFrame({"user": [1, 2, 3, 1], "item": [7, 7, 8, 8]})
    analysis.scan(edges, runs / "week-1", two_sided=True)
    app = drawn("leads", run="week-1")
    app.text_area[0].set_value("1\n2\n7")
    assert "1 known name is not in this run" in text_of(press(app, "Find leads"))
    assert app.text_area[0].value == "user:1\nuser:2\nuser:7"


def test_no_row_moves_until_ten_are_passed_and_then_only_later_ones(run):
    app = drawn("leads", run="week-1", known=given(run, KNOWN))
    before = listed(app)
    for verdict in ("Benign", "Suspicious", "Benign"):
        press(press(app, verdict), "Next")
    assert listed(app) == before
    assert "3 verdicts not learned from yet" in text_of(app)

    app.query_params["lead"] = before[9].name
    press(app.run(), "Next")
    after = listed(app)
    assert after[:10] == before[:10]
    assert after[10:50] != before[10:]
    assert after[10].name in address(app)["lead"]
    assert "learned from 3 verdicts" in text_of(app)
    assert listed(drawn("leads", run="week-1", known=KNOWN.key))[:3] == before[:3]  # a new tab


def test_a_judged_lead_reaches_the_exports_the_report_and_the_next_run(run, runs):
    app = press(drawn("leads", run="week-1", known=given(run, KNOWN)), "Suspicious")
    name, reason = listed(app)[0]
    later = analysis.scan(alike(600, seed=0), runs / "week-2", previous=run)
    for judged in (run, later):
        assert judged.verdicts()[["node", "verdict"]].to_numpy().tolist() == [[name, "suspicious"]]
        row = pd.read_csv(io.BytesIO(case_nodes_csv(judged))).iloc[-1]
        assert (row.node, row.role, row.headline, row.verdict) == (
            name,
            "lead",
            reason,
            "suspicious",
        )
        flags = pd.read_csv(io.BytesIO(flags_csv(judged, with_verdicts=True)), index_col="node")
        assert flags.verdict[name] == "suspicious"
        assert reason in report_html(judged).decode()
    press(app, "Take back")
    assert b"lead" not in case_nodes_csv(run)


def test_a_judged_lead_that_the_next_run_lacks_is_not_listed(runs):
    edges = [("a", "hub"), ("b", "hub"), ("a", "b"), ("gone", "hub")]
    first, known = analysis.scan(edges, runs / "first"), KnownList(["a"])
    with first.casebook.deciding("ann") as deciding:
        for name in ("gone", "b"):
            deciding.judge_lead(name, "suspicious", reason="", known_key=known.key)
    later = analysis.scan(edges[:-1], runs / "later", previous=first)
    assert [lead.name for lead in LeadList.ranked(later, known, [], silent).leads] == ["b", "hub"]


def test_a_leads_network_marks_the_neighbours_that_its_reason_counts():
    run = analysis.scan([("lead", "own"), ("lead", "both"), ("lead", "bad"), ("bad", "both")])
    nodes = _network_nodes(run, run.egonet("lead"), ["bad", "lead"], run.casebook.verdicts())
    assert [(node.name, node.role) for node in nodes] == [
        ("lead", "lead"),
        ("bad", "known"),
        ("both", "shared neighbour"),
        ("own", "partner"),
    ]


def test_starting_from_verdicts_a_case_and_a_node(payments_run, runs):
    run = analysis.Run(shutil.copytree(payments_run.path, runs / "pay"))
    case = run.cases()[0]
    run.judge("suspicious", nodes=case["nodes"][:2])
    for page, parameters, label, names in (
        ("leads", {}, "Start from the suspicious", case["nodes"][:2]),
        ("cases", {"case": "1"}, "Find more like", case["nodes"]),
        ("egonet", {"node": case["nodes"][0]}, "Find more like", case["nodes"][:1]),
    ):
        app = press(drawn(page, run="pay", **parameters), label)
        assert KnownList(names, []).key in address(app)["known"]
        assert "Case 1 · " in text_of(app)


def test_a_run_that_lacks_edges_says_why(runs):
    shutil.copytree(FIXTURES / "run-v1-spark", runs / "spark")
    assert "made on Spark" in drawn("leads", run="spark").error[0].value


@pytest.mark.parametrize("key", ["0" * 12, "../summary"])
def test_a_list_that_is_not_there(run, key):
    app = drawn("leads", run="week-1", known=key)
    assert "no list of known nodes" in app.error[0].value
    assert app.text_area


def test_a_list_that_an_earlier_release_stored(tmp_path):
    run = analysis.scan([("ann", "Zoë")], tmp_path / "run")
    shutil.copytree(FIXTURES / "known-list-v1", run.path, dirs_exist_ok=True)
    (path,) = (run.path / "known-lists").iterdir()
    known = run.casebook.verdicts().known_list(path.stem)
    assert (known.names, known.key, len(known.remarks)) == (["ann", "Zoë"], path.stem, 1)
    for content, words in ((b"{", "damaged"), (b'{"format_version": 2}', "later")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=words):
            run.history()


def test_leads_open_on_the_last_list_and_offer_the_others_in_the_next_run(run, runs):
    first, last = KnownList(KNOWN.names[:1]), KNOWN
    given(run, first)
    given(run, last)
    analysis.scan(alike(600, seed=0), runs / "week-2", previous=run)
    app = drawn("leads", run="week-2")
    assert last.key in address(app)["known"]
    (link,) = (link for link in app.get("page_link") if first.key in link.proto.query_string)
    assert first.names[0] in link.label


@pytest.mark.parametrize(("names", "is_a_version"), [(slice(7), True), (slice(6, 12), False)])
def test_a_corrected_list_keeps_its_judged_leads(run, names, is_a_version):
    others = sorted(set(run.nodes().node) - set(bad_names()))
    judged = {others[0]: "suspicious", others[1]: "benign"}
    given(run, KNOWN)
    with run.casebook.deciding("ann") as deciding:
        for name, verdict in judged.items():
            deciding.judge_lead(name, verdict, reason="alike", known_key=KNOWN.key)
    ranked = LeadList.ranked(run, KnownList(bad_names()[names]), [], silent)
    assert (ranked.leads[:2] == [(name, "alike") for name in judged]) == is_a_version
    assert (ranked.learned == judged) == is_a_version
