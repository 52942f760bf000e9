"""Floods: found whatever their size, told truly, one case each, and announced once."""

import warnings

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.cases.queue import in_queue_order
from analysis.detectors.floods import clock, runs
from analysis.findings.finding import Finding
from analysis.findings.kinds import FLOOD
from analysis.watch.output.announcer import Announcer
from analysis.watch.output.files import WatchFiles
from furl.graph.rows import Span
from furlscope.report.case_report import case_report_html
from tests import support
from tests.analysis.cases.logs import clique, names
from tests.analysis.detectors.fact_checking import DAY, Log, check_reason
from tests.analysis.watch.test_endless import watched
from tests.furlscope.tab import tables
from tests.support import alerts_in, append, drawn, text_of, wait_until

START = 1_700_006_400


def chatter(records=20_000, nodes=500, days=60, seed=0):
    random = np.random.default_rng(seed)
    ends = (nodes * random.random((records, 2)) ** 2).astype(int)
    times = START + np.sort(random.integers(days * DAY, size=records))
    return pd.DataFrame("n" + ends.astype(str).astype(object), columns=["u", "v"]).assign(t=times)


def flood(senders, targets, records, day=30, seconds=600, seed=0):
    times = START + int(day * DAY) + np.random.default_rng(seed).integers(seconds, size=records)
    return pd.DataFrame(
        {"u": np.resize(senders, records), "v": np.resize(targets, records), "t": times}
    )


def in_order(*parts):
    return pd.concat(parts).sort_values("t", kind="stable", ignore_index=True)


def scanned(log, **options):
    return analysis.scan(log.rename(columns={"u": "source", "v": "target", "t": "time"}), **options)


SHAPES = {
    "a pair": (["n7"], ["n9"], ["n7"]),
    "the busiest pair": (["n0"], ["n1"], ["n0"]),
    "a scan": (["n7"], names("new", 10**5), ["n7"]),
    "a few senders": (names("bot", 10), ["n9"], names("bot", 10)),
    "a crowd": (names("bot", 400), ["n9"], ["n9"]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("seed", "records"), list(enumerate([500, 3000, 100_000])))
def test_a_flood_of_any_size_is_one_case_with_a_true_reason(shape, seed, records):
    senders, targets, blamed = SHAPES[shape]
    log = in_order(chatter(seed=seed), flood(senders, targets, records, seed=seed))
    run = scanned(log)
    (case,) = (case for case in run.cases() if "flood" in {one["kind"] for one in case["findings"]})
    assert set(case["nodes"]) == set(blamed)
    (found,) = (one for one in run.findings() if one.kind.name == "flood")
    assert records <= found.figures["records"] <= 1.05 * records
    assert check_reason(found, Log(log))


def test_a_flood_with_times_to_the_microsecond_is_not_its_own_norm():
    log, loud = chatter(2000, days=1), flood(["n7"], ["n9"], 200_000, day=0.5)
    log = in_order(log, loud.assign(t=loud.t + np.random.default_rng(0).random(len(loud))))
    assert [
        one["nodes"] for one in scanned(log.assign(t=pd.to_datetime(log.t, unit="s"))).floods()
    ] == [["n7"]]


def test_parts_thinning_and_longer_moments_keep_the_floods(monkeypatch):
    log = in_order(chatter(), flood(["n7"], ["n9"], 30_000), flood(["n20"], ["n3"], 500, day=9))
    whole = [(one["nodes"], one["records"]) for one in scanned(log).floods()]
    monkeypatch.setattr(runs, "_PART_EVENTS", 4000)
    monkeypatch.setattr(clock, "_MAX_MOMENTS", 5000)
    assert whole == [(["n7"], 30_000), (["n20"], 500)]
    again = scanned(log.sample(frac=1, random_state=0)).floods()
    assert [(one["nodes"], pytest.approx(one["records"], rel=0.05)) for one in again] == whole


def polling():
    """One server asks each of 500 clients in turn, so it meets them all at the start."""
    return pd.DataFrame(
        {
            "u": "server",
            "v": np.resize(names("c", 500), 50_000),
            "t": START + 60 * np.arange(50_000),
        }
    )


def rush_hour():
    """A fifth of all records come in one hour, from everyone alike."""
    return in_order(
        chatter(), chatter(5000, seed=1).assign(t=lambda log: START + 30 * DAY + log.t % 3600)
    )


def passing_users():
    """Each of 600 users sends 200 records in a hundredth of the log."""
    random, users = np.random.default_rng(0), np.repeat(np.arange(600), 200)
    times = START + (users + 6 * random.random(len(users))) * DAY / 10
    return in_order(pd.DataFrame({"u": users, "v": "server", "t": times.astype(int)}))


@pytest.mark.parametrize("make", [chatter, polling, rush_hour, passing_users])
def test_ordinary_traffic_has_no_flood_and_hides_none(make):
    assert scanned(make()).floods() == []
    assert ["x"] in [
        one["nodes"] for one in scanned(in_order(make(), flood(["x"], ["y"], 500, day=20))).floods()
    ]


def test_the_score_follows_the_size_and_the_sensitivity():
    run = scanned(
        in_order(
            chatter(), *(flood([f"s{size}"], ["n9"], size, day=size / 10) for size in (42, 90, 400))
        )
    )
    assert [[one["nodes"][0] for one in run.floods(at)] for at in (0.6, 1, 1.25)] == [
        ["s400"],
        ["s400", "s90"],
        ["s400", "s90", "s42"],
    ]


def test_many_strong_floods_do_not_bury_a_group():
    group = pd.DataFrame(clique(names("m", 12), day=5), columns=["u", "v", "t", "x"]).drop(
        columns="x"
    )
    floods = (flood([f"s{day}"], [f"t{day}"], 5000, day) for day in range(40))
    cases = scanned(in_order(chatter(), group, *floods)).case_list.cases()
    kinds, queued = (
        [case.lead.kind.name for case in order] for order in (cases, in_queue_order(cases))
    )
    assert kinds.index("group") == 40
    assert queued.index("group") < 5


def test_the_pages_and_the_report_show_it(runs):
    run = scanned(in_order(chatter(), flood(["<b>x"], ["n9"], 500)), out=runs / "run")
    app = drawn("cases", run="run", kind="flood")
    assert "Sent 500 records to &#x27;n9&#x27; in 10 minutes" in text_of(app).replace("'", "&#x27;")
    assert sum("In the flood" in chart.proto.spec for chart in app.get("plotly_chart")) == 2
    assert tables(drawn("timeline", run="run"))[0].Finding.tolist() == ["Flood 1"]
    assert b"The flood, beside" in case_report_html(run, run.cases()[0]["id"])


@pytest.mark.parametrize("cap", ["1GB", "300kB"])
def test_a_watch_announces_each_flood_once_even_past_its_journal(cap, tmp_path):
    crowd = flood(names("bot", 8), ["n9"], 4000, day=40, seconds=3000)
    log = in_order(chatter(60_000, 5000), flood(["n7"], ["n3"], 500, day=10), crowd)
    run, alerts = watched(log.rename(columns={"t": "time"}), tmp_path, cap, buffer=500)
    assert (run.summary.evidence == "sample") == (cap == "300kB")
    for floods in [alert for alert in alerts if alert["kind"] == "flood"], run.floods():
        assert sorted(one["others"] for one in floods) == [["n3"], ["n9"]]
    with warnings.catch_warnings(action="ignore"):  # that the records are partial
        assert len(run.records("n7").query("target == 'n3'")) >= 500


def test_a_long_stream_tells_of_a_flood_with_no_snapshot(watching, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "from analysis.watch import scheduler; scheduler._SNAPSHOT_SECONDS = 1e9"
    )
    monkeypatch.setitem(support.ENVIRONMENT, "PYTHONPATH", f"{support.ROOT}:{tmp_path}")
    append(
        tmp_path / "edges", "u,v,time\n" + chatter(300_000, 10**6).to_csv(index=False, header=False)
    )
    watching()
    append(
        tmp_path / "edges",
        in_order(flood(["n7"], ["n9"], 300, day=60)).to_csv(index=False, header=False),
    )
    wait_until(lambda: "flood" in (tmp_path / "stdout").read_text())
    (alert,) = (
        one for one in alerts_in((tmp_path / "stdout").read_text()) if one["kind"] == "flood"
    )
    assert (alert["node"], alert["others"], alert["direction"]) == ("n7", ["n9"], "sent")
    assert not (tmp_path / "run/summary.json").exists()


@pytest.mark.parametrize("senders", [20, 50, 90])
def test_the_star_that_a_flood_makes_of_its_target_is_in_the_floods_case(senders):
    run = scanned(in_order(chatter(), flood(names("bot", senders), ["victim"], 50 * senders)))
    (case,) = (case for case in run.cases() if "victim" in case["roles"])
    assert {one["kind"] for one in case["findings"]} >= {"flood", "green"}
    assert set(case["nodes"]) == set(names("bot", senders))


def test_a_flood_on_many_targets_blames_none_of_them():
    floods = (flood(names("bot", 10), [f"t{day}"], 3500, day, seed=day) for day in range(20, 27))
    blamed = {
        name for case in scanned(in_order(chatter(), *floods)).cases() for name in case["nodes"]
    }
    assert blamed >= set(names("bot", 10))
    assert not any(name.startswith("t") for name in blamed)


def view(targets, start, end, is_to_others=True):
    figures = {"records": 500, "is_to_others": is_to_others, "direction": "sent"}
    return Finding(
        kind=FLOOD,
        nodes=["a"],
        others=targets,
        ids=[],
        score=5,
        description="",
        figures=figures,
        span=Span(start, end),
        basis="window",
    )


def alerts_of(folder, *looks, resumed_at=None):
    """Offer each look's views in turn, and then announce what is due."""
    (folder / "live").mkdir(exist_ok=True)
    announcer, alerts = Announcer(WatchFiles(folder), resumed_at), []
    for turn, views in enumerate(looks):
        for step, one in enumerate(views):
            announcer.offer([one], 100 * turn, 100 * turn + step, None)
        alerts += announcer.due(100 * turn + 50)
    return len(alerts)


def test_a_flood_that_reaches_more_nodes_while_it_waits_is_announced_once(tmp_path):
    views = [view(names("u", size), 0, size, is_to_others=False) for size in (10, 20, 30)]
    assert alerts_of(tmp_path, views, views) == 1


def test_a_further_victim_is_news(tmp_path):
    looks = [view(["x"], 0, 9)], [view(["x"], 0, 20)], [view(["x", "y"], 0, 30)]
    assert alerts_of(tmp_path, *looks, looks[-1]) == 2


def test_the_tail_of_a_flood_is_no_news_after_a_restart(tmp_path):
    assert alerts_of(tmp_path, [view(["x"], 0, 2)]) == 1
    assert alerts_of(tmp_path, [view(["x"], 6, 10)], resumed_at=20) == 0
    assert alerts_of(tmp_path, [view(["x"], 30, 40)], resumed_at=20) == 1
