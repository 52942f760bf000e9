"""A watch past its caps: what it still confirms, what it forgets, and its windows."""

import json
import shutil
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.detectors.flags import flag_finding
from analysis.detectors.groups import group_finding
from analysis.findings.kinds import EPISODE, GROUP
from analysis.settings import Settings
from analysis.store.graphml import case_graphml
from analysis.streams import following
from analysis.watch.options import WatchOptions
from analysis.watch.output import announcer as announcing
from analysis.watch.output import files as board
from analysis.watch.output.announcer import Announcer
from analysis.watch.output.files import WatchFiles
from analysis.watch.scheduler import AnalysisScheduler
from analysis.watch.watching import watch
from benchmarks.synthetic import as_text
from furl.graph.rows import Span
from furlscope.report.run_report import report_html
from furlscope.widgets import live_panels
from tests.analysis.detectors.episodes.test_episodes import DAY, MEMBERS, START, with_clique
from tests.furlscope.tab import tables
from tests.support import (
    FIXTURES,
    address_of,
    alerts_in,
    append,
    drawn,
    furlscope,
    published,
    text_of,
    wait_until,
)

CLIQUE = [f"n{i}" for i in range(4000, 4030)]


def watched(log, folder, cap="1GB", **settings):
    folder.mkdir(exist_ok=True)
    log.to_csv(folder / "log.csv", index=False)
    lines, options = [], WatchOptions(cap, until_idle=0.01)
    run = watch(
        str(folder / "log.csv"),
        folder / "run",
        Settings.of(**settings),
        options,
        lines.append,
        print,
    )
    return run, list(map(json.loads, lines))


def passing(records=60_000):
    """Names come and go, and a clique forms a fifth of the way in."""
    random = np.random.default_rng(0)
    ends = np.arange(records)[:, None] // 3 + random.integers(400, size=(records, 2))
    log = pd.DataFrame("n" + ends.astype(str).astype(object), columns=["u", "v"])
    clique = pd.DataFrame(combinations(CLIQUE, 2), columns=["u", "v"])
    log = pd.concat([log[: records // 5], clique, log[records // 5 :]], ignore_index=True)
    return log.assign(time=START + log.index, memo="row " + log.index.astype(str))


@pytest.fixture(scope="module")
def forgetful(tmp_path_factory):
    return watched(passing(), tmp_path_factory.mktemp("watch"), "600kB", memory="271MB", buffer=500)


def test_what_forms_in_the_journal_is_announced_once_and_exact_for_its_span(forgetful):
    log, (_, alerts) = passing(), forgetful
    (alert,) = (own for own in alerts if {*own.get("core", [own.get("node")])} & {*CLIQUE})
    assert (sorted(alert["core"]), alert["confirmed"], alert["evidence"]) == (
        CLIQUE,
        True,
        "recent",
    )
    start, end = (pd.Timestamp(alert[name]).timestamp() for name in ("start", "end"))
    graph = nx.from_pandas_edgelist(log[log.time.between(start, end) & (log.u != log.v)], "u", "v")
    assert START < start < end < log.time.max()
    assert graph.subgraph(CLIQUE).size() == 435 - alert["missing_edges"]


def test_an_episode_and_its_records_outlast_the_journal_and_its_nodes(forgetful, runs):
    run, log = forgetful[0], passing()
    (found,) = (own for own in run.findings(kind=EPISODE) if own.shape == "group")
    assert sorted(found.nodes) == CLIQUE
    assert set(CLIQUE) - set(run.nodes().node)
    with pytest.warns(UserWarning, match="newest records"):
        records = run.records(*CLIQUE)
    own = log[log.u.isin(CLIQUE) & log.v.isin(CLIQUE) & (log.u != log.v)]
    assert records[["source", "target", "memo"]].to_numpy().tolist() == (
        own[["u", "v", "memo"]].to_numpy().tolist()
    )
    (case,) = (case for case in run.case_list.cases() if found in case.findings)
    assert nx.parse_graphml(case_graphml(run, case, found.span)).to_undirected().size() == 435
    assert own.memo.iloc[0] in report_html(run).decode()
    shutil.copytree(run.path, runs / "run")
    assert case.number in tables(drawn("timeline", run="run"))[0].Case.tolist()
    for page in ("live", "overview", "cases"):
        app = drawn(page, run="run", **address_of(run, EPISODE, found.number))
        assert not app.error
        assert found.title in text_of(app)


def test_forgetting_is_told_and_keeps_the_totals(forgetful):
    summary, log = forgetful[0].summary, passing()
    assert summary.nodes < 5000 < summary.forgotten
    assert summary.nodes + summary.forgotten == pytest.approx(len({*log.u, *log.v}), rel=0.01)
    assert f"{summary.forgotten:,} longest unseen nodes were forgotten" in " ".join(summary.notes)
    assert summary.edges == pytest.approx(len(log), rel=0.03)
    with pytest.warns(UserWarning, match="newest records"):
        assert forgetful[0].records(log.u.iloc[-1]).memo.iloc[-1] == log.memo.iloc[-1]


def test_forgetting_others_changes_nothing_for_the_nodes_that_stay(tmp_path):
    """Their edges repeat throughout, so new ids that changed the hashes would count them anew."""
    lasting = pd.DataFrame(list(combinations(range(60), 2)), columns=["u", "v"]).astype(str)
    parts = np.array_split(passing(30_000)[["u", "v"]].to_numpy(), 20)
    log = pd.concat(
        own for part in parts for own in (lasting, pd.DataFrame(part, columns=["u", "v"]))
    )
    small, _ = watched(log, tmp_path / "small", "200kB", memory="271MB", buffer=500)
    large, _ = watched(log, tmp_path / "large", "200kB", buffer=500)
    assert small.summary.forgotten > large.summary.forgotten == 0
    for run in (small, large):
        assert run.nodes().node[:60].tolist() == list(map(str, range(60)))
    assert small.nodes().degree[:60].equals(large.nodes().degree[:60])
    assert small.nodes().triangles[:60].sum() == pytest.approx(
        large.nodes().triangles[:60].sum(), rel=0.1
    )


@pytest.mark.parametrize("method", ["furl-mxb", "furl-sx"])
def test_a_buffer_that_holds_too_many_names_shrinks(method, tmp_path):
    run, _ = watched(passing(30_000), tmp_path, memory="273MB", buffer=20_000, method=method)
    assert run.summary.buffer < 20_000
    assert "the buffer has shrunk from 20,000" in " ".join(run.summary.notes)


def test_repeats_do_not_end_a_whole_journal(tmp_path):
    log = pd.concat([passing(2000)[["u", "v"]]] * 20)
    run, _ = watched(log, tmp_path, "60kB", buffer=100)
    assert run.summary.evidence == "all"
    assert run.nodes().degree.equals(analysis.count(log).degree)


@pytest.mark.parametrize("settings", [{"window": "auto"}, {"window_records": 400}], ids=str)
def test_a_replay_finds_what_a_scan_finds(settings, tmp_path):
    log = with_clique() if "window" in settings else with_clique().sort_values("time")
    run, alerts = watched(log, tmp_path, **settings)
    assert run.episodes() == analysis.scan(tmp_path / "log.csv", **settings).episodes() != []
    (alert,) = (own for own in alerts if own["kind"] == "group")
    assert sorted(map(int, alert["core"])) == MEMBERS


def test_windows_go_on_past_the_journal_and_late_records_are_counted(tmp_path):
    wheel = [(7, spoke) for spoke in range(300, 345)] + [(s, s + 1) for s in range(300, 344)]
    wheels = [
        pd.DataFrame(wheel, columns=["u", "v"]).assign(time=START + d * DAY) for d in (20, 55)
    ]
    log = pd.concat([with_clique(), *wheels]).sort_values("time", kind="stable")
    expected = analysis.scan(log, window="1d").episodes()
    late = pd.DataFrame({"u": [1, 2], "v": [3, 4], "time": START})
    run, _ = watched(pd.concat([log, late]), tmp_path, "50kB", window="1d", buffer=100)

    def told(episodes):
        return sorted((own["start"], own["kind"], sorted(own["nodes"])) for own in episodes)

    episodes = run.findings(kind=EPISODE)
    in_windows = [episode.exported for episode in episodes if episode.basis == "window"]
    # Whatever else was confirmed in the journal is of those same nodes.
    planted = {name for episode in expected for name in episode["nodes"]}
    assert all(planted.intersection(episode.nodes) for episode in episodes)
    assert told(in_windows) == told(expected)
    assert [kind for _, kind, _ in told(expected)] == ["burst", "group"]
    assert "2 records came after their windows had closed" in " ".join(run.summary.notes)


def test_with_no_times_windows_go_by_arrival(tmp_path):
    run, _ = watched(with_clique()[["u", "v"]][:500], tmp_path, window="1h")
    assert abs(run.records().time.max() - pd.Timestamp.now("UTC")) < pd.Timedelta("1h")
    assert run.timeline.to_pandas().records.max() > 400


def test_the_incremental_check_needs_no_snapshot(watching, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "from analysis.watch import scheduler; scheduler._SNAPSHOT_SECONDS = 1e9"
    )
    from tests import support

    monkeypatch.setitem(support.ENVIRONMENT, "PYTHONPATH", f"{support.ROOT}:{tmp_path}")
    background = np.random.default_rng(0).integers(50_000, size=(100_000, 2))
    append(tmp_path / "edges", as_text(background))
    watching()
    append(tmp_path / "edges", as_text(np.array(list(combinations(range(100, 140), 2)))))
    wait_until((tmp_path / "stdout").read_text)
    (alert,) = alerts_in((tmp_path / "stdout").read_text())
    assert (sorted(map(int, alert["core"])), alert["missing_edges"]) == (list(range(100, 140)), 0)
    assert not (tmp_path / "run/summary.json").exists()


def seen(names, position, kind="group", red_neighbours=()):
    if kind == "group":
        size = len(names)
        return group_finding(
            core=list(range(size)),
            periphery=[],
            names=names,
            core_edges=size * (size - 1) // 2,
            cross_edges=0,
            periphery_edges=0,
            core_ties=[size - 1] * size,
            score=5.0,
        )
    flag = flag_finding(node=0, name=names[0], score=5.0, degree=20, triangles=position, expected=1)
    return replace(flag, figures=flag.figures | {"red_neighbours": red_neighbours})


@pytest.fixture
def announcer(tmp_path):
    (tmp_path / "live").mkdir()
    return Announcer(WatchFiles(tmp_path))


def test_a_forming_clique_is_one_alert(announcer):
    lines = []
    for step in range(40):
        reds = [seen([name], 100 + 10 * step, "red") for name in CLIQUE[: step // 4 + 1]]
        now = reds if step < 20 else [seen(CLIQUE[: min(step - 5, 30)], 100 + 10 * step)]
        announcer.offer(now, step / 2, 100 + 10 * step, None)
        lines += announcer.due(step / 2)
    assert [own["core"] for own in map(json.loads, lines)] == [CLIQUE]


def test_a_flag_keeps_waiting_as_the_journal_is_outgrown(announcer):
    flag = seen(["a"], 100, "red")
    announcer.offer([flag], 0, 100, None)
    announcer.offer([replace(flag, basis="journal", span=Span(0, 1))], 1, 200, None)
    (alert,) = map(json.loads, announcer.due(2, closing=True))
    assert (alert["node"], alert["position"], alert["evidence"]) == ("a", 200, "recent")


def test_a_watch_goes_on_with_the_same_file_by_another_path(tmp_path):
    run, _ = watched(passing(200), tmp_path)
    source, options = str(run.path / "../log.csv"), WatchOptions(until_idle=0.01)
    again = watch(source, run.path, Settings.of(), options, print, print)
    assert again.summary.records == run.summary.records


def test_a_crowd_of_red_nodes_is_one_alert(announcer):
    announcer.offer([seen([name], 1, "red", CLIQUE) for name in CLIQUE], 0, 1, None)
    assert len(list(announcer.due(99))) == 1


def test_the_record_of_alerts_is_bounded(announcer, tmp_path, monkeypatch):
    monkeypatch.setattr(board, "_MAX_LOG_BYTES", 2000)
    monkeypatch.setattr(announcing, "_MAX_REMEMBERED_ALERTS", 20)
    announcer.offer([seen([f"{i}-{j}" for j in range(5)], 1) for i in range(200)], 0, 1, None)
    assert len(list(announcer.due(99))) == 200
    assert len(announcer._announced.entries) == 20
    assert sum(path.stat().st_size for path in (tmp_path / "live").iterdir()) < 4600
    again = Announcer(WatchFiles(tmp_path))
    again.offer([seen([f"{i}-{j}" for j in range(5)], 2) for i in (199, 200)], 0, 2, None)
    assert [json.loads(line)["group"] for line in again.due(99)] == [201]


def test_a_watch_prints_names_as_they_are_and_each_note_once(tmp_path, capsys):
    pairs = [("record@x.org", "b"), ("Record@x.org", "b"), ("b", "NULL"), ("b", "c")]
    run, _ = watched(pd.DataFrame(pairs, columns=["from", "to"]), tmp_path)
    told = capsys.readouterr().out
    assert told.count("--exact-names keeps") == told.count("Left out 1 edge with a blank") == 1
    assert "edge@x.org" not in told
    assert "'record@x.org'" in " ".join(run.summary.naming)


def test_a_version_2_watch_goes_on(tmp_path):
    run = shutil.copytree(FIXTURES / "watch-v2", tmp_path / "run")
    before = analysis.Run(run)
    episodes, records = before.episodes(), before.summary.records
    options = "--buffer", 100, "--journal-cap", "20kB", "--window", "1d"
    done = furlscope("watch", "-", "-o", run, *options, stdin=b"u,v,time\n1,2,1705190400\n")
    assert done.returncode == 0
    assert published(run, records + 1).episodes() == episodes != []


def test_each_alert_opens_its_own_finding(messenger_run):
    groups = messenger_run.findings(kind=GROUP)
    star = next(own for own in messenger_run.findings() if own.kind.name == "green")
    alerts = [{"kind": "group", "group": 1, "core": own.nodes[:-3]} for own in groups[::-1]]
    alerts += [{"kind": "green", "node": star.name}, {"kind": "red", "node": "gone"}]
    alerts = [alert | {"evidence": "all"} for alert in alerts]
    view = SimpleNamespace(findings=messenger_run.findings())
    assert live_panels._findings_of(view, alerts) == [*groups[::-1], star, None]


@pytest.mark.parametrize("seed", [0, 1])
def test_old_hubs_do_not_become_stars_when_their_first_edges_leave(tmp_path, monkeypatch, seed):
    def check_every_batch(scheduler, busy):
        scheduler._collect()
        scheduler._check_new_records(busy)

    monkeypatch.setattr(AnalysisScheduler, "tick", check_every_batch)
    monkeypatch.setattr(following, "CHUNK_BYTES", 100_000)
    edges = np.array(nx.powerlaw_cluster_graph(24_000, 5, 0.6, seed=seed).edges)
    as_grown = edges[np.argsort(edges.max(axis=1), kind="stable")]
    log = pd.DataFrame(as_grown, columns=["from", "to"])
    run, _ = watched(log, tmp_path, "1MB", buffer=10_000)
    assert run.summary.evidence == "sample"
    assert "green" not in [episode.shape for episode in run.detection.by_kind[EPISODE]]
