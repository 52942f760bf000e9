"""Traces and routes are held to a search that knows nothing of the index."""

import io
import shutil
import stat
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.tracing import index, trace
from furl import InputError
from tests.support import furlscope

ENDS = {"source_column": "source", "target_column": "target"}
HACKER = "0x7a017e5e9672bc994dcb1a2a27d853c9c629f7c3"


def random_records(seed, nodes, count, days):
    random = np.random.default_rng(seed)
    source, target = (nodes * random.random((2, count)) ** 1.5).astype(int)
    return pd.DataFrame(
        {
            "source": [f"n{node}" for node in source],
            "target": [f"n{node}" for node in target],
            "time": pd.Timestamp("2024-03-01", tz="UTC")
            + pd.to_timedelta(random.integers(days, size=count), "D"),
            "amount": random.integers(0, 100, count).astype(float),
            "key": [f"k{number}" for number in range(count)],
        }
    )


def scanned(records, folder, **options):
    columns = {"time_column": "time", "value_column": "amount"}
    present = {option: name for option, name in columns.items() if name in records}
    return analysis.scan(records, folder / "run", **ENDS, **present, **options)


def searched(records, starts, backward=False, stop_at=()):
    """Each record's hop, by a breadth-first search over the records themselves."""
    near, far = ("target", "source") if backward else ("source", "target")
    rows, sign = records.to_dict("records"), -1 if backward else 1
    level, hop, hops = [row for row in rows if row[near] in starts], 1, {}
    while level:
        hops |= {row["key"]: hop for row in level}
        level = [
            row
            for row in rows
            if row["key"] not in hops
            and row[near] not in stop_at
            and any(
                last[far] == row[near] and sign * (row["time"] - last["time"]).days >= 0
                for last in level
            )
        ]
        hop += 1
    return hops


def hops_in(frame):
    assert frame.key.is_unique
    return dict(zip(frame.key, frame.hop, strict=True))


@pytest.mark.parametrize("seed", range(12))
def test_traces_and_routes_are_those_of_a_brute_force_search(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(index, "_CHUNK_ENTRIES", 5 if seed % 2 else 1000)
    monkeypatch.setattr("furl.graph.partitions._MIN_PART_ROWS", 1)
    records = random_records(seed, nodes=8 + 4 * seed, count=40 + 10 * seed, days=1 + seed)
    run = scanned(records, tmp_path)
    names = list(run.nodes().node)
    starts, stops = names[seed % 3 :][: 1 + seed % 2], names[4:6]
    since, until = records.time.min(), records.time.median() + pd.Timedelta("1D")
    for backward in (False, True):
        hops = searched(records, starts, backward)
        assert hops_in(run.trace(starts, backward=backward)) == hops
        near = {key: hop for key, hop in hops.items() if hop <= 2}
        assert hops_in(run.trace(starts, backward=backward, hops=2)) == near
        some = records.query("@since <= time < @until and amount >= 20")
        narrowed = run.trace(
            starts, backward=backward, since=since, until=until, min_value=20, stop_at=stops
        )
        assert hops_in(narrowed) == searched(some, starts, backward, stops)

    source = starts[0]
    reached = records.assign(hop=records.key.map(searched(records, [source]))).dropna()
    distance = nx.shortest_path_length(nx.from_pandas_edgelist(records), source)
    for target in set(names) - {source}:
        path = run.route(source, target)
        assert len(path) == min(reached.hop[reached.target == target], default=0)
        assert path.empty or [source, *path.target] == [*path.source, target]
        assert path.time.is_monotonic_increasing
        path, node = run.route(source, target, any_order=True), source
        assert len(path) == distance.get(target, 0)
        for ends in zip(path.source, path.target, strict=True):
            node = ends[1 - ends.index(node)]
        assert path.empty or node == target


@pytest.mark.parametrize("seed", range(8))
def test_no_traced_value_is_created(seed, tmp_path):
    run = scanned(random_records(seed, 12, 150, days=2 + 3 * seed), tmp_path)
    for options in ({}, {"hops": 2}, {"min_value": 30}):
        found = run.trace("n3", **options)
        assert found.traced.between(0, found.value).all()
        assert 0 < found.traced[found.hop > 1].sum() < found.value[found.hop > 1].sum()
        held = dict.fromkeys(run.nodes().node, 0.0)
        for row in found.itertuples():
            held[row.source] -= row.traced
            assert row.traced == row.value if row.source == "n3" else held[row.source] > -1e-9
            held[row.target] += row.traced


def payments(*rows):
    frame = pd.DataFrame(rows, columns=["source", "target", "time", "amount"])
    return frame.assign(time=[day and f"2024-03-{day:02}" for day in frame.time])


def test_other_money_dilutes_a_trace_in_proportion(tmp_path):
    records = payments(
        ("bank", "mule", 1, 400),
        ("mule", "shop", 2, 100),
        ("thief", "mule", 3, 100),
        ("mule", "mule", 3, 8000),
        ("mule", "out", 4, 200),
        ("mule", "out", 5, 1000),
    )
    assert list(scanned(records, tmp_path).trace("thief").traced) == [100, 100, 50, 50]


@pytest.mark.parametrize("count", [300, 300_000])
def test_activity_and_records_agree_with_pandas(count, tmp_path):
    records = random_records(0, count // 20, count, days=400)
    records.loc[: count // 2, ["source", "target"]] = "n0", "n1"  # more than a part holds
    run = scanned(records, tmp_path)
    activity = run.activity().set_index("node")
    for end, verb in (("source", "sent"), ("target", "received")):
        sums = records.groupby(end).amount.agg(["size", "sum"]).reindex(activity.index).fillna(0)
        assert list(activity[verb]) == list(sums["size"])
        assert list(activity[f"value_{verb}"]) == list(sums["sum"])
    times = records.melt("time", ["source", "target"]).groupby("value").time
    assert (activity["first"] == times.min()[activity.index]).all()
    assert (activity["last"] == times.max()[activity.index]).all()
    assert list(map(run.record_index().id_of, [*activity.index, "n"])) == [
        *range(len(activity)),
        None,
    ]
    for name in ("n1", "n7"):
        own = records.query("source == @name or target == @name")
        assert list(run.records(name).key) == list(own.key)
    late = records.query("source == 'n0' and time >= '2024-12-01T00:00Z'").sort_values(
        "time", kind="stable"
    )
    assert list(run.trace("n0", hops=1, since="2024-12-01").key) == list(late.key)


def test_the_index_is_private_is_made_again_if_damaged_and_goes_with_its_scan(tmp_path):
    records = random_records(0, 20_000, 200_000, days=9)
    expected = scanned(records, tmp_path).trace("n900", hops=2)
    cache = tmp_path / "run/records-cache"
    files = list(cache.glob("*/*.bin"))
    assert len(files) == 5
    for file in files:
        assert stat.S_IMODE(file.stat().st_mode) == 0o600
        file.write_bytes(file.read_bytes()[:800])
        assert analysis.Run(tmp_path / "run").trace("n900", hops=2).equals(expected)
    shutil.copytree(tmp_path / "run", tmp_path / "copy")
    assert analysis.Run(tmp_path / "copy").trace("n900", hops=2).equals(expected)
    scanned(records[:500], tmp_path, overwrite=True)
    assert not cache.exists()


def test_records_with_a_blank_time_are_left_out_and_counted(write):
    rows = [f"n{day},n{day + 1},2024-03-{day:02}" for day in range(1, 29)]
    with warnings.catch_warnings(action="ignore"):
        run = analysis.scan(write("\n".join(["source,target,time", *rows, "n2,lost,"])))
    with pytest.warns(UserWarning, match="leaves out 1 record"):
        assert len(run.trace("n1")) == len(rows)


def test_a_trace_past_its_limit_stops_at_a_whole_hop(tmp_path, monkeypatch):
    run = scanned(random_records(0, 60, 400, days=3), tmp_path)
    two = run.trace("n9", hops=2)
    monkeypatch.setattr(trace, "MAX_RECORDS", len(two) + 1)
    with pytest.warns(UserWarning, match="stops after 2 hops"):
        cut = run.trace("n9")
    assert cut.equals(two)
    assert (two.attrs["complete"], cut.attrs["complete"]) == (True, False)


@pytest.mark.parametrize(
    ("change", "options", "warning"),
    [
        (lambda frame: frame.drop(columns="time"), {}, "direction alone"),
        (lambda frame: frame.assign(amount=frame.amount - 5), {}, "negative"),
        (lambda frame: frame, {"keep_records": "10KB"}, "Only the first"),
    ],
)
def test_a_trace_says_what_it_cannot_do(change, options, warning, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        run = scanned(change(random_records(0, 30, 900, days=9)), tmp_path, **options)
    with pytest.warns(UserWarning, match=warning):
        assert run.trace("n1").hop.max() > 1


@pytest.mark.parametrize(
    ("nodes", "options", "message"),
    [
        ("nobody", {}, "no node 'nobody'"),
        ([], {}, "needs a node"),
        ("n1", {"hops": 0}, "whole number"),
        ("n1", {"since": "soon"}, "must be a time"),
        ("n1", {"since": "2024-05", "until": "2024-04"}, "not before"),
        ("n1", {"min_value": "much"}, "must be a number"),
    ],
)
def test_bad_input_is_refused(nodes, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        scanned(random_records(0, 9, 50, days=9), tmp_path).trace(nodes, **options)


def test_the_command_gives_the_same_as_csv(tmp_path):
    run = scanned(random_records(0, 30, 200, days=9), tmp_path)
    (stops := tmp_path / "stops.txt").write_text("n0\nn1\n")
    for options, expected in (
        (["--hops", 3, "--stop-at", stops], run.trace("n9", hops=3, stop_at=["n0", "n1"])),
        (["--to", "n20"], run.route("n9", "n20")),
    ):
        written = pd.read_csv(io.StringIO(furlscope("trace", run.path, "n9", *options).stdout))
        assert len(written)
        assert (list(written), list(written.key)) == (list(expected), list(expected.key))
    none = scanned(random_records(0, 30, 200, days=9), tmp_path / "none", keep_records=0)
    assert "has no records" in furlscope("trace", none.path, "n9").stderr


def test_the_harmony_theft_is_followed_to_an_exchange(shared, tmp_path):
    graphs = shared / "graphs"
    run = analysis.scan(graphs / "harmony.csv.gz", labels=graphs / "harmony-accounts.csv")
    found = run.trace(HACKER)
    assert (len(found), found.target.nunique(), found.hop.max()) == (1235, 103, 13)
    assert len(run.route(HACKER, "Binance 14")) == 5
