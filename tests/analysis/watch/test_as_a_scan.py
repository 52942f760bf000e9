"""Within its journal, a watch ends with the cases and reasons of a scan of the same records."""

from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.watch.scheduler import AnalysisScheduler
from furl import InputError
from tests.analysis.watch.streams import DAY, START, watch_until_idle
from tests.support import append, social


def random_log(seed, signed=None):
    """Give a log with planted anomalies and a random mix of oddities, and options to read it."""
    random = np.random.default_rng(seed)

    def maybe(chance=0.5):
        return random.random() < chance

    nodes = int(random.choice([300, 900, 2000]))
    chosen = random.permutation(nodes)
    if two_sided := signed is None and seed % 3 == 0:
        ordinary = random.integers(nodes, size=(4 * nodes, 2))
        planted = [list(product(chosen[:20], chosen[20:32]))]
    else:
        ordinary = np.array(social(nodes, 3, seed).edges)
        core, around = chosen[:22], chosen[22:34]
        star = [(chosen[40], nodes + leaf) for leaf in range(90)]
        planted = [list(combinations(core, 2)), list(product(around, core)), star]
    ordinary = np.concatenate([ordinary, random.choice(ordinary, len(ordinary) // 4)])
    loops = np.repeat(chosen[: 30 * maybe()], 2).reshape(-1, 2)
    parts = [ordinary, loops, *map(np.array, planted)]
    log = pd.DataFrame(np.char.add("n", np.concatenate(parts).astype(str)), columns=["from", "to"])
    part = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    times = random.integers(60 * DAY, size=len(log))
    times[part > 1] = 45 * DAY + random.integers(DAY // 8, size=np.sum(part > 1))
    options = {"two_sided": True} if two_sided else {"rings": True} if maybe(0.3) else {}
    if maybe(0.8):
        log["time"] = START + times
        options |= {"window": str(random.choice(["auto", "2d"]))} if maybe(0.7) else {}
    elif maybe():
        options["window_records"] = 500
    if signed or maybe(0.7):
        log["amount"] = random.integers(1, 500, size=len(log))
        if signed or maybe():  # the periphery, or some of the ring, accuse
            log.loc[(part == 3) | (random.random(len(log)) < 0.03), "amount"] *= -1
            log.loc[(part == 2) & log["from"].isin([f"n{n}" for n in chosen[:2]]), "amount"] = -1
    for oddity in ("{}\N{NO-BREAK SPACE}", "\N{LEFT-TO-RIGHT MARK}{}", "NULL"):
        rows = random.choice(len(log), int(random.choice([0, 1, 40])))
        log.loc[rows, "to"] = [oddity.format(name) for name in log.loc[rows, "to"]]
    order = np.argsort(times + random.integers(DAY, size=len(log)) * maybe(), kind="stable")
    return log.iloc[order], options


def content(run, sensitivity=None):
    """All that is said of each case. A watch's ids and statuses go by its earlier snapshots."""
    unlike = "id", "status", "newcomers"
    cases = run.cases(sensitivity)
    return [{name: case[name] for name in case if name not in unlike} for case in cases]


@pytest.mark.parametrize("seed", range(18))
def test_a_watch_ends_as_a_scan(seed, tmp_path):
    log, options = random_log(seed)
    lines = log.to_csv(index=False).splitlines(keepends=True)
    cuts = [0, *sorted(np.random.default_rng(seed).integers(200, len(lines), seed % 3)), None]
    limits = [{}, {"keep_records": "20kB"}, {"keep_records": 0}, {"buffer": 1000}][seed % 4]
    for start, stop in pairwise(cuts):
        append(tmp_path / "log.csv", "".join(lines[start:stop]))
        watched = watch_until_idle(tmp_path / "log.csv", tmp_path / "run", **options, **limits)
    scanned = analysis.scan(tmp_path / "log.csv", **options)
    assert scanned.cases()
    assert content(watched.run) == content(scanned)
    assert watched.run.summary.not_run == scanned.summary.not_run


@pytest.mark.parametrize("keep_records", [0, "10kB"])
@pytest.mark.parametrize("seed", range(4))
def test_what_is_kept_for_display_changes_no_finding(seed, keep_records):
    log, options = random_log(seed, signed=True)
    whole = analysis.scan(log, **options | {"rings": True})
    partial = analysis.scan(log, **options | {"rings": True}, keep_records=keep_records)
    assert any("accuser" in case["roles"].values() for case in whole.cases())
    assert content(analysis.Run(partial.path)) == content(whole)
    for sensitivity in (0.5, 1.25):
        of_whole, of_part = (content(run, sensitivity) for run in (whole, partial))
        for case in of_whole + of_part:
            del case["headline"]  # whose figures a case of another sensitivity may lack
        assert of_part == of_whole


@pytest.mark.parametrize("cap", ["1GB", "60kB"], ids=["within the journal", "past it"])
def test_a_watch_announces_a_ring_once(cap, tmp_path):
    log, _ = random_log(3)
    ring = analysis.scan(log, two_sided=True).rings()[0]
    log.to_csv(tmp_path / "log.csv", index=False)
    options = {"two_sided": True, "buffer": 500}
    result = watch_until_idle(tmp_path / "log.csv", tmp_path / "run", cap, **options)
    rings = [alert for alert in result.alerts if alert["kind"] == "ring"]
    assert [set(alert["members"]) for alert in rings if not alert["grown_from"]] == [
        set(ring["members"])
    ]
    assert [set(each["members"]) for each in result.run.rings()] == [set(ring["members"])]
    assert not watch_until_idle(tmp_path / "log.csv", tmp_path / "run", cap, **options).alerts


def test_a_new_watch_asks_whether_ids_that_look_alike_are_two_things(write, tmp_path):
    pairs = np.random.default_rng(0).integers(300, size=(2000, 2))
    log = write("user_id,item_id\n" + "".join(f"{u},{v}\n" for u, v in pairs), "log.csv")
    with pytest.raises(InputError, match="give --two-sided"):
        watch_until_idle(log, tmp_path / "run")
    run = watch_until_idle(log, tmp_path / "run", two_sided=True).run
    assert (run.summary.triangles, run.summary.records) == (0, 2000)


def feud(start):
    """Ten accounts that praise each other, and four that rate each of them down."""
    pairs = combinations([f"bad{n}" for n in range(10)] + [f"victim{n}" for n in range(4)], 2)
    rows = [(v, u, start, -10 if u[0] != v[0] else 10) for u, v in pairs]
    return pd.DataFrame(rows, columns=["from", "to", "time", "amount"])


def ratings(nodes):
    log = pd.DataFrame(social(nodes, 3).edges, columns=["from", "to"]).map("n{}".format)
    return log.assign(time=START + np.arange(len(log)), amount=5)


def test_an_alert_of_the_quick_check_has_the_sentences_of_a_scan(tmp_path, monkeypatch):
    close = AnalysisScheduler.close
    monkeypatch.setattr(AnalysisScheduler, "_start_snapshot", lambda _: None)
    monkeypatch.setattr(AnalysisScheduler, "close", lambda scheduler: close_quickly(scheduler))

    def close_quickly(scheduler):
        """Announce what the check has found, before the last snapshot can say it better."""
        scheduler._check_new_records(busy=False)
        scheduler._reporter.announce(0, scheduler._with_stories, closing=True)
        close(scheduler)

    clique = pd.DataFrame(combinations(range(40), 2), columns=["from", "to"]).map("c{}".format)
    clique = clique.assign(time=START + DAY, amount=np.where(clique["from"] == "c0", -1, 3))
    pd.concat([ratings(2000), clique]).to_csv(tmp_path / "log.csv", index=False)
    alert = watch_until_idle(tmp_path / "log.csv", tmp_path / "run").alerts[0]
    assert "gave the others only negative values" in alert["reason"]
    assert alert["reason"] == analysis.scan(tmp_path / "log.csv").groups()[0]["reason"]


@pytest.mark.parametrize("place", [0, 3, 6], ids=["gone", "half way", "newest"])
def test_a_reason_outlasts_its_records_while_every_edge_is_at_hand(place, tmp_path):
    parts = [ratings(1500)] * 6
    parts.insert(max(place, 1), feud(START + DAY))
    pd.concat(parts).to_csv(tmp_path / "log.csv", index=False)
    result = watch_until_idle(tmp_path / "log.csv", tmp_path / "run", cap="300kB")
    assert result.run.summary.evidence == "all"
    assert "gave the others only negative values" in result.run.groups()[0]["reason"]
    assert "The oldest records have left the journal" in result.told
