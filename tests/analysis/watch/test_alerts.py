"""A story is announced once, and again when it has grown."""

import json
from itertools import combinations

import pytest

from analysis.watch.output.announcer import Announcer
from analysis.watch.output.files import WatchFiles
from tests.analysis.watch.streams import DAY, timed_stream, watch_until_idle
from tests.analysis.watch.test_endless import seen
from tests.support import ROOT, append, jaccard


def announced(folder, *cores):
    """Offer some cores together, to an announcer that has just been started."""
    (folder / "live").mkdir(exist_ok=True)
    announcer = Announcer(WatchFiles(folder))
    announcer.offer([seen(list(map(str, core)), 1) for core in cores], 0, 1, None)
    return list(map(json.loads, announcer.due(99)))


@pytest.mark.parametrize(
    ("later", "is_news"),
    [(range(8, 108), True), (range(22), True), (range(21), False), (range(8, 16), False)],
)
def test_growth_is_announced_with_the_earlier_alert(later, is_news, tmp_path):
    (_, first) = announced(tmp_path, range(500, 510), range(16))
    alerts = announced(tmp_path, later)
    assert [(alert["alert"], alert["grown_from"]) for alert in alerts] == [(3, 2)] * is_news
    assert all("grown since alert 2" in alert["reason"] for alert in alerts)
    assert (first["grown_from"], announced(tmp_path, later, range(16))) == (None, [])


def test_growth_by_small_steps_adds_up(tmp_path):
    (tmp_path / "live").mkdir()
    announcer, sizes = Announcer(WatchFiles(tmp_path)), []
    for size in range(12, 40):
        announcer.offer([seen(list(map(str, range(size))), size)], 0, size, None)
        sizes += [len(json.loads(line)["core"]) for line in announcer.due(99)]
    assert sizes == [12, 16, 22, 30]


def test_a_large_group_is_not_lost_behind_a_small_one_that_waits(tmp_path):
    (alert,) = announced(tmp_path, range(16), range(8, 108))
    assert len(alert["core"]) == 100


def test_a_clique_that_overlaps_an_announced_one(tmp_path):
    log, _ = timed_stream(8000, 0, DAY)
    append(tmp_path / "log", log[["from", "to"]].to_csv(index=False))
    for members in (range(16), range(8, 108)):
        append(tmp_path / "log", "".join(f"n{u},n{v}\n" for u, v in combinations(members, 2)))
        alerts = watch_until_idle(tmp_path / "log", tmp_path / "run").alerts
        (group,) = (alert for alert in alerts if alert["kind"] == "group")
        assert jaccard(group["core"], (f"n{node}" for node in members)) > 0.9
    assert group["grown_from"]


@pytest.mark.parametrize("settings", [{}, {"window": "auto"}], ids=str)
def test_the_payments_sample_gives_each_story_once(settings, tmp_path):
    """It stops while the funnel forms, and at each stop all that waits is announced."""
    lines = (ROOT / "data/payments.csv").read_text().splitlines(keepends=True)
    alerts = []
    for part in (lines[:7900], lines[7900:14_500], lines[14_500:]):
        append(tmp_path / "log", "".join(part))
        alerts += watch_until_idle(tmp_path / "log", tmp_path / "run", **settings).alerts
    stories = [each.get("core") or each["nodes"] for each in alerts if "node" not in each]
    assert len(stories) == 1 + len(settings)
    assert all(jaccard(*pair) == 0 for pair in combinations(stories, 2))


def test_what_is_confirmed_in_the_journal_gets_a_scans_sentences(tmp_path):
    log, _ = timed_stream(12_000, 1, 2 * DAY)
    log.assign(amount=2).to_csv(tmp_path / "log", index=False)
    run = watch_until_idle(tmp_path / "log", tmp_path / "run", "120kB", buffer=500).run
    (episode,) = (each for each in run.episodes() if each["kind"] == "group")
    assert (
        "Formed in 6 minutes; the 190 records within it total 380. Exact for" in episode["reason"]
    )
