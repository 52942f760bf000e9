"""The casebook's file: what it keeps, for whom, and what it survives."""

import io
import json
import os
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import analysis
from analysis.cases.deciding import system_user
from analysis.reading.name_lists import names_to_ignore
from analysis.store import previous, run_folder
from analysis.store.decision_log import CASEBOOK, name_hash
from analysis.store.exports import case_nodes_csv
from furl import InputError
from tests.analysis.cases.logs import case_with, clique, names, ratings, verdict_of
from tests.support import FIXTURES

PAIRS = [(f"n{number}", "hub") for number in range(30)]
FIRST, SECOND = names("first", 16), names("second", 13)


@pytest.fixture
def run(tmp_path):
    return analysis.scan(PAIRS, tmp_path / "run")


def rows(frame, *columns):
    return list(frame[list(columns)].itertuples(index=False, name=None))


def test_the_history_says_who_did_what_and_when(run):
    columns = ["at", "by", "action", "node", "case", "verdict", "note"]
    assert (list(run.history()), len(run.history())) == (columns, 0)
    start = pd.Timestamp.now("UTC").floor("s")
    run.judge("suspicious", nodes=["n1", "n2"], note="a tip", by="Zoë")
    run.judge("benign", nodes="n1")
    run.judge(None, nodes="n2", by="bo")
    history = run.history()
    assert rows(history, "by", "action", "node", "verdict", "note") == [
        ("Zoë", "judged", "n1", "suspicious", "a tip"),
        ("Zoë", "judged", "n2", "suspicious", "a tip"),
        (system_user(), "judged", "n1", "benign", ""),
        ("bo", "withdrawn", "n2", "", ""),
    ]
    assert history["at"].is_monotonic_increasing
    assert history["at"][0] >= start
    assert rows(run.verdicts(), "node", "verdict", "by") == [
        ("n1", "benign", system_user()),
        ("n2", "", "Zoë"),
    ]


def test_a_later_decision_wins_though_its_clock_is_behind(run, monkeypatch):
    run.judge("suspicious", nodes="n1")
    monkeypatch.setattr(time, "time_ns", lambda: 10**18)
    run.judge("benign", nodes="n1")
    assert verdict_of(run) == {"n1": "benign"}


def test_notes_that_meet_are_both_kept(run, tmp_path):
    other = analysis.scan(PAIRS, tmp_path / "other")
    run.judge("benign", nodes="n1", note="ticket 12")
    other.judge("benign", nodes="n1", note="ticket 123")
    joined = analysis.scan(PAIRS, run.path, previous=other, overwrite=True)
    assert joined.verdicts().note.tolist() == ["ticket 12 / ticket 123"]


def test_writers_at_the_same_time_lose_nothing(run):
    def judge(name):
        analysis.Run(run.path).judge("benign", nodes=name)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(judge, (name for name, _ in PAIRS)))
    assert verdict_of(run) == {name: "benign" for name, _ in PAIRS}


def test_reading_writes_nothing_and_a_copy_is_its_own(run, tmp_path):
    run.judge("benign", nodes="n1")
    copy = analysis.Run(shutil.copytree(run.path, tmp_path / "copy"))
    before = {path: path.read_bytes() for path in run.path.iterdir()}
    copy.judge("suspicious", nodes="n1")
    assert (verdict_of(run), len(run.history())) == ({"n1": "benign"}, 1)
    assert {path: path.read_bytes() for path in run.path.iterdir()} == before
    shutil.copy(copy.path / CASEBOOK, run.path)  # as from a backup
    assert verdict_of(run) == {"n1": "suspicious"}


@pytest.mark.parametrize("kept_bytes", [0, 50, 5000])
def test_a_damaged_casebook_is_refused_and_left_alone(run, tmp_path, kept_bytes):
    run.judge("benign", nodes="n1")
    path = run.path / CASEBOOK
    path.write_bytes(content := path.read_bytes()[:kept_bytes])
    other = analysis.scan(PAIRS, tmp_path / "other")
    for action in (
        run.verdicts,
        lambda: run.judge("benign", nodes="n2"),
        lambda: analysis.scan(PAIRS, previous=run),
        lambda: analysis.scan(PAIRS, run.path, previous=other, overwrite=True),
    ):
        with pytest.raises(InputError, match="damaged"):
            action()
    analysis.scan(PAIRS, run.path, overwrite=True)
    assert path.read_bytes() == content


def test_a_later_format_is_refused(run):
    run.judge("benign", nodes="n1")
    with closing(sqlite3.connect(run.path / CASEBOOK)) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="later furlscope"):
        run.verdicts()


def test_a_deleted_run_takes_no_decision_and_stays_deleted(run):
    run.judge("benign", nodes="n1")
    shutil.rmtree(run.path)
    with pytest.raises(InputError, match=r"deleted|not a run"):
        run.judge(None, nodes="n1", note="too late")
    assert not run.path.exists()


def test_the_previous_run_may_be_judged_or_deleted_during_a_scan(run):
    def source(meanwhile):
        meanwhile()
        yield from PAIRS

    run.judge("benign", nodes="n1")
    later = analysis.scan(source(lambda: run.judge("benign", nodes="n2")), previous=run)
    assert set(verdict_of(later)) == {"n1", "n2"}
    later = analysis.scan(source(lambda: shutil.rmtree(run.path)), previous=run)
    assert set(verdict_of(later)) == {"n1", "n2"}


@pytest.mark.parametrize(
    "lost", ["findings.json", "summary.json", "findings.json cases.json case-memory.json"]
)
def test_overwriting_a_damaged_run_keeps_each_decision_with_its_case(lost, tmp_path):
    old = analysis.scan(ratings(clique(SECOND)))
    log = ratings(clique(SECOND), clique(FIRST))
    run = analysis.scan(log, tmp_path / "run", previous=old)
    ids = {name: case_with(run, name)["id"] for name in (FIRST[0], SECOND[0])}
    run.judge("suspicious", case=ids[SECOND[0]], note="ticket 12")
    for name in lost.split():
        (run.path / name).write_bytes((run.path / name).read_bytes()[:40])
    run = analysis.scan(log, run.path, overwrite=True)
    assert case_with(run, SECOND[0])["id"] == ids[SECOND[0]]
    if "cases.json" not in lost:
        assert case_with(run, FIRST[0])["id"] == ids[FIRST[0]]
    assert run.casebook.verdicts().note_on(run.case(ids[SECOND[0]])) == "ticket 12"
    run.judge(None, case=ids[SECOND[0]])
    assert set(run.verdicts().verdict) == {""}


def test_joining_runs_whose_ids_differ_keeps_each_decision_with_its_case(tmp_path):
    log = ratings(clique(SECOND), clique(FIRST))
    ours = analysis.scan(ratings(clique(SECOND)), tmp_path / "ours")
    theirs = analysis.scan(log, tmp_path / "theirs")
    was, now = (case_with(run, SECOND[0])["id"] for run in (ours, theirs))
    assert was == case_with(theirs, FIRST[0])["id"] != now
    ours.judge("benign", case=was, note="ours")
    elsewhere = analysis.Run(shutil.copytree(ours.path, tmp_path / "elsewhere"))
    theirs.judge("suspicious", case=was, note="theirs")
    run = analysis.scan(log, ours.path, previous=theirs, overwrite=True)
    assert set(rows(run.verdicts(), "case", "note")) == {(now, "ours"), (was, "theirs")}
    assert f"It was case {was}." in set(run.history().note)
    elsewhere.judge(None, case=was)  # under the id that it has there
    run = analysis.scan(log, elsewhere.path, previous=run, overwrite=True)
    assert verdict_of(run) == dict.fromkeys(FIRST, "suspicious") | dict.fromkeys(SECOND, "")


# Two cliques with three nodes in common, and a third, whose presence shifts their ids.
SHARED = names("shared", 3)
LEFT, RIGHT = [*names("left", 15), *SHARED], [*names("right", 13), *SHARED]
OVERLAPPING = clique(LEFT), clique(RIGHT, day=20)


@pytest.fixture
def rivals(tmp_path):
    """Two runs, in which the left clique's id of one is the right clique's of the other."""
    first = analysis.scan(ratings(clique(FIRST)))
    ours = analysis.scan(ratings(*OVERLAPPING), tmp_path / "ours", previous=first)
    theirs = analysis.scan(ratings(*OVERLAPPING), tmp_path / "theirs")
    assert id_of(ours, LEFT) == id_of(theirs, RIGHT)
    assert all(set(SHARED) <= set(case_with(ours, one[0])["nodes"]) for one in (LEFT, RIGHT))
    return ours, theirs


def id_of(run, members):
    return case_with(run, members[0])["id"]


def join(ours, theirs):
    return analysis.scan(ratings(*OVERLAPPING), ours.path, previous=theirs, overwrite=True)


@pytest.mark.parametrize("right_in", [0, 1], ids=["both judged in one run", "one in each"])
@pytest.mark.parametrize("taken_back", ["left", "right"])
def test_cases_that_share_nodes_keep_their_own_decisions_in_a_join(rivals, right_in, taken_back):
    rivals[0].judge("benign", case=id_of(rivals[0], LEFT), note="left")
    rivals[right_in].judge("suspicious", case=id_of(rivals[right_in], RIGHT), note="right")
    run = join(*rivals)
    for members, note in ((LEFT, "left"), (RIGHT, "right")):
        assert run.casebook.verdicts().note_on(run.case(id_of(run, members))) == note
    gone, kept = (LEFT, RIGHT) if taken_back == "left" else (RIGHT, LEFT)
    run.judge(None, case=id_of(run, gone))
    verdict = "benign" if kept is LEFT else "suspicious"
    assert verdict_of(run) == dict.fromkeys(gone, "") | dict.fromkeys(kept, verdict)


def test_a_later_withdrawal_counts_though_its_run_had_another_id_for_the_case(rivals):
    ours, theirs = rivals
    ours.judge("benign", case=id_of(ours, LEFT))
    theirs.judge(None, case=id_of(theirs, LEFT))
    assert not verdict_of(join(*rivals))


def test_an_open_run_judges_a_case_only_while_that_keeps_its_id(rivals):
    ours, number = rivals[0], id_of(rivals[0], LEFT)
    analysis.scan(ratings(*OVERLAPPING), ours.path, overwrite=True)
    ours.judge("benign", case=number)
    run = join(*rivals)
    with pytest.raises(InputError, match="no longer the same case"):
        ours.judge("suspicious", case=number)
    assert verdict_of(run) == dict.fromkeys(LEFT, "benign")


@pytest.mark.parametrize("judged_in", [0, 1], ids=["the replaced run", "the previous run"])
def test_what_is_decided_as_a_scan_ends_reaches_its_case(rivals, judged_in, monkeypatch):
    late = rivals[judged_in]
    monkeypatch.setattr(
        run_folder, "_flush_to_disk", lambda _: late.judge("benign", case=id_of(late, LEFT))
    )
    run = join(*rivals)
    assert set(rows(run.verdicts(), "node", "case")) == {(name, id_of(run, LEFT)) for name in LEFT}


def test_the_previous_run_may_be_overwritten_as_it_is_read(run, monkeypatch):
    legacy_of, scans = previous._legacy_of, [PAIRS]

    def overtaken(opened):
        if scans:
            analysis.scan(scans.pop(), run.path, overwrite=True)
        return legacy_of(opened)

    run.judge("benign", nodes="n1")
    monkeypatch.setattr(previous, "_legacy_of", overtaken)
    assert verdict_of(analysis.scan(PAIRS, previous=run)) == {"n1": "benign"}


@pytest.mark.parametrize("name", ["", "summary.json", "verdicts.json", "known-lists", CASEBOOK])
def test_a_private_run_is_not_called_damaged(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = shutil.copytree(FIXTURES / "run-v3-cases", Path("run"))
    shutil.copytree(FIXTURES / "known-list-v1", path, dirs_exist_ok=True)
    analysis.Run(path).history()  # which imports all that it needs
    (path / CASEBOOK).touch()
    for each in (tmp_path, *tmp_path.rglob("*")):
        each.chmod(0o755)
    (path / name).chmod(0)
    user = os.getuid()
    os.seteuid(user or 65534)  # root may read anything
    try:
        with pytest.raises(InputError, match=r"permission denied.* chmod -R g\+rX run"):
            analysis.Run(path).history()
    finally:
        os.seteuid(user)
        (path / name).chmod(0o755)


@pytest.mark.parametrize("how", ["previous", "overwrite"])
def test_a_case_is_new_or_grown_until_it_is_reviewed(how, tmp_path):
    def again(run):
        log = ratings(clique(SECOND), clique(names("first", 24)))
        if how == "previous":
            return analysis.scan(log, previous=run)
        return analysis.scan(log, run.path, overwrite=True)

    def statuses(run):
        return [case_with(run, name)["status"] for name in (SECOND[0], FIRST[0])]

    run = analysis.scan(ratings(clique(FIRST)), tmp_path / "run")
    for _ in range(3):
        run = again(run)
        assert statuses(run) == ["new", "grown"]
    run.judge("suspicious", case=case_with(run, SECOND[0])["id"])
    run = again(run)
    assert statuses(run) == ["same", "grown"]
    run.judge("benign", case=case_with(run, FIRST[0])["id"])
    assert statuses(again(run)) == ["same", "same"]


def test_ignored_nodes_carry_over_in_a_file_that_the_command_line_reads(run):
    ignored = ["007", "Lee, Ann", '"Ace"', 'the "Ace"', "#1", "Zoë", "@bo", "'@al", "x;=1"]
    pairs = [(name, "hub") for name in [*ignored, "gone", "stays"]]
    with run.casebook.deciding("ann") as deciding:
        deciding.ignore([*ignored, "gone"], on=True)
        deciding.ignore(["gone", "never there"], on=False)
    later = analysis.scan(pairs, previous=run)
    assert list(later.casebook.verdicts().ignored.values()) == ignored
    assert len(names_to_ignore(later.path / "ignore-next.txt")) == len(ignored)
    left = analysis.scan(pairs, ignore=later.path / "ignore-next.txt")
    assert set(left.nodes().node) == {"hub", "gone", "stays"}
    with pytest.raises(InputError, match="one name a line"), run.casebook.deciding("") as deciding:
        deciding.ignore(["a\nb"], on=True)
    assert list(run.casebook.verdicts().ignored.values()) == ignored


def test_what_an_earlier_release_stored_moves_in_once_with_its_times_and_no_author(tmp_path):
    run = analysis.Run(shutil.copytree(FIXTURES / "run-v3-cases", tmp_path / "run"))
    shutil.copytree(FIXTURES / "known-list-v1", run.path, dirs_exist_ok=True)
    (run.path / "ignore-next.txt").write_bytes(b"\xef\xbb\xbfn1\r\n\r\nn2")
    stored = json.loads((run.path / "verdicts.json").read_text())["nodes"]
    history, export = run.history(), case_nodes_csv(run)
    assert set(history.by) == {""}
    assert set(history.node) == {*stored, "ann", "Zoë", "n1", "n2"}
    assert set(history["at"][history.action == "judged"]) == {pd.Timestamp(stored["n1"]["saved"])}

    following = analysis.scan(PAIRS, tmp_path / "following", previous=run)
    run.casebook.absorb([])
    assert (run.path / "verdicts.json.migrated").exists()
    assert (run.history().equals(history), case_nodes_csv(run)) == (True, export)
    joined = analysis.scan(PAIRS, following.path, previous=run, overwrite=True)
    assert joined.history().equals(history)
    assert list(joined.casebook.verdicts().ignored.values()) == ["n1", "n2"]


@pytest.mark.parametrize(
    "left",
    [{}, {"notes": {"1": "a ring"}}, {"notes": {"": "phoned"}}, {"ticks": {"1": True}}],
    ids=["nothing", "its case's note", "its own note", "a tick"],
)
@pytest.mark.parametrize("source", ["1", ""], ids=["with a case", "singly"])
def test_a_verdict_that_an_earlier_release_took_back_stays_so(left, source, tmp_path):
    entries = [left | {"verdicts": {source: "benign"}}, left]
    for day, entry in enumerate(entries, 1):
        nodes = {"n1": entry | {"saved": f"2026-01-0{day}T00:00:00+00:00"}}
        stored = {"format_version": 2, "nodes": nodes, "unplaced": []}
        path = analysis.scan(PAIRS, tmp_path / str(day)).path
        (path / "verdicts.json").write_text(json.dumps(stored))
    run = analysis.scan(PAIRS, tmp_path / "1", previous=tmp_path / "2", overwrite=True)
    assert not any(run.verdicts().verdict)


def test_the_stored_form_of_version_1():
    run = analysis.Run(FIXTURES / "run-v4")
    assert run.history().to_csv(index=False) == (FIXTURES / "run-v4-history.csv").read_text("utf-8")
    stored_rows = pd.read_csv(FIXTURES / "run-v4-cases.csv")
    assert pd.read_csv(io.BytesIO(case_nodes_csv(run)))[list(stored_rows)].equals(stored_rows)
    with closing(sqlite3.connect(f"{(run.path / CASEBOOK).as_uri()}?mode=ro", uri=True)) as stored:
        hashes = dict(stored.execute("SELECT name, hash FROM nodes"))
    assert hashes == {name: name_hash(name) for name in hashes}
