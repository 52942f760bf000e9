"""Verdicts follow the nodes into the next run, and each case is new, grown or the same."""

import json
from itertools import accumulate, pairwise

import pytest

import analysis
from analysis.cases.case import group_into_cases
from analysis.cases.memory import CaseMemory, KnownCase
from analysis.cases.queue import in_queue_order
from analysis.settings import Settings
from analysis.watch.options import WatchOptions
from analysis.watch.watching import watch
from furl import InputError
from tests.analysis.cases.logs import case_with, clique, names, ratings, star, verdict_of
from tests.analysis.findings.test_matching import finding
from tests.support import ROOT, furlscope, published, wait_until

STAYS, GROWS, GOES, COMES = (
    names("stays", 14),
    names("grows", 20),
    names("goes", 15),
    names("c", 13),
)
LAST_WEEK = clique(STAYS), clique(GROWS[:14], 40), clique(GOES, 20)
THIS_WEEK = clique(STAYS), clique(GROWS, 40), clique(COMES, 80)


def judged_last_week(folder):
    run = analysis.scan(ratings(*LAST_WEEK), folder)
    run.judge("benign", case=case_with(run, STAYS[0])["id"], note="a family")
    run.judge("benign", case=case_with(run, GROWS[0])["id"])
    run.judge("suspicious", case=case_with(run, GOES[0])["id"], note="closed")
    return run


@pytest.mark.parametrize("how", ["previous", "overwrite"])
def test_the_next_run(how, tmp_path):
    old = judged_last_week(tmp_path / "old")
    ids = {name: case_with(old, name)["id"] for name in (STAYS[0], GROWS[0], GOES[0])}
    verdicts, last_id = old.verdicts(), len(old.cases())
    if how == "previous":
        run = analysis.scan(ratings(*THIS_WEEK), tmp_path / "new", previous=old)
    else:
        run = analysis.scan(ratings(*THIS_WEEK), old.path, overwrite=True)
    assert run.verdicts().equals(verdicts)
    stays, grows, comes = (case_with(run, nodes[0]) for nodes in (STAYS, GROWS, COMES))
    assert (stays["status"], grows["status"], comes["status"]) == ("same", "grown", "new")
    assert (stays["id"], grows["id"]) == (ids[STAYS[0]], ids[GROWS[0]])
    assert comes["id"] > last_id
    assert set(grows["newcomers"]) == set(GROWS[14:])
    assert ids[GOES[0]] in [gone.number for gone in run.case_list.gone]
    stored, cases = run.casebook.verdicts(), in_queue_order(run.case_list.cases())
    assert [case.number for case in cases if stored.is_settled(case)] == [stays["id"]]
    assert stored.review_of(run.case(grows["id"]))[:2] == ("", grows["newcomers"])
    statuses = [case.status for case in cases]
    assert statuses == sorted(statuses, key=["new", "grown", "same"].index)


@pytest.mark.parametrize(("before", "after"), [(16, 17), (16, 21), (15, 20), (12, 30), (20, 14)])
def test_a_case_has_grown_if_a_quarter_of_it_is_new(before, after):
    old = analysis.scan(ratings(clique(names("m", before))))
    old.judge("benign", case=case_with(old, "m0")["id"])
    run = analysis.scan(ratings(clique(names("m", after))), previous=old)
    case = run.case(case_with(run, "m0")["id"])
    grown = after - before >= after / 4
    assert case.status == ("grown" if grown else "same")
    assert run.casebook.verdicts().is_settled(case) != grown


@pytest.mark.parametrize(("parts", "newcomers"), [([12, 8], 8), ([1] * 20, 0), ([12, *[1] * 8], 0)])
def test_a_case_grows_by_a_group_that_it_takes_in_but_not_by_lone_nodes(parts, newcomers):
    bounds = pairwise(accumulate(parts, initial=0))
    earlier = [finding("group" if b - a > 1 else "red", range(a, b)) for a, b in bounds]
    memory = CaseMemory().following(
        [*map(KnownCase.of, CaseMemory().applied(group_into_cases(earlier)))]
    )
    (case,) = memory.applied(group_into_cases([finding("group", range(20))]))
    assert (case.status, len(case.newcomers)) == ("grown" if newcomers else "same", newcomers)


def test_slow_growth_brings_a_benign_case_back():
    run = analysis.scan(ratings(clique(names("m", 16))))
    run.judge("benign", case=(number := case_with(run, "m0")["id"]))
    settled = []
    for size in (18, 20, 22):
        run = analysis.scan(ratings(clique(names("m", size))), previous=run)
        settled.append(run.casebook.verdicts().is_settled(run.case(number)))
    assert settled == [True, True, False]


@pytest.mark.parametrize("verdict", ["suspicious", "benign"])
def test_a_case_that_comes_back_has_its_id_and_its_verdict(verdict):
    first = analysis.scan(ratings(*LAST_WEEK))
    first.judge(verdict, case=(number := case_with(first, GOES[0])["id"]))
    without = analysis.scan(ratings(*THIS_WEEK), previous=first)
    again = analysis.scan(ratings(*LAST_WEEK), previous=without)
    assert (case_with(again, GOES[0])["id"], verdict_of(again)) == (number, verdict_of(first))
    case = again.case(number)
    assert (case.status, again.casebook.verdicts().is_settled(case)) == ("new", verdict == "benign")


def test_a_suspicious_case_does_not_vanish_into_a_benign_one():
    large, small = names("large", 30), names("small", 12)
    old = analysis.scan(ratings(clique(large), clique(small)))
    old.judge("benign", case=case_with(old, large[0])["id"])
    old.judge("suspicious", case=case_with(old, small[0])["id"])
    run = analysis.scan(ratings(clique(large + small)), previous=old)
    assert not run.casebook.verdicts().is_settled(run.case(case_with(run, small[0])["id"]))


def test_scanning_a_week_again_keeps_its_own_review(tmp_path):
    old = judged_last_week(tmp_path / "old")
    run = analysis.scan(ratings(*THIS_WEEK), tmp_path / "new", previous=old)
    run.judge(None, case=case_with(run, STAYS[0])["id"])
    run.judge("suspicious", case=case_with(run, COMES[0])["id"], nodes=COMES[:8], note="eight")
    cases, verdicts = run.cases(), run.casebook.verdicts()
    again = analysis.scan(ratings(*THIS_WEEK), run.path, previous=old, overwrite=True)
    assert (again.cases(), again.casebook.verdicts()) == (cases, verdicts)


def weaker_case(run):
    own = {case["id"] for case in run.cases()}
    return next(case for case in run.cases(1.25) if case["id"] not in own)


def test_a_case_reviewed_at_another_sensitivity_keeps_its_id(watching, tmp_path):
    source = tmp_path / "edges"
    source.write_bytes((ROOT / "data/payments.csv").read_bytes())
    watching()
    run = published(tmp_path / "run", records := len(source.read_text().splitlines()) - 1)
    weak = weaker_case(run)
    run.judge("benign", case=weak["id"], note="seen")
    header, row = source.read_text().splitlines()[:2]
    cells = dict(zip(header.split(","), row.split(","), strict=True))
    more = [(cells | {"payer": u, "payee": v}).values() for u, v, *_ in clique(COMES)]
    with source.open("a") as file:
        file.write(rows(more))
    watched = published(tmp_path / "run", records + len(more))
    for later in (watched, analysis.scan(source, previous=watched)):
        case = later.case(weak["id"])
        assert case.nodes == weak["nodes"]
        assert later.casebook.verdicts().note_on(case) == "seen"


def test_with_both_previous_and_overwrite_no_verdict_is_lost(tmp_path):
    old = judged_last_week(tmp_path / "old")
    replaced = analysis.scan(ratings(star("hub", 150)), tmp_path / "new")
    replaced.judge("benign", case=case_with(replaced, "hub")["id"], note="a shop")
    run = analysis.scan(ratings(*THIS_WEEK), replaced.path, previous=old.path, overwrite=True)
    assert verdict_of(run) == verdict_of(old) | {"hub": "benign"}
    assert set(run.verdicts().note) == {"", "a family", "closed", "a shop"}


@pytest.mark.parametrize(("name", "stays"), [("origin.json", False), ("mine.txt", True)])
def test_overwriting_drops_the_old_runs_upload_but_not_a_users_folder(name, stays, tmp_path):
    run = analysis.scan([("a", "b")], tmp_path / "run")
    (run.path / "source").mkdir()
    (run.path / "source" / name).write_text("{}")
    analysis.scan([("a", "c")], run.path, overwrite=True)
    assert (run.path / "source").exists() == stays


def test_a_wrong_previous_run_is_refused_before_the_work(tmp_path):
    with pytest.raises(InputError, match=r"--previous: .* is not a run"):
        analysis.scan(tmp_path / "absent.csv", tmp_path / "new", previous=tmp_path / "typo")
    with pytest.raises(InputError, match="a run or its path"):
        analysis.scan([("a", "b")], previous=3)
    assert not any(tmp_path.iterdir())


def test_the_commands_summary_goes_by_cases(tmp_path):
    old = judged_last_week(tmp_path / "old")
    ratings(*THIS_WEEK).to_csv(tmp_path / "log.csv", index=False)
    done = furlscope("scan", tmp_path / "log.csv", "-o", tmp_path / "new", "--previous", old.path)
    lines = [line.strip() for line in done.stdout.splitlines() if line.startswith("  case")]
    assert "(new)" in lines[0]
    assert any("(grown): grows" in line for line in lines)
    assert ": goes" in done.stdout.partition("No longer found:\n")[2].splitlines()[0]
    assert "stays" not in done.stdout
    assert "1 judged benign before, and not grown, left the queue." in done.stdout


def rows(*plants):
    return "".join(",".join(map(str, row)) + "\n" for plant in plants for row in plant)


def joining(members, count):
    return [row for row in clique(members) if row[1] in members[-count:]]


def test_in_a_watch_a_verdict_stays_as_a_group_grows(watching, tmp_path):
    members, source = names("m", 24), tmp_path / "edges"
    log = ratings(clique(members[:16]))
    log.to_csv(source, index=False)
    watching()
    run = published(tmp_path / "run", records := len(log))
    number = case_with(run, "m0")["id"]
    assert case_with(run, "m0")["status"] == "new"
    run.judge("benign", case=number)
    for size, count, status, verdict in ((17, 1, "same", "benign"), (24, 7, "grown", "")):
        more = [*joining(members[:size], count), *clique(names(f"big{size}-", size + 10))]
        with source.open("a") as file:
            file.write(rows(more))
        run = published(tmp_path / "run", records := records + len(more))
        case = run.case(number)
        assert (set(case.nodes), case.status) == (set(members[:size]), status)
        assert run.casebook.verdicts().review_of(case).verdict == verdict
        assert verdict_of(run) == dict.fromkeys(members[:16], "benign")
    wait_until(lambda: json.loads((run.path / "cases.json").read_text()) == run.cases())


def test_a_resumed_watch_compares_with_where_it_stopped(tmp_path):
    def watched():
        source, options = str(tmp_path / "log.csv"), WatchOptions(until_idle=0.01)
        return watch(source, tmp_path / "run", Settings.of(), options, print, print)

    ratings(clique(STAYS), clique(GROWS[:14])).to_csv(tmp_path / "log.csv", index=False)
    before = {name: case_with(watched(), name)["id"] for name in (STAYS[0], GROWS[0])}
    run = watched()
    assert case_with(run, STAYS[0])["status"] == "new"  # as nobody has reviewed it
    for number in before.values():
        run.judge("suspicious", case=number)
    with (tmp_path / "log.csv").open("a") as file:
        file.write(rows(joining(GROWS, 6), clique(COMES)))
    run = watched()
    assert {name: case_with(run, name)["id"] for name in before} == before
    statuses = [case_with(run, nodes[0])["status"] for nodes in (STAYS, GROWS, COMES)]
    assert statuses == ["same", "grown", "new"]
