"""Wrong, late and missing times blind no watch, and each is counted."""

import numpy as np
import pandas as pd
import pytest

from analysis.findings.kinds import EPISODE
from analysis.watch.output.files import WatchFiles
from analysis.watch.output.warnings import ReasonWarnings
from analysis.watch.stream.accounts import REASONS, RecordAccount
from furl import InputError
from furl.graph.journal import Journal
from furl.graph.rows import Rows, Span
from furlscope.figures.windows import Bars
from tests.analysis.watch.streams import (
    DAY,
    HOUR,
    START,
    cores_of,
    found_among,
    timed_stream,
    watch_until_idle,
)
from tests.support import append, drawn, text_of

SMALL = {"cap": "120kB", "buffer": 500}  # a journal of about 6,000 records


def watched(log, folder, **settings):
    log.to_csv(folder / "log.csv", index=False)
    return watch_until_idle(folder / "log.csv", folder / "run", **settings)


def in_windows(run):
    return [each.nodes for each in run.findings(kind=EPISODE) if each.basis == "window"]


@pytest.mark.parametrize(
    ("seed", "strays", "lead", "window", "limits"),
    [
        (0, 2, 30 * DAY, "1h", SMALL),
        (1, 60, 3000 * DAY, "auto", SMALL),
        (2, 1, 200 * DAY, "1m", {}),
    ],
)
def test_strays_close_no_window(seed, strays, lead, window, limits, tmp_path):
    seconds = HOUR if window == "1m" else 2 * DAY
    log, cliques = timed_stream(16_000, 3, seconds, seed)
    log.loc[np.random.default_rng(seed).choice(4000, strays, replace=False), "time"] += lead
    result = watched(log, tmp_path, window=window, **limits)
    assert found_among(cliques, in_windows(result.run)) == [1, 1, 1]
    assert found_among(cliques, cores_of(result.alerts)) == [1, 1, 1]
    assert result.account == {"used": len(log) - strays, "stray": strays}
    assert "stray" in result.told
    if window == "1m":
        (bars,) = Bars.by_length(result.run.timeline).values()
        assert (len(bars.starts), bars.far_records) == (60, 1)


@pytest.mark.parametrize("jump", [300 * DAY, -30 * DAY])
def test_windows_follow_a_stream_that_jumps(jump, tmp_path):
    log, cliques = timed_stream(20_000, 3, 2 * DAY)
    log.loc[9000:, "time"] += jump
    result = watched(log, tmp_path, window="1h", **SMALL)
    assert found_among(cliques, in_windows(result.run)) == [1, 1, 1]
    assert "stray" not in result.account
    assert (0 < result.account.get("late", 0) < 1000) == (jump < 0)


def test_late_records_are_told_of_and_shown(runs):
    log, _ = timed_stream(16_000, 0, 2 * DAY)
    log.loc[12_000::10, "time"] = START
    result = watched(log, runs, window="1h", **SMALL)
    assert result.account == {"used": 15_600, "late": 400}
    assert "%) are late" in result.told
    page = text_of(drawn("live", run="run"))
    assert "15,600 used, 400 late" in page
    assert "are late" in page
    assert WatchFiles(runs / "run").status().stream_time.startswith("2024-03-02 23:")


@pytest.mark.parametrize("place", [0, 1, 700])
def test_an_unreadable_time_costs_only_that_time(place, tmp_path):
    log, cliques = timed_stream(4000, 1, DAY)
    log = log.astype({"time": object})
    log.loc[place, "time"] = "unknown"
    lines = log.to_json(orient="records", lines=True).splitlines(keepends=True)
    for part in (lines[: place + 1], lines[place + 1 :]):
        append(tmp_path / "log", "".join(part))
        result = watch_until_idle(tmp_path / "log", tmp_path / "run", window="1h")
    assert found_among(cliques, in_windows(result.run)) == [1]
    assert result.run.records().time.iloc[-1] == pd.Timestamp(log.time.iloc[-1], unit="s", tz="UTC")
    assert result.account == {"used": len(log) - 1, "untimed": 1}
    assert ("no longer by arrival" in result.told) == (place == 0)


def test_a_time_or_a_value_can_be_named_on_resuming(write, tmp_path):
    log = write("from,to,k1,k2\na,b,17,250\nb,c,5,300\n")
    assert "time" not in watch_until_idle(log, tmp_path / "run").run.records()
    append(log, "c,a,9,120\n")
    result = watch_until_idle(log, tmp_path / "run", time_column="k1", value_column="k2")
    assert result.run.records()[["time", "value"]].iloc[-1].tolist() == [9, 120]
    assert result.run.records().k2.tolist()[:2] == ["250", "300"]
    assert result.account == {"used": 1, "untimed": 2}
    assert "--time, --value" in result.told
    with pytest.raises(InputError, match="time column was 'k1' and is now 'k2'"):
        watch_until_idle(log, tmp_path / "run", time_column="k2", value_column="k2")


def test_starting_at_a_time_or_at_the_newest(write, tmp_path):
    log = write("from,to,time\na,b,2024-03-01\nb,c,2024-03-02\nc,d,2024-03-03\n")
    result = watch_until_idle(log, tmp_path / "run", start_at="2024-03-02")
    assert result.account == {"used": 2, "filtered": 1}
    append(log, "d,e,2024-03-04\n")
    assert watch_until_idle(log, tmp_path / "run").account == {"used": 3, "filtered": 1}
    with pytest.raises(InputError, match="no edges arrived"):
        watch_until_idle(log, tmp_path / "newest", start_at="newest")
    with pytest.raises(InputError, match="--start-at must be a time"):
        watch_until_idle(log, tmp_path / "wrong", start_at="soon")
    with pytest.raises(InputError, match="--start-at needs a time column"):
        watch_until_idle(write("a b\n", "plain"), tmp_path / "wrong", start_at="2024")


@pytest.mark.parametrize("reason", REASONS)
def test_a_reason_is_told_when_it_appears_and_each_time_that_it_becomes_common(reason):
    counts = dict.fromkeys(["used", *REASONS], 0)
    warnings = ReasonWarnings(RecordAccount(**counts))

    def told(used, others):
        counts["used"] += used
        counts[reason] += others
        return " ".join(warnings.update(RecordAccount(**counts)))

    assert told(50_000, 0) == ""
    assert f"1 {reason} record so far" in told(10_000, 1)
    for _ in range(2):
        assert told(10_000, 90) == ""
        assert f"200 of the last 10,000 records (2%) are {reason}" in told(9800, 200)
        assert (told(9800, 200), list(warnings.current)) == ("", [reason])
        assert (told(10_000, 0), warnings.current) == ("", {})


def test_malformed_lines_are_told_of_once_with_the_place_of_the_last(write, tmp_path):
    log = write("from,to,time\na,b,2024-03-01\noops\nb,c,2024-03-02\n")
    told = watch_until_idle(log, tmp_path / "run").told
    assert told.count("malformed") == 1
    assert "1 malformed record so far. Line 3 " in told
    assert "So far: Times run from 2024-03-01" in told
    append(log, "c,a,2024-03-03\n")
    told = watch_until_idle(log, tmp_path / "run", timezone="Asia/Tokyo").told
    assert "Since the restart: Times run from 2024-03-03" in told
    assert "stay as they were read" in told


def test_a_watch_from_the_newest_keeps_its_start_before_any_edge(write, tmp_path):
    log = write("from,to\na,b\n")
    for run in ("same", "other seed", "oldest"):
        with pytest.raises(InputError, match="only what is added"):
            watch_until_idle(log, tmp_path / run, start_at="newest")
    append(log, "b,c\nc,d\n")
    assert watch_until_idle(log, tmp_path / "same", start_at="newest").account == {"used": 2}
    assert watch_until_idle(log, tmp_path / "other seed", seed=1).account == {"used": 3}
    assert watch_until_idle(log, tmp_path / "oldest").account == {"used": 3}


def test_a_record_with_no_time_is_kept_once_the_start_has_been_reached(write, tmp_path):
    log = write("from,to,time\na,b,2024-03-01\nb,c,unknown\nc,d,2024-03-02\n")
    with pytest.raises(InputError, match="has given 3 records: 3 filtered"):
        watch_until_idle(log, tmp_path / "run", start_at="2024-03-03")
    append(log, "d,e,2024-03-03\ne,f,unknown\n")
    watch_until_idle(log, tmp_path / "run", start_at="2024-03-03")
    append(log, "f,g,unknown\n")
    account = watch_until_idle(log, tmp_path / "run").account
    assert account == {"used": 1, "filtered": 3, "untimed": 2}


def test_late_and_stray_times_do_not_widen_what_the_journal_is_exact_for(tmp_path):
    times = 10**6 + np.arange(3000)
    times[[5, 700]], times[2900] = 1, 10**9
    journal = Journal(tmp_path, 10**6)
    journal.append(Rows(np.empty(0), np.zeros((3000, 2), np.uint32), times, None), None)
    assert journal.span(True, 0) == Span(10**6, 10**6 + 2999, "")
    after_a_pause = 10**7 + np.array([1, 3, 2])
    journal.append(Rows(np.empty(0), np.zeros((3, 2), np.uint32), after_a_pause, None), None)
    assert journal.span(True, 0).end == 10**7 + 3


def test_a_loss_that_cannot_be_counted_stays_in_the_run_and_its_status(write, tmp_path):
    log = write("a b\nb c\n")
    watch_until_idle(log, tmp_path / "run")
    log.write_text("x y\n")
    watch_until_idle(log, tmp_path / "run")
    result = watch_until_idle(log, tmp_path / "run")
    (warning,) = WatchFiles(tmp_path / "run").status().warnings
    assert "could not be counted" in warning
    assert warning in result.run.summary.notes


def test_older_records_that_become_untimed_are_no_share_of_the_recent():
    none = dict.fromkeys(REASONS, 0)
    warnings = ReasonWarnings(RecordAccount(used=70_000, **none))
    (told,) = warnings.update(RecordAccount(used=500, **none | {"untimed": 70_000}))
    assert told.startswith("70,000 untimed records so far")
    assert not warnings.update(RecordAccount(used=900, **none | {"untimed": 70_000}))
