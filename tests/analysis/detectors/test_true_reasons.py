"""Every figure in every reason is recomputed from the records, by ``fact_checking``."""

import re
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.detectors.episodes import batches
from analysis.findings.kinds import EPISODE, GROUP, RING
from tests.analysis.detectors.fact_checking import DAY, Log, check_reason, only_negative
from tests.support import ROOT, furlscope

START = 1_700_006_400  # a midnight
ACCUSERS = [412, 413]


def check_run(run, log):
    """Check all that a run says, and give the names of the forms that were seen."""
    groups = run.findings(kind=GROUP)
    flags = run.flag_list()
    seen = set()
    for finding in [*flags, *(finding for finding in run.findings() if not finding.kind.is_flag)]:
        seen |= check_reason(finding, log, sorted(groups, key=lambda group: group.number))
        if finding.kind is EPISODE and "x" in log.table and (log.table.x < 0).mean() < 0.5:
            rows = log.between(finding.nodes, finding.nodes)
            rows = rows[rows.t.between(finding.span.start / 1e6, finding.span.end / 1e6)]
            assert only_negative(rows) in (set(), set(finding.nodes)), finding.reason
    return seen


def event(random, pairs, day, seconds=3000, sign=1):
    table = pd.DataFrame(list(pairs), columns=["u", "v"])
    times = START + day * DAY + 600 + random.integers(seconds, size=len(table))
    return table.assign(t=times, x=sign * random.integers(1, 1000, len(table)) / 100)


def wheel(hub, first):
    spokes = range(first, first + 45)
    return [(hub, spoke) for spoke in spokes], [(spoke, spoke + 1) for spoke in spokes[:-1]]


def social_log(seed):
    """Make two cliques, one with accusers, a core that pays out, two wheels and a star."""
    random = np.random.default_rng(seed)
    background = (600 * random.random((9000, 2)) ** 1.5).astype(int)  # with self-loops
    clique, core, periphery = range(400, 412), range(420, 434), range(440, 470)
    spokes, rim = wheel(590, 300)
    other_spokes, other_rim = wheel(591, 200)
    events = [
        event(random, background, 0, 60 * DAY),
        event(random, [*combinations(clique, 2), (400, 400)], 40),
        event(random, product(ACCUSERS, clique), 40, sign=-1),
        event(random, [*combinations(core, 2)][3:], 25, 2 * DAY),
        event(random, [*product(core, periphery), (440, 441), (442, 443)], 25, 2 * DAY),
        event(random, product([434], [*core, *periphery]), 25, 2 * DAY, sign=-1),
        event(random, [(spoke, hub) for hub, spoke in spokes] + rim, 50),
        event(random, [*other_spokes, *other_rim, (200, 591)], 55),
        event(random, product([595], range(1000, 1200)), 33),
        event(random, combinations(range(480, 492), 2), 15),  # a clique whichever way it is read
    ]
    return pd.concat(events, ignore_index=True)


def two_sided_log(seed):
    """Make ratings with a ring that has one popular item, and a ring that rates its items down."""
    random = np.random.default_rng(seed)
    users, items = 3000 * random.random(12_000) ** 1.5, 2000 ** random.random(12_000)
    events = [
        event(random, zip(users.astype(int), items.astype(int), strict=True), 0, 60 * DAY),
        event(random, product(range(2900, 2920), [40, *range(3000, 3009)]), 30),
        event(random, product(range(2930, 2950), range(3010, 3020)), 45, 2 * DAY, sign=-1),
        event(random, [(2930, 3010), (5, 3011)], 3),
    ]
    table = pd.concat(events, ignore_index=True)
    return table.assign(u="u" + table.u.astype(str), v="i" + table.v.astype(str))


def scanned(table, unit="", **options):
    source = table.rename(columns={"u": "source", "v": "target", "t": "time", "x": "amount"})
    if "time" in source and not unit:
        source["time"] = pd.to_datetime(source.time, unit="s")
    return analysis.scan(source, **options)


@cache
def synthetic(make, shape, seed):
    """Scan one shape of a log, and give the run, the log and the forms that were checked."""
    table, tick, unit, options = make(seed), 1, "", {"window": "auto"}
    if shape in ("days", "hours", "quarters"):
        tick = {"days": DAY, "hours": 3600, "quarters": 900}[shape]
        table["t"] -= table.t % tick
    elif shape == "steps":
        table["t"], unit = (table.t - START) // DAY, "step"
    elif shape == "repeats":
        again = table.sample(frac=0.5, random_state=seed).rename(columns={"u": "v", "v": "u"})
        table = (
            pd.concat([table, again.assign(t=again.t + 9 * DAY)])
            if make is social_log
            else pd.concat([table] * 2)
        )
    elif shape == "unsigned":
        table = table.drop(columns="x")
    elif shape == "ledger":
        table["x"] *= -1
    elif shape == "reversed":
        table = table.rename(columns={"u": "v", "v": "u"})[["u", "v", "t", "x"]]
        options |= {"rings": True, "swap_sides": True}
    elif shape == "plain":
        table = table.sort_values("t")[["u", "v"]]
        run = scanned(table, window_records=600)
        log = Log(table.assign(t=range(1, len(table) + 1)), unit="record", directed=False)
        return run, log, check_run(run, log)
    run, log = scanned(table, unit, **options), Log(table, tick, unit)
    return run, log, check_run(run, log)


SHAPES = [
    "signed",
    "days",
    "hours",
    "quarters",
    "steps",
    "repeats",
    "unsigned",
    "ledger",
    "reversed",
    "plain",
]


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(SHAPES)))
def test_synthetic_logs(seed, shape):
    assert {"flag", "group", "many_nodes", "few_nodes"} <= synthetic(social_log, shape, seed)[2]


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(["signed", "days", "steps", "repeats"])))
def test_synthetic_two_sided_logs(seed, shape):
    seen = synthetic(two_sided_log, shape, seed)[2]
    assert {"ring.most", "synchrony.used", "ring_story.of_items"} <= seen


def test_accusers_leave_an_episode_and_are_told_of_in_a_group():
    run, _, seen = synthetic(social_log, "signed", 0)
    (episode,) = [episode for episode in run.episodes() if "400" in episode["nodes"]]
    assert sorted(map(int, episode["nodes"])) == list(range(400, 412))
    assert sorted(map(int, episode["periphery"])) == ACCUSERS
    assert episode["reason"].startswith("12 nodes made 66 of their 66 possible links")
    assert "group_story.accusers" in seen


def test_a_ledger_has_no_accusers():
    run, _, _ = synthetic(social_log, "ledger", SHAPES.index("ledger"))
    (episode,) = [episode for episode in run.episodes() if "400" in episode["nodes"]]
    assert len(episode["nodes"]) == 14


def test_a_past_from_sampled_windows_is_called_an_estimate(monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 300)
    table = social_log(0)
    assert "burst.estimate" in check_run(scanned(table, window="4d", buffer=300), Log(table))


def watched(table, folder, *options):
    source = table.sort_values("t").set_axis(["source", "target", "time", "amount"], axis=1)
    lines = source.to_csv(index=False).encode()
    done = furlscope("watch", "-", "--window", "1d", "-o", folder / "run", *options, stdin=lines)
    assert done.returncode == 0, done.stderr
    return analysis.Run(folder / "run")


def test_a_replayed_watch_tells_what_a_scan_does(tmp_path):
    table = social_log(0)
    run, scan = watched(table, tmp_path), scanned(table.sort_values("t"), window="1d")
    assert "group_story.inward_negative" in check_run(run, Log(table))
    assert run.episodes() == scan.episodes()


def test_a_watch_that_has_dropped_records_calls_no_link_new(tmp_path):
    random = np.random.default_rng(0)
    pairs = list(combinations(range(90_000, 90_014), 2))
    background = event(random, random.integers(30_000, size=(100_000, 2)), 1, 60 * DAY)
    table = pd.concat([event(random, pairs[:20], 0), background, event(random, pairs, 60)])
    run = watched(table, tmp_path, "--journal-cap", "1MB")
    (episode,) = [episode for episode in run.findings(kind=EPISODE) if "90000" in episode.nodes]
    assert check_reason(episode, Log(table)) & {"many_nodes", "many_nodes.new"} == {"many_nodes"}


def seconds(dates):
    return (pd.to_datetime(dates) - pd.Timestamp(0)) / pd.Timedelta(seconds=1)


@pytest.mark.parametrize("sample", ["payments", "devices", "messenger", "web"])
def test_samples(sample):
    path = ROOT / f"data/{sample}.csv"
    table = pd.read_csv(path).iloc[:, :4]
    table.columns = list("uvtx")[: table.shape[1]]
    if "t" in table:
        table["t"] = seconds(table.t)
    assert check_run(analysis.scan(path, window="auto" if "t" in table else None), Log(table))


# Each graph's columns, how to read it, the options of its scan, and how it tells the time.
REAL = {
    "soc-sign-bitcoinotc.csv": ("uvxt", {"header": None}, {"rings": True}, {}),
    "CollegeMsg.txt.gz": ("uvt", {"header": None, "sep": " "}, {"rings": True}, {}),
    "amlsim.csv.gz": ("uvtx", {"header": 0}, {}, {"unit": "step"}),
    "yelpchi.csv.gz": ("uvtx", {"header": 0}, {}, {"tick": DAY}),
    "weibo.csv.gz": ("uv", {"header": 0}, {"window": None}, {}),
}


# These two have no findings of their own, so one is planted within a single step or day.
PLANTED = {
    "amlsim.csv.gz": (combinations(range(5000, 5016), 2), 100),
    "yelpchi.csv.gz": (
        product([f"u{user}" for user in range(100, 120)], [f"i{item}" for item in range(190, 200)]),
        seconds("2011-05-05"),
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_real_graphs(name, shared):
    columns, reading, options, clock = REAL[name]
    table = pd.read_csv(shared / "graphs" / name, names=list(columns), **reading)
    if clock.get("tick") == DAY:
        table["t"] = seconds(table.t)
    if name in PLANTED:
        pairs, time = PLANTED[name]
        table = pd.concat([table, pd.DataFrame(pairs, columns=["u", "v"]).assign(t=time, x=5)])
    run = scanned(table, clock.get("unit", ""), **{"window": "auto"} | options)
    assert check_run(run, Log(table, **clock))


def test_a_wrong_figure_or_an_unknown_sentence_fails():
    run, log, _ = synthetic(social_log, "signed", 0)
    rings, ring_log, _ = synthetic(two_sided_log, "signed", 0)
    cases = [(finding, log) for finding in run.findings(kind=EPISODE) + run.findings(kind=GROUP)]
    cases += [(finding, ring_log) for finding in rings.findings(kind=RING)]
    for finding, records in cases:
        wrong_figure = re.sub(r"\b\d+(?= )", r"7\g<0>", finding.reason, count=1)
        for reason in (wrong_figure, f"{finding.reason} It is new."):
            with pytest.raises(AssertionError):
                check_reason(replace(finding, description=reason, story=""), records)
