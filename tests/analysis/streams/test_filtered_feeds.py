"""A watch filters as a scan does, and goes on counting what it leaves out after a restart."""

import pandas as pd
import pytest

import analysis
from analysis.settings import Settings
from analysis.watch.options import WatchOptions
from analysis.watch.watching import watch
from furl import InputError
from tests.analysis.reading.test_filtering import payments, random_filters, saved_as
from tests.support import append


def watched(source, out, told=None, **settings):
    tell = [].append if told is None else told.append
    options = WatchOptions(until_idle=0.1)
    return watch(str(source), out, Settings.of(**settings), options, [].append, tell)


@pytest.mark.parametrize(("seed", "suffix"), list(enumerate([".csv", ".jsonl", ".parquet"])))
def test_a_restarted_watch_equals_a_scan(seed, suffix, tmp_path):
    table = payments(seed)
    filters, _ = random_filters(table, seed)
    filters["ignore"] += ["nobody", table.target.iloc[-1]]
    whole = saved_as(table, tmp_path / f"whole{suffix}")
    log = saved_as(table if suffix == ".parquet" else table[:400], tmp_path / f"log{suffix}")
    watched(log, tmp_path / "run", **filters)
    if suffix != ".parquet":
        append(log, whole.read_text()[len(log.read_text()) :])
    filters["ignore"].reverse()
    watched(log, tmp_path / "run", **filters)
    got = watched(log, tmp_path / "run", **filters)  # with nothing new to read
    expected = analysis.scan(whole, **filters)
    assert got.summary.records == expected.summary.records
    assert got.summary.left_out == expected.summary.left_out
    columns = ["node", "degree", "triangles"]
    pd.testing.assert_frame_equal(got.nodes()[columns], expected.nodes()[columns])


def test_a_restarted_watch_remembers_that_the_day_comes_first(write, tmp_path):
    log = write("from,to,date\na,b,13/04/2024\nb,c,14/02/2024\n", "log.csv")
    watched(log, tmp_path / "run", where="date >= 2024-03-01")
    append(log, "c,d,01/05/2024\n")
    assert watched(log, tmp_path / "run", where="date >= 2024-03-01").summary.records == 2


def test_a_watch_is_not_resumed_with_other_filters(write, tmp_path):
    log = write("a b\nb c\nc d\n")
    watched(log, tmp_path / "run", ignore=["a"])
    with pytest.raises(
        InputError, match=r"now adds 3,000 names \('0', .*…\) and lacks 1 name"
    ) as raised:
        watched(log, tmp_path / "run", ignore=range(3000))
    assert len(str(raised.value)) < 500
    with pytest.raises(InputError, match=r"where was \[\] and is now \['1 != b'\]"):
        watched(log, tmp_path / "run", ignore=["a"], where="1 != b")


@pytest.mark.parametrize(
    ("where", "cause"),
    [("amuont > 0", "Did you mean 'amount'"), ("amount > 9", "left out 2 records")],
)
def test_a_watch_says_why_nothing_comes_through(where, cause, write, tmp_path):
    told = []
    with pytest.raises(InputError, match=cause):
        watched(write("from,to,amount\na,b,1\nb,c,2\n"), tmp_path / "run", told, where=where)
    assert cause in " ".join(told)
