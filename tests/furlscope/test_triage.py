"""The queue and verdicts, on pages drawn without a browser."""

import shutil

import networkx as nx
import pytest

import analysis
from analysis.findings.kinds import GROUP
from analysis.store.verdicts import load_verdicts
from furlscope.widgets.text import message_for_page
from tests.support import ROOT, drawn, planted, text_of


@pytest.fixture
def run(messenger_run, runs):
    return analysis.Run(shutil.copytree(messenger_run.path, runs / "messenger"))


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception
    return app


def stored(run, number):
    return load_verdicts(run.path)[run.findings(kind=GROUP)[number - 1].key]


def test_the_queue_counts_a_group_once(run):
    findings = run.findings()
    assert len(findings) < len(run.flags()) / 5
    for place, finding in enumerate(findings[:-1]):
        app = drawn(
            {"node": "egonet", "group": "groups"}[finding.kind.parameter],
            **{"run": "messenger", finding.kind.parameter: finding.name},
        )
        assert f"Finding {place + 1} of {len(findings)}" in text_of(app)
        following = findings[place + 1]
        assert press(app, "Next").query_params[following.kind.parameter] == following.name


def test_filters_and_progress(run):
    app = press(drawn("groups", run="messenger", kind="group", verdict="unreviewed"), "Benign")
    assert f"1 of {len(run.findings())} reviewed" in text_of(app)
    assert press(app, "Next").query_params == {
        "run": "messenger",
        "kind": "group",
        "verdict": "unreviewed",
        "group": "2",
    }
    assert "Finding 1 of 2" in text_of(app)
    assert drawn("overview", run="messenger", verdict="benign").dataframe[
        0
    ].value.Name.tolist() == ["Group 1"]


def test_a_note_is_saved_by_next(run):
    app = drawn("groups", run="messenger")
    app.text_input[0].input("look again")
    press(app, "Next")
    assert stored(run, 1).note == "look again"


def test_a_second_tab_overwrites_nothing(run):
    first, second = (drawn("groups", run="messenger") for _ in range(2))
    press(first, "Suspicious").text_input[0].input("a ring").run()
    assert "in another tab" in press(second, "Benign").warning[0].value
    assert (stored(run, 1).verdict, second.text_input[0].value) == ("suspicious", "a ring")
    press(second, "Benign").text_input[0].input("a class").run()
    first.text_input[0].input("a ring of 40").run()
    assert (stored(run, 1).verdict, stored(run, 1).note) == ("benign", "a class / a ring of 40")
    assert first.text_input[0].value == "a class / a ring of 40"


def test_a_groups_verdict_shows_at_its_members(run):
    press(drawn("groups", run="messenger"), "Suspicious")
    app = drawn("egonet", run="messenger", node=run.groups()[0]["core"][0])
    assert "◆ Group 1 · suspicious" in [link.label for link in app.get("page_link")]
    assert "suspicious (group 1)" in app.dataframe[-1].value.Verdict.tolist()


def test_addresses_out_of_reach_are_said_to_be(run):
    assert "no group 99" in drawn("groups", run="messenger", group="99").error[0].value
    assert "not to 2" in drawn("overview", run="messenger", sensitivity="2").warning[0].value


@pytest.mark.parametrize("page", ["overview", "groups"])
def test_no_triangles_is_no_clean_bill(page, runs):
    analysis.scan(nx.grid_2d_graph(9, 9), runs / "grid")
    app = drawn(page, run="grid")
    assert "cannot see anything here" in app.warning[0].value
    assert "stands out" not in text_of(app)


def test_a_groups_records_and_its_members_attributes(runs, write):
    core = planted("payments")["core"]
    labels = write("id,name,Role\n" + "".join(f"{name},N{name},boss\n" for name in core))
    analysis.scan(ROOT / "data/payments.csv", runs / "pay", labels=labels)
    flows, rows, members, _ = (frame.value for frame in drawn("groups", run="pay").dataframe)
    records = flows.set_index("Who to whom").Records
    assert len(rows) == flows.Records[:-2].sum()
    assert (
        members["Records to the core"].sum()
        == records[["Within the core", "Periphery to core"]].sum()
    )
    assert members["Role "].tolist().count("boss") == len(core)


def test_errors_name_the_pages_controls():
    assert (
        message_for_page("Choose with --source 2 --target 3.")
        == "Choose with “Source column” 2 and “Target column” 3."
    )
