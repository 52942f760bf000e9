"""Cases of one's own, and people's changes to found ones."""

import io
import json
import shutil

import pandas as pd
import pytest

import analysis
from analysis.cases.case_file import SavedView
from analysis.store.exports import case_nodes_csv, cases_json, flags_csv, history_csv
from analysis.store.graphml import case_graphml
from furl import InputError
from tests.analysis.cases.logs import case_with, clique, names, ratings, verdict_of
from tests.support import FIXTURES

FIRST, SECOND = names("first", 16), names("second", 13)
TIP = ["n5", "n6", "n7"]


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    return analysis.scan(ratings(clique(FIRST)), tmp_path_factory.mktemp("runs") / "run")


@pytest.fixture
def run(scanned, tmp_path):
    return analysis.Run(shutil.copytree(scanned.path, tmp_path / "run"))


def entry(run, number):
    (case,) = (case for case in run.cases() if case["id"] == number)
    return case


def deeds(run, number):
    return [(event.by, event.deed) for event in run.events_of(run.case(number))]


def test_a_case_of_ones_own_stands_like_any_other(run):
    found = run.cases()
    number = run.new_case(" A  tip\n", ["n5 ", "n6", "n5"], by="ann")
    run.change_case(number, add=["n7", "n8"], remove="n6", summary="=one\ntwo", owner="bo")
    run.judge("suspicious", case=number, note="clear", by="bo")
    *others, own = run.cases()
    assert others == found
    assert list(own) == list(found[0])
    assert (own["id"], own["headline"], own["nodes"]) == (number, "A tip", ["n5", "n7", "n8"])
    assert (own["summary"], own["owner"]) == ("=one\ntwo", "bo")
    assert verdict_of(run) == dict.fromkeys(own["nodes"], "suspicious")
    assert json.loads(cases_json(run, with_verdicts=True))[-1]["verdict"] == "suspicious"
    rows = pd.read_csv(io.BytesIO(case_nodes_csv(run))).query("case == @number")
    assert set(zip(rows.verdict, rows.by, rows.summary, strict=True)) == {
        ("suspicious", "bo", "'=one\ntwo")
    }
    assert f"Case {number}" in flags_csv(run, with_verdicts=True).decode()
    assert b"n8" in case_graphml(run, run.case(number))
    assert run.case_counts() == (len(found) + 1, len(found))
    docket = run.docket(1.0)
    assert docket.in_turns(docket.turns())[0].number == number
    assert [case.number for case in docket.holding("n7")] == [number]
    assert not docket.holding("n6")


@pytest.mark.parametrize("is_own", [True, False])
def test_an_added_node_is_unjudged_and_a_removed_one_loses_the_verdict(run, is_own):
    number = run.new_case("tip", FIRST) if is_own else case_with(run, FIRST[0])["id"]
    run.judge("suspicious", case=number, note="why")
    run.change_case(number, add="n5", remove=FIRST[0])
    assert verdict_of(run) == dict.fromkeys(FIRST[1:], "suspicious") | {"n5": ""}
    assert entry(run, number)["roles"]["n5"] == ("member" if is_own else "added")
    assert FIRST[0] not in entry(run, number)["roles"]
    run.judge("benign", case=number)
    assert verdict_of(run) == dict.fromkeys([*FIRST[1:], "n5"], "benign")


@pytest.mark.parametrize("how", ["previous", "overwrite"])
def test_work_carries_over_to_a_run_that_lacks_its_nodes_and_comes_back(run, how, tmp_path):
    found, own = case_with(run, FIRST[0])["id"], run.new_case("tip", [FIRST[0], "n5"])
    run.change_case(found, add="n6", remove=FIRST[1], title="The ring", owner="bo")
    run.judge("suspicious", case=own)
    before = {number: entry(run, number) for number in (found, own)}
    for week, log in enumerate([ratings(clique(SECOND)), ratings(clique(SECOND), clique(FIRST))]):
        out = run.path if how == "overwrite" else tmp_path / str(week)
        run = analysis.scan(log, out, **{how: True if how == "overwrite" else run})
        for number, was in before.items():
            now = entry(run, number)
            assert (now["headline"], now["owner"], set(now["nodes"])) == (
                was["headline"],
                was["owner"],
                set(was["nodes"]),
            )
        assert run.case(own).absent == ([] if week else [FIRST[0]])
        assert bool(entry(run, found)["findings"]) == bool(week)
        assert len({case["id"] for case in run.cases()}) == len(run.cases())
        run.judge("suspicious", case=found)
    assert "renumbered" not in set(run.history().action)


def test_a_found_case_keeps_its_file_though_all_of_its_nodes_are_replaced(run):
    number = case_with(run, FIRST[0])["id"]
    run.change_case(number, add=TIP, remove=list(entry(run, number)["roles"]))
    run.judge("benign", case=number)
    again = analysis.scan(ratings(clique(FIRST)), previous=run)
    assert entry(again, number)["nodes"] == TIP
    assert entry(again, number)["findings"]


def test_joined_runs_keep_each_file_with_its_case(run, tmp_path):
    other = analysis.scan(ratings(clique(SECOND)), tmp_path / "other")
    assert case_with(run, FIRST[0])["id"] == case_with(other, SECOND[0])["id"]
    owns = []
    for one, members in (run, FIRST), (other, SECOND):
        number = case_with(one, members[0])["id"]
        one.change_case(number, summary=members[0], by=members[0])
        one.judge("benign", case=number, by=members[0])
        one.judge("suspicious", case=number, by=members[0])
        owns.append(one.new_case(members[0], TIP))
    log = ratings(clique(FIRST), clique(SECOND))
    joined = analysis.scan(log, other.path, previous=run, overwrite=True)
    for members, own in zip((FIRST, SECOND), owns, strict=True):
        case = case_with(joined, members[0])
        assert case["summary"] == entry(joined, own)["headline"] == members[0]
        assert [by for by, _ in deeds(joined, case["id"]) if by] == [members[0]] * 3


def test_the_history_tells_of_a_handover_and_an_overturned_verdict(run):
    number = run.new_case("tip", TIP[:2], by="ann")
    run.judge("benign", case=number, by="ann")
    run.change_case(number, add="n7", title="mules", owner="bo", by="ann")
    run.change_case(number, add="n7", title="mules", by="ann")  # changes nothing
    run.judge("suspicious", case=number, note="look again", by="bo")
    run.judge("benign", nodes=["n5", "n100"], by="cy")
    assert deeds(run, number) == [
        ("ann", "Made the case, with n5, n6"),
        ("ann", "Marked n5, n6 benign"),
        ("ann", "Added n7"),
        ("ann", "Gave it the title “mules”"),
        ("ann", "Made bo its owner"),
        ("bo", "Marked n5, n6, n7 suspicious, overturning ann's verdict of benign: “look again”"),
        ("cy", "Marked n5 benign, apart from any case"),
    ]
    then = [event.then for event in run.events_of(run.case(number))]
    assert then[1:4] == ["tip (2 main nodes)", "tip (3 main nodes)", "mules (3 main nodes)"]
    exported = pd.read_csv(io.BytesIO(history_csv(run)))
    assert exported.action.tolist() == run.history().action.tolist()
    assert exported.query("action == 'assigned'")[["note", "headline"]].values.tolist() == [
        ["bo", "mules"]
    ]


def test_a_new_case_is_open_whatever_its_nodes_were_judged_before(run):
    run.judge("benign", nodes=TIP)
    number = run.new_case("a new tip", TIP)
    again = analysis.scan(ratings(clique(FIRST)), previous=run)
    assert again.casebook.verdicts().review_of(again.case(number)) == ("", TIP)
    again.judge("benign", nodes=TIP)
    assert again.casebook.verdicts().review_of(again.case(number)) == ("benign", [])


def test_a_discarded_case_leaves_only_its_history(run):
    found, number = run.cases(), run.new_case("a slip", TIP)
    run.judge("suspicious", case=number)
    with run.deciding("ann", case := run.case(number)) as deciding:
        deciding.discard(case)
    assert (run.cases(), verdict_of(run)) == (found, {})
    assert run.history().action.iloc[-1] == "discarded"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda run, _: run.new_case(" ", TIP), "Give it a title"),
        (lambda run, _: run.new_case(7, TIP), "is text"),
        (lambda run, _: run.new_case("x" * 201, TIP), "200 characters"),
        (lambda run, _: run.new_case("tip", ["nobody"]), "no node 'nobody'"),
        (lambda run, _: run.change_case(99999999999, summary="x"), "no case"),
        (lambda run, own: run.change_case(own, add="n9", title=""), "Give it a title"),
        (lambda run, own: run.change_case(own, add="n9", remove="n10"), "has no node 'n10'"),
        (lambda run, own: run.change_case(own, summary="\ud800"), "not valid text"),
    ],
)
def test_what_is_refused_saves_nothing(run, call, words):
    own = run.new_case("tip", TIP)
    with pytest.raises(InputError, match=words):
        call(run, own)
    assert set(run.history().action) == {"opened"}


def test_the_stored_form_of_case_files(tmp_path):
    run = analysis.Run(shutil.copytree(FIXTURES / "run-v4", tmp_path / "run"))
    shutil.copy(FIXTURES / "casebook-v1-files.sqlite", run.path / "casebook.sqlite")
    first, *_, own = run.all_cases()
    assert (first.headline, first.file.owner, list(first.placed)) == ("Zoë's find", "bo", ["hub"])
    assert (own.headline, own.file.summary, own.nodes) == ("A tip", "Two\nlines", ["hub"])
    (view,) = own.file.views
    assert isinstance(view, SavedView)
    assert (view.title, view.columns, view.address) == (
        "Around hub",
        {"hub": 0},
        {"from": '["hub"]'},
    )
