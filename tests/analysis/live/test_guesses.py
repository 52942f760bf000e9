"""A watch says at once that a reading is a guess, and corrects what it stored by it."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.live.stream.guesses import Retiming
from tests.analysis.live.streams import DAY, cores_of, found_among, timed_stream, watch_until_idle
from tests.support import FIXTURES, append, furlscope


def stored(run):
    with warnings.catch_warnings(action="ignore"):  # that only the newest are kept
        return run.records().astype({"memo": int}).set_index("memo")


@pytest.mark.parametrize(
    ("limits", "zone"), [({}, "America/New_York"), ({"cap": "150kB", "buffer": 500}, "UTC")]
)
def test_later_rows_correct_dates_and_amounts(limits, zone, tmp_path):
    log, cliques = timed_stream(9000, 2, 14 * DAY, start=1_709_280_000)
    times = pd.to_datetime(log.time, unit="s", utc=True)
    local = times.dt.tz_convert(zone)
    values = np.random.default_rng(0).integers(1000, 9999, len(log)).astype(float)
    in_doubt = int((local.dt.day <= 12).sum())
    values[in_doubt + 300 :] += 0.5
    amounts = [f"{value:,.1f}".translate({44: ".", 46: ","}).removesuffix(",0") for value in values]
    log = log.assign(time=local.dt.strftime("%m/%d/%Y %H:%M:%S"), amount=amounts, memo=log.index)
    header, *lines = log.to_csv(index=False, sep=";").splitlines(keepends=True)
    parts = [header, *lines[:in_doubt]], lines[in_doubt : in_doubt + 100], lines[in_doubt + 100 :]
    results = []
    for part in parts:
        append(tmp_path / "log", "".join(part))
        settings = {"window": "1d", "timezone": zone, **limits}
        results.append(watch_until_idle(tmp_path / "log", tmp_path / "run", **settings))

    first, second, third = (result.told for result in results)
    assert "Dates are read day first, which is a guess" in first
    assert "The reading of the values is a guess" in first
    assert f"month first, so the times of the {in_doubt:,} records" in second
    assert "The decimal mark is the comma" in third
    run = results[-1].run
    assert "guess" not in third + " ".join(run.summary.notes)
    records = stored(run)
    assert records.index.min() < in_doubt // 2
    assert (records.time == times[records.index]).all()
    assert (records.value == values[records.index]).all()
    assert {episode["start"][:7] for episode in run.episodes()} == {"2024-03"}
    alerts = [alert for result in results for alert in result.alerts]
    assert found_among(cliques, cores_of(alerts)) == [1, 1]


def test_what_was_settled_is_not_guessed_again_after_a_restart(write, tmp_path):
    log = write("from;to;time;amount;memo\na;b;03/31/2024;1,5;0\n")
    watch_until_idle(log, tmp_path / "run")
    append(log, "b;c;04/02/2024;1.200;1\n")
    result = watch_until_idle(log, tmp_path / "run")
    assert stored(result.run).time.dt.strftime("%F").tolist() == ["2024-03-31", "2024-04-02"]
    assert stored(result.run).value.tolist() == [1.5, 1200]
    assert "guess" not in result.told


@pytest.mark.parametrize(
    ("option", "day", "value"),
    [
        ({"time_format": "%m/%d/%Y"}, "2024-03-01", 1.2),
        ({"locale": "en_US"}, "2024-03-01", 1.2),
        ({"locale": "de"}, "2024-01-03", 1200),
    ],
)
def test_the_option_that_is_advised_corrects_them_too(option, day, value, write, tmp_path):
    log = write("from;to;time;amount;memo\na;b;03/01/2024;1.200;0\n")
    assert "--time-format" in watch_until_idle(log, tmp_path / "run").told
    (record,) = stored(watch_until_idle(log, tmp_path / "run", **option).run).itertuples()
    assert (f"{record.time:%F}", record.value) == (day, value)


def test_a_version_3_watch_goes_on_with_its_guesses(tmp_path):
    run = shutil.copytree(FIXTURES / "watch-v3", tmp_path / "run")
    assert f"{stored(analysis.Run(run)).time[0]:%F}" == "2024-01-03"
    row = b"from;to;time;amount;memo\nc;d;03/13/2024;2,5;9\n"
    assert furlscope("watch", "-", "-o", run, "--window", "1d", stdin=row).returncode == 0
    records = stored(analysis.Run(run))
    assert (f"{records.time[0]:%F}", records.value.tolist()) == ("2024-03-01", [1200, 7, 3, 2.5])
    assert analysis.Run(run).summary.account == {
        "used": 3,
        "malformed": 1,
        "filtered": 0,
        "late": 0,
        "stray": 0,
        "untimed": 1,
        "lost": 0,
    }


def test_a_correction_leaves_open_the_windows_that_were(tmp_path):
    log, cliques = timed_stream(14_000, 2, 13 * DAY)
    log["time"] = pd.to_datetime(log.time, unit="s").dt.strftime("%m/%d/%Y %H:%M:%S")
    in_doubt = int((log.time < "03/13").sum())
    for rows in (log[:in_doubt], log[in_doubt:]):
        append(tmp_path / "log", rows.to_csv(index=False, header=rows.index[0] == 0))
        settings = {"window": "6h", "cap": "120kB", "buffer": 500}
        result = watch_until_idle(tmp_path / "log", tmp_path / "run", **settings)
    assert result.account == {"used": len(log)}
    assert found_among(cliques, [each["nodes"] for each in result.run.episodes()]) == [1, 1]


def test_the_open_records_are_found_again_after_a_correction():
    quarter = 900 * 10**6
    retiming = Retiming(0, 9, {100: -90 * quarter, 200: -189 * quarter, 300: -288 * quarter})
    assert retiming.earliest_from(200 * quarter + 5) == 11 * quarter
    assert retiming.earliest_from(-np.inf) == 10 * quarter
    assert retiming.earliest_from(301 * quarter) is None
