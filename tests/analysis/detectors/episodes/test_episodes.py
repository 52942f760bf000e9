import json
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.detectors.episodes import batches
from analysis.findings.kinds import EPISODE
from analysis.store.exports import flags_csv
from analysis.store.graphml import case_graphml
from analysis.windows.growth import growth_times
from furl.errors import InputError
from furlscope.report.run_report import report_html
from tests.support import ROOT, furlscope

DAY, START = 86_400, 1_700_006_400  # a midnight
MEMBERS = list(range(100, 114))


def background(records=12_000, days=60, seed=0):
    random = np.random.default_rng(seed)
    ends = (600 * random.random((records, 2)) ** 1.5).astype(int)
    return pd.DataFrame(
        {
            "u": ends[:, 0],
            "v": ends[:, 1],
            "time": START + random.integers(days * DAY, size=records),
        }
    )


def planted(log, pairs, at, seconds=3000):
    added = pd.DataFrame(list(pairs), columns=["u", "v"])
    added["time"] = at + np.linspace(0, seconds, len(added)).astype(int)
    return pd.concat([log, added], ignore_index=True)


def with_clique(at=START + 40 * DAY + 7200):
    return planted(background(), combinations(MEMBERS, 2), at)


def nodes_of(episode):
    return sorted(map(int, episode["nodes"]))


@pytest.fixture(scope="module")
def run():
    return analysis.scan(with_clique(), window="auto")


def test_a_clique_is_one_episode_with_its_own_times_and_exact_figures(run):
    (episode,) = run.episodes()
    log = with_clique()
    earlier = log[
        log.u.isin(MEMBERS)
        & log.v.isin(MEMBERS)
        & (log.u != log.v)
        & (log.time < START + 40 * DAY + 7200)
    ]
    before = len({frozenset(pair) for pair in zip(earlier.u, earlier.v, strict=True)})
    assert list(episode) == "id kind nodes periphery start end score reason accusers".split()
    assert (episode["kind"], nodes_of(episode)) == ("group", MEMBERS)
    assert (episode["start"], episode["end"]) == (
        "2023-12-25T02:00:00+00:00",
        "2023-12-25T02:50:00+00:00",
    )
    assert (
        episode["reason"]
        == f"14 nodes made 91 of their 91 possible links in 50 minutes; {before} existed before."
    )
    assert json.loads((run.path / "episodes.json").read_bytes()) == [episode]


def test_whole_history_results_stay_as_they_are(run):
    plain = analysis.scan(with_clique())
    assert plain.flags().equals(run.flags())
    assert (plain.groups(), plain.episodes()) == (run.groups(), [])


def test_windows_hold_the_exact_figures_of_their_records(run):
    log, table = with_clique(), run.timeline.to_pandas()
    for row in table.nlargest(6, "triangles").itertuples():
        inside = log[(log.time * 10**6 - row.start).between(0, row.length - 1) & (log.u != log.v)]
        graph = nx.from_pandas_edgelist(inside, "u", "v")
        triangles = sum(nx.triangles(graph).values()) // 3
        assert (row.records, row.nodes, row.edges, row.triangles) == (
            len(inside),
            len(graph),
            graph.size(),
            triangles,
        )


@pytest.mark.parametrize("seconds_before_midnight", [1500, DAY // 2 + 1500])
def test_an_event_across_a_boundary_is_whole(seconds_before_midnight):
    (episode,) = analysis.scan(
        with_clique(START + 40 * DAY - seconds_before_midnight), window="1d"
    ).episodes()
    assert "91 of their 91" in episode["reason"]


def test_the_order_of_rows_and_the_records_kept_change_nothing(run):
    other = analysis.scan(with_clique().sort_values("time"), window="auto", keep_records=0)
    assert [(nodes_of(episode), episode["reason"]) for episode in other.episodes()] == [
        (MEMBERS, run.episodes()[0]["reason"])
    ]
    assert other.timeline.equals(run.timeline)


def test_windows_that_do_not_fit_are_sampled_and_confirmed(monkeypatch):
    exact = analysis.scan(with_clique(), window="4d").timeline.to_pandas()
    monkeypatch.setattr(batches, "_BATCH_ROWS", 400)
    scanned = analysis.scan(with_clique(), window="4d", buffer=400)
    (episode,) = scanned.episodes()
    assert (nodes_of(episode), "91 of their 91" in episode["reason"]) == (MEMBERS, True)
    sampled, of_clique = scanned.timeline.to_pandas(), exact.triangles.idxmax()
    assert sampled.edges.equals(exact.edges)
    assert sampled.triangles[of_clique] != exact.triangles[of_clique]  # so it is an estimate


def test_a_burst_needs_no_clique_and_its_own_edges_do_not_hide_it():
    scores = []
    for size in (45, 200, 400):
        spokes = range(150, 150 + size)
        wheel = [(7, spoke) for spoke in spokes] + list(pairwise(spokes))
        log = planted(background(), wheel, START + 30 * DAY)
        (episode,) = analysis.scan(log, window="1d").episodes()
        assert (episode["kind"], episode["nodes"]) == ("burst", ["7"])
        scores.append(episode["score"])
    assert scores == sorted(scores)


def test_two_linked_wheels_do_not_hide_each_other():
    edges = [(7, 8)]
    for hub, spokes in ((7, range(150, 350)), (8, range(350, 550))):
        edges += [(hub, spoke) for spoke in spokes] + list(pairwise(spokes))
    log = planted(background(), edges, START + 30 * DAY)
    assert list(map(nodes_of, analysis.scan(log, window="1d").episodes())) == [[7, 8]]


def test_a_sparse_crowd_is_a_burst_if_the_others_go_on_as_usual():
    crowd = nx.gnp_random_graph(150, 0.25, seed=0)
    log = planted(background(), np.array(crowd.edges) + 400, START + 30 * DAY)
    episode = analysis.scan(log, window="1d").episodes()[0]
    assert (episode["kind"], nodes_of(episode)) == ("burst", list(range(400, 550)))


@pytest.mark.parametrize(("size", "density"), [(40, 0.5), (150, 0.5), (400, 0.35)])
def test_a_dense_crowd_is_a_burst_even_if_it_is_nearly_everyone(size, density):
    crowd = np.array(nx.gnp_random_graph(size, density, seed=0).edges) + 100
    log = planted(background(1200), crowd, START + 30 * DAY)
    episode = analysis.scan(log, window="1d").episodes()[0]
    assert (episode["kind"], len(episode["nodes"])) == ("burst", size)


def test_a_standing_hub_is_no_burst_on_a_busy_day():
    busy = background(600, 1, seed=1)
    log = pd.concat([background(2400, 12), busy.assign(time=busy.time + 9 * DAY)])
    log = pd.concat([log, log.assign(u=999), log.assign(v=999)])  # it hears of every record
    kinds = [episode["kind"] for episode in analysis.scan(log, window="1d").episodes()]
    assert "burst" not in kinds


def test_neither_the_start_of_a_log_nor_a_busy_day_is_a_burst():
    busy = background(15_000, 1, seed=1)
    for day in (0, 30):
        log = pd.concat([background(), busy.assign(time=busy.time + day * DAY)])
        assert "burst" not in [
            episode["kind"] for episode in analysis.scan(log, window="1d").episodes()
        ]


def test_stray_dates_get_a_notice():
    strays = pd.DataFrame({"u": [1, 2], "v": [3, 4], "time": [10**7, 4 * 10**9]})
    scanned = analysis.scan(pd.concat([with_clique(), strays]), window="1h")
    assert nodes_of(scanned.episodes()[0]) == MEMBERS
    assert "2 records with a time far outside the rest, such as 1970-04-26" in " ".join(
        scanned.summary.notes
    )


def test_windows_by_count_and_by_plain_steps():
    log = with_clique().sort_values("time", ignore_index=True)
    first = int(np.flatnonzero(log.time == START + 40 * DAY + 7200)[0]) + 1
    (episode,) = analysis.scan(log[["u", "v"]], window_records=400).episodes()
    assert (nodes_of(episode), episode["start"]) == (MEMBERS, first)
    (episode,) = analysis.scan(log.assign(time=(log.time - START) // 3600), window=24).episodes()
    assert (nodes_of(episode), episode["start"], episode["end"]) == (MEMBERS, 962, 962)


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        (["u", "v"], {"window": "auto"}, "--window needs a time column"),
        (["u", "v"], {"since": "2023"}, "--since needs a time column"),
        (None, {"window": "1s"}, "and the most is 200,000"),
        (None, {"window": "7"}, "give a unit"),
        (None, {"window": "soon"}, "--window must be auto"),
        (None, {"window": "0d"}, "--window must be auto"),
        (None, {"window": "1d", "window_records": 9}, "not both"),
        (None, {"window_records": 1}, "from 2 up"),
        (None, {"since": "2024", "until": "2023-12"}, "the range is empty"),
        (None, {"since": "2030-01-01"}, "no record lies in the range"),
        (None, {"until": "03/04/2024"}, "--until must be a time such as"),
        (None, {"until": 17}, "--until must be a time such as"),
    ],
)
def test_bad_options(columns, settings, message):
    with pytest.raises(InputError, match=message):
        analysis.scan(background()[columns or ["u", "v", "time"]], **settings)


@pytest.mark.parametrize(
    "since",
    ["2023-12-01", "2023-12", "2023-12-01T01:00+01:00", pd.Timestamp("2023-12-01"), 1_701_388_800],
)
def test_a_range_includes_its_start_and_not_its_end(since):
    log = planted(background(2000), [(900, 901), (902, 903)], 1_701_388_800, DAY)
    inside = log[log.time.between(1_701_388_800, 1_701_388_800 + DAY - 1)]
    table = analysis.count(log, since=since, until="2023-12-02")
    assert table.equals(analysis.count(inside[["u", "v"]]))
    assert set(table.node) & {"900", "902"} == {"900"}


def test_episodes_join_verdicts_exports_and_the_report(run):
    (episode,) = run.findings(kind=EPISODE)
    run.judge("suspicious", case=1)
    assert (
        flags_csv(run, with_verdicts=True)
        .decode()
        .splitlines()[-1]
        .endswith("suspicious,,Episode 1,,")
    )
    assert nx.parse_graphml(case_graphml(run, run.case(1), episode.span)).size() == 91
    assert "The first 5 of 91 records" in report_html(run).decode()


def test_a_nodes_growth_agrees_with_counts_up_to_any_time(run):
    egonet = run.egonet("100")
    edges, triangles = growth_times(egonet.ids[0], run.rows_touching(egonet.ids.tolist(), 2), "")
    for day in (20, 41, 61):
        row = analysis.count(with_clique(), until=START + day * DAY).set_index("node").loc["100"]
        assert [np.sum(times < (START + day * DAY) * 10**6) for times in (edges, triangles)] == [
            row.degree,
            row.triangles,
        ]


@pytest.mark.parametrize("size", [12, 20, 30])
@pytest.mark.parametrize("window", [None, "1d"])
def test_a_clique_does_not_hide_in_a_small_graph(size, window):
    members = list(range(0, 4 * size, 4))
    scanned = analysis.scan(
        planted(background(200, 1), combinations(members, 2), START), window=window
    )
    assert [sorted(map(int, group["core"])) for group in scanned.groups()] == [members]
    assert [nodes_of(episode) for episode in scanned.episodes()] == ([members] if window else [])


@pytest.mark.parametrize("option", [("--window", "1d"), ("--window-records", 9), ("--since", 2024)])
def test_spark_refuses_these_options_by_name(option, tmp_path):
    done = furlscope("scan", "edges", "--spark", "local", *option, "-o", tmp_path / "run")
    assert (done.returncode, f"takes no {option[0]}." in done.stderr) == (2, True)


def test_a_periphery_that_rates_the_core_down_is_said_to():
    records = pd.read_csv(ROOT / "data/payments.csv")
    truth = json.loads((ROOT / "data/payments.truth.json").read_text())
    records.loc[records.payer.isin(truth["periphery"]), "amount"] *= -1
    episodes = analysis.scan(records, window="auto").episodes()
    assert (
        "to the core are negative"
        in next(episode for episode in episodes if episode["periphery"])["reason"]
    )


@pytest.mark.parametrize("window", ["6h", "7d"])
def test_windows_give_the_same_in_memory_on_threads_and_on_disk(window, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 3000)
    monkeypatch.setattr(batches, "THREADS", 3)
    in_memory = analysis.scan(with_clique(), window=window)
    monkeypatch.setattr(batches.BatchSearch, "_in_memory", batches.BatchSearch._on_disk)
    monkeypatch.setattr(batches, "THREADS", 0)  # batches on disk share their files, so take turns
    on_disk = analysis.scan(with_clique(), window=window)
    assert in_memory.episodes() == on_disk.episodes() != []
    assert in_memory.timeline.equals(on_disk.timeline)
