"""A watch treats what the cells leave open as a scan does, and stores nothing by a guess."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.streams import following
from furl import InputError
from tests.analysis.watch.streams import DAY, cores_of, found_among, timed_stream, watch_until_idle
from tests.support import FIXTURES, append, furlscope

HEADER = "from;to;time;amount;memo\n"
OPEN_ROW = "a;b;03/01/2024;1.200;0\n"


def stored(run):
    with warnings.catch_warnings(action="ignore"):  # that only the newest are kept
        records = run.records()
    return records.astype({"memo": int}).set_index("memo")


@pytest.mark.parametrize("zone", ["America/New_York", "UTC"])
def test_a_backlog_is_read_as_its_last_rows_show(zone, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "CHUNK_BYTES", 20_000)
    log, cliques = timed_stream(9000, 2, 14 * DAY, start=1_709_280_000)
    times = pd.to_datetime(log.time, unit="s", utc=True)
    values = np.random.default_rng(0).integers(1000, 9999, len(log)).astype(float)
    values[-100:] += 0.5
    amounts = [f"{value:,.1f}".translate({44: ".", 46: ","}).removesuffix(",0") for value in values]
    local = times.dt.tz_convert(zone).dt.strftime("%m/%d/%Y %H:%M:%S")
    log = log.assign(time=local, amount=amounts, memo=log.index)
    append(tmp_path / "log", log.to_csv(index=False, sep=";"))
    result = watch_until_idle(tmp_path / "log", tmp_path / "run", window="1d", timezone=zone)
    records = stored(result.run)
    assert len(records) > 0.95 * len(log)  # all but the self-loops
    assert (records.time == times[records.index]).all()
    assert (records.value == values[records.index]).all()
    assert found_among(cliques, cores_of(result.alerts)) == [1, 1]


def test_a_detected_column_is_left_out_until_a_row_settles_it(write, tmp_path):
    log = write(HEADER + OPEN_ROW)
    told = watch_until_idle(log, tmp_path / "run").told
    assert "--time-format day-first or --time-format month-first" in told
    assert "--decimal comma" in told
    append(log, "b;c;03/13/2024;2,5;1\nc;a;03/02/2024;1.200;2\n")
    records = stored(watch_until_idle(log, tmp_path / "run").run)
    assert records.time.dt.strftime("%F").fillna("").tolist() == ["", "2024-03-13", "2024-03-02"]
    assert records.value.fillna(0).tolist() == [0, 2.5, 1200]
    assert records.amount[0] == "1.200"


@pytest.mark.parametrize("needs_it", [{"window": "1d"}, {"time_column": "time"}])
def test_a_column_that_is_needed_is_asked_for_and_no_record_is_lost(needs_it, write, tmp_path):
    log = write(HEADER + "c;a;01/01/2024;5;9\n")
    watch_until_idle(log, tmp_path / "run", **needs_it)
    append(log, OPEN_ROW)
    with pytest.raises(InputError, match="--time-format month-first"):
        watch_until_idle(log, tmp_path / "run", **needs_it)
    run = watch_until_idle(log, tmp_path / "run", time_format="month-first", **needs_it).run
    assert stored(run).time.dt.strftime("%F").tolist() == ["2024-01-01", "2024-03-01"]


def test_what_was_settled_is_not_asked_again_after_a_restart(write, tmp_path):
    log = write(HEADER + "a;b;03/31/2024;1,5;0\n")
    watch_until_idle(log, tmp_path / "run")
    append(log, "b;c;04/02/2024;1.200;1\n")
    records = stored(watch_until_idle(log, tmp_path / "run").run)
    assert records.time.dt.strftime("%F").tolist() == ["2024-03-31", "2024-04-02"]
    assert records.value.tolist() == [1.5, 1200]


def test_a_new_year_is_remembered_across_a_restart(write, tmp_path):
    log = write(HEADER + "a;b;Dec 31 23:00:00;1;0\n")
    watch_until_idle(log, tmp_path / "run")
    append(log, "b;c;Jan  1 01:00:00;2;1\n")
    times = stored(watch_until_idle(log, tmp_path / "run").run).time
    assert times[1] - times[0] == pd.Timedelta("2h")


def test_another_encoding_is_refused_with_its_line(tmp_path):
    append(log := tmp_path / "log", "from,to\nann,bo\nbo,José\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 3: .*--encoding"):
        watch_until_idle(log, tmp_path / "run")
    assert watch_until_idle(log, tmp_path / "run", encoding="cp1252").run.egonet("José").degree == 1


@pytest.mark.parametrize(
    ("rows", "options", "days", "values"),
    [
        ("c;d;03/13/2024;2,5;9\n", [], ["03-01", "03-13"], [1200, 7, 3, 2.5]),
        ("c;d;13/03/2024;2.5;9\n", [], ["01-03", "03-13"], [1.2, 7, 3, 2.5]),
        ("c;d;03/05/2024;1.500;9\n", [], ["01-03", "05-03"], [1.2, 7, 3, 1.5]),
        (
            "c;d;03/05/2024;1.500;9\n",
            ["--time-format", "month-first", "--decimal", "comma"],
            ["03-01", "03-05"],
            [1200, 7, 3, 1500],
        ),
    ],
    ids=["disproved", "confirmed", "still open", "answered"],
)
def test_a_version_3_watch_goes_on_with_its_guesses(rows, options, days, values, tmp_path):
    run = shutil.copytree(FIXTURES / "watch-v3", tmp_path / "run")

    def resumed(rows):
        stdin = (HEADER + rows).encode()
        done = furlscope("watch", "-", "-o", run, "--window", "1d", *options, stdin=stdin)
        assert done.returncode == 0, done.stderr
        records = stored(analysis.Run(run))
        return [f"{records.time[memo]:%m-%d}" for memo in (0, 9)], records.value.tolist()

    assert resumed(rows) == (days, values)
    if days == ["01-03", "05-03"]:
        assert resumed("d;e;03/13/2024;2,5;8\n") == (["03-01", "03-05"], [1200, 7, 3, 1500, 2.5])


def test_a_version_4_watch_goes_on_as_its_cells_have_shown(tmp_path):
    run = shutil.copytree(FIXTURES / "watch-v4", tmp_path / "run")
    stdin = f"{HEADER}d;a|b;04/02/2024;1.200;2\n".encode()
    done = furlscope("watch", "-", "-o", run, "--window", "1d", "--split", "|", stdin=stdin)
    assert done.returncode == 0, done.stderr
    records = analysis.Run(run).records()
    assert records.time.dt.strftime("%m-%d").tolist() == ["03-31"] * 2 + ["04-01"] + ["04-02"] * 2
    assert (records.row.tolist(), records.value.sum()) == ([1, 1, 2, 3, 3], 1208.5)


def test_a_pipe_that_stops_to_ask_keeps_its_rows(tmp_path):
    def watch(rows, *options):
        stdin = (HEADER + rows).encode()
        return furlscope("watch", "-", "-o", tmp_path, "--window", "1d", *options, stdin=stdin)

    watch("c;a;01/01/2024;5;9\n")
    done = watch(OPEN_ROW * 3)
    assert done.returncode == 2
    assert "do not send it again" in " ".join(done.stderr.split())
    assert watch("", "--time-format", "month-first").returncode == 0
    assert analysis.Run(tmp_path).summary.records == 4
