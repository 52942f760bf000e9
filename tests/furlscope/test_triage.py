"""The queue and verdicts, on pages drawn without a browser."""

import shutil
from collections import Counter
from itertools import pairwise

import networkx as nx
import pytest

import analysis
from analysis.findings.kinds import GROUP, RING
from furlscope.report.run_report import report_html
from furlscope.run_text import scan_lines
from furlscope.widgets.text import message_for_page
from furlscope.workspace import Workspace
from tests.furlscope.tab import address, bar, press, send, sent_to, tables, type_note
from tests.support import ROOT, address_of, drawn, planted, text_of


@pytest.fixture
def run(messenger_run, runs):
    return analysis.Run(shutil.copytree(messenger_run.path, runs / "messenger"))


def stored(run):
    """The one verdict and note that all of the first group's core have, and no other node."""
    verdicts = run.verdicts()
    assert set(verdicts.node) == set(run.groups()[0]["core"])
    (pair,) = set(zip(verdicts.verdict, verdicts.note, strict=True))
    return pair


def queue_of(run, **filters):
    return tables(drawn("overview", run=run.path.name, **filters))[-1]


def test_the_queue_counts_a_group_once(run):
    numbers = [str(case["id"]) for case in run.cases()]
    assert len(numbers) < len(run.flags()) / 5
    for place, (number, following) in enumerate(pairwise(numbers), 1):
        app = drawn("cases", run="messenger", case=number)
        assert f"{place} of {len(numbers)} in the queue" in text_of(app)
        assert address(press(app, "Next"))["case"] == following


def test_filters_and_progress(run):
    first, second, _ = (case["id"] for case in run.cases() if len(case["nodes"]) > 1)
    app = press(drawn("cases", run="messenger", kind="group", verdict="unreviewed"), "Benign")
    assert f"1 of {len(run.cases())} reviewed" in text_of(app)
    assert address(press(app, "Next")) == {
        "run": "messenger",
        "kind": "group",
        "verdict": "unreviewed",
        "case": str(second),
    }
    assert "1 of 2 in the queue" in text_of(app)
    assert queue_of(run, verdict="benign").Case.tolist() == [first]


def test_the_next_run_puts_what_is_new_first_and_drops_what_was_benign(runs):
    payments = ROOT / "data/payments.csv"
    early = analysis.scan(payments, runs / "early", window="auto", until="2025-04-01")
    core = set(planted("payments")["core"])
    (cleared,) = (case["id"] for case in early.cases() if set(case["nodes"]) == core)
    early.judge("benign", case=cleared)
    whole = analysis.scan(payments, runs / "whole", window="auto", previous=early)
    queue = queue_of(whole)
    assert queue.Status[0] == "new"
    assert set(queue.Case) == {case["id"] for case in whole.cases()} - {cleared}
    assert queue_of(whole, verdict="benign").Case.tolist() == [cleared]


def test_an_event_is_on_what_was_shown_and_is_handled_once(run):
    app = drawn("cases", run="messenger")
    first = bar(app)["to"]
    send(press(app, "Next"), to=first, act="note", text="look again", was="")
    assert address(app.run().run())["case"] == "2"
    assert stored(run) == ("", "look again")
    assert len(run.casebook.decisions()) == 1


@pytest.mark.parametrize("page", ["cases", "egonet"])
def test_judging_twice_changes_nothing_and_taking_back_can_be_undone(run, page):
    def verdicts():
        return set(run.verdicts().verdict)

    app = press(press(drawn(page, run="messenger"), "Suspicious"), "Suspicious")
    assert (verdicts(), len(run.casebook.decisions())) == ({"suspicious"}, 1)
    press(press(app, "Benign"), "Undo")
    assert verdicts() == {"suspicious"}
    assert "took the verdict" in bar(press(press(app, "Take back"), "Take back"))["undo"]
    assert not verdicts()
    press(press(press(app, "Next"), "Undo"), "Undo")
    assert verdicts() == {"suspicious"}


def test_a_lone_account_that_is_unticked_and_ticked_keeps_its_verdict(run):
    case = next(case for case in run.cases() if len(case["roles"]) == 1)
    app = press(drawn("cases", run="messenger", case=str(case["id"])), "Suspicious")
    for on, verdict in ((False, ""), (True, "suspicious")):
        send(app, to=sent_to(app, "table")[0]["ticks"]["to"], node=case["nodes"][0], on=on)
        assert bar(app)["verdict"] == verdict
    assert run.verdicts().verdict.tolist() == ["suspicious"]


def test_a_second_tab_overwrites_nothing(run):
    first, second = (drawn("cases", run="messenger") for _ in range(2))
    type_note(press(first, "Suspicious"), "a ring")
    assert "in another tab" in press(second, "Benign").toast[0].value
    assert stored(run) == ("suspicious", "a ring")
    type_note(press(second, "Benign"), "a class")
    type_note(first, "a ring of 40", was="a ring")
    assert stored(run) == ("benign", "a class / a ring of 40")


def test_editing_a_note_keeps_the_verdicts_time_and_the_earlier_words(run):
    run.judge("suspicious", case=1, note="from the bank", by="ann")
    judged, app = run.verdicts(), drawn("cases", run="messenger")
    for was, text in pairwise(["", "tick", "ticket 12", "ticket 13"]):
        type_note(app, text, was)
    assert stored(run) == ("suspicious", "from the bank / ticket 13")
    assert run.verdicts()[["saved", "by"]].equals(judged[["saved", "by"]])
    assert {"from the bank", "ticket 12", "ticket 13"} <= set(run.history().note)
    assert "Judged: ann" in bar(app)["status"]
    type_note(app, "", was="from the bank")
    type_note(app, "", was="ticket 13")
    assert stored(run) == ("suspicious", "from the bank")


def test_a_note_typed_in_a_deleted_run_does_not_bring_its_folder_back(run, runs):
    app = drawn("cases", run="messenger")
    Workspace.current().delete("messenger")
    assert "deleted" in type_note(app, "too late").toast[0].value
    assert not list(runs.iterdir())


def test_show_only_filters_the_table_of_cases(run):
    app = drawn("cases", run="messenger")
    (kinds,) = (pills for pills in app.get("button_group") if pills.key == "only kind")
    kinds.set_value("group").run()
    assert address(app) == {"run": "messenger", "case": "1", "kind": "group"}
    assert len(tables(app)[-1]) == len(run.groups()) < len(run.cases())


def test_a_groups_verdict_shows_at_its_members(run):
    press(drawn("cases", run="messenger"), "Suspicious")
    app = drawn("egonet", run="messenger", node=run.groups()[0]["core"][0])
    links = [link.label for link in app.get("page_link")]
    assert any(link.startswith("**Case 1** (member)") for link in links)
    assert "Member in case 1 · suspicious" in "".join(h.proto.body for h in app.get("html"))
    assert "suspicious" in tables(app)[-1].Verdict.tolist()


def test_addresses_out_of_reach_are_said_to_be(run):
    assert "no case 99" in drawn("cases", run="messenger", case="99").error[0].value
    assert "not to 2" in drawn("overview", run="messenger", sensitivity="2").warning[0].value


@pytest.mark.parametrize("page", ["overview", "cases"])
def test_no_triangles_is_no_clean_bill(page, runs):
    analysis.scan(nx.grid_2d_graph(9, 9), runs / "grid")
    app = drawn(page, run="grid")
    assert "no sign that all is well" in app.warning[0].value
    assert "stands out" not in text_of(app)


def test_no_cases_is_no_clean_bill_on_a_page_in_the_terminal_or_in_the_report(runs):
    run = analysis.scan(nx.watts_strogatz_graph(300, 6, 0, seed=0), runs / "even")
    sentence = drawn("cases", run="even").warning[0].value
    assert "groups and islands. It did not look for episodes in windows, rings," in sentence
    assert "no sign that all is well" in sentence
    assert sentence in scan_lines(run)
    assert sentence.encode() in report_html(run)


def test_a_groups_records_and_its_members_attributes(runs, write):
    core = planted("payments")["core"]
    labels = write("id,name,Role\n" + "".join(f"{name},N{name},boss\n" for name in core))
    run = analysis.scan(ROOT / "data/payments.csv", runs / "pay", labels=labels)
    app = drawn("cases", run="pay", **address_of(run, GROUP))
    members, (flows, rows) = tables(app)[0], (frame.value for frame in app.dataframe)
    records = flows.set_index("Who to whom").Records
    assert len(rows) == flows.Records[:-2].sum()
    assert (
        members["Records to main nodes"].sum()
        == records[["Within the core", "Periphery to core"]].sum()
    )
    assert members["Role "].tolist().count("boss") == len(core)


def test_a_rings_members_and_a_flagged_node_are_listed_with_their_own_records(runs):
    run = analysis.scan(ROOT / "data/devices.csv", runs / "devices")
    ring = run.rings()[0]
    records = run.records()
    app = drawn("cases", run="devices", **address_of(run, RING))
    nodes = tables(app)[0].set_index("Name")
    for heading, ends in (
        ("Records to anyone", records.source),
        ("Records from anyone", records.target),
    ):
        counts = Counter(ends)
        assert nodes[heading].to_dict() == {name: counts[name] for name in nodes.index}
    assert set(nodes.index) == {*ring["members"], *ring["shared"]}

    (star,) = planted("payments")["stars"]
    records = analysis.scan(ROOT / "data/payments.csv", runs / "pay").records(star)
    nodes = tables(drawn("cases", run="pay", node=star))[0].set_index("Name")
    assert nodes["Records to anyone"][star] == (records.source == star).sum()
    assert nodes["Records from anyone"][star] == (records.target == star).sum()


def test_a_ring_members_network_tells_the_shared_items_from_its_others(runs):
    run = analysis.scan(ROOT / "data/devices.csv", runs / "devices")
    ring = run.rings()[0]
    member = ring["members"][0]
    neighbours = set(run.egonet(member).neighbours)
    (network,) = sent_to(drawn("egonet", run="devices", node=member), "network")
    roles = [node["role"] for node in network["nodes"]]
    assert roles.count("shared") == len(neighbours & set(ring["shared"]))
    assert roles.count("partner") == len(neighbours - set(ring["shared"]))


def test_errors_name_the_pages_controls():
    assert (
        message_for_page("Choose with --source 2 --target 3.")
        == "Choose with “Source column” 2 and “Target column” 3."
    )
