"""A four-hop trace beside Raphtory and DuckDB, each after its own loading; and the index's cost."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import click
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import analysis
from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up

_HOPS, _STARTS = 4, 9
_RECORDS_PER_NODE = 10
_YEAR = 365 * 86_400
_FIRST_SECOND = 1_700_000_000
_Tracer = Callable[[int], set[int]]
"""Gives the nodes that a trace from a node reaches."""

_QUERY = f"""
WITH RECURSIVE reached(node, time, hop) AS (
    SELECT $start::BIGINT, 0::BIGINT, 0
    UNION
    SELECT target, records.time, hop + 1 FROM reached JOIN records
    ON source = node AND records.time >= reached.time WHERE hop < {_HOPS}
) SELECT DISTINCT node FROM reached"""


def _write(folder: Path, count: int, nodes: int) -> None:
    """Save random payments over a year, as CSV and as Parquet."""
    random = np.random.default_rng(0)
    source, target = random.integers(nodes, size=(2, count))
    if nodes == 1:
        target += 1
    times = _FIRST_SECOND + random.integers(_YEAR, size=count)
    amounts = random.lognormal(4, 1, count).round(2)
    table = pa.table([source, target, times, amounts], ["source", "target", "time", "amount"])
    pyarrow.csv.write_csv(table, folder / "records.csv")
    pq.write_table(table, folder / "records.parquet")


def _furlscope(folder: Path) -> _Tracer:
    run = analysis.Run(folder / "run")
    return lambda start: {start, *map(int, run.trace(start, hops=_HOPS)["target"])}


def _duckdb(folder: Path) -> _Tracer:
    import duckdb

    database = duckdb.connect()
    database.read_parquet(str(folder / "records.parquet")).create("records")
    return lambda start: {row[0] for row in database.execute(_QUERY, {"start": start}).fetchall()}


def _raphtory(folder: Path) -> _Tracer:
    import raphtory

    graph = raphtory.Graph()
    graph.load_edges(str(folder / "records.parquet"), time="time", src="source", dst="target")

    def trace(start: int) -> Any:
        return raphtory.algorithms.temporally_reachable_nodes(graph, _HOPS, 0, [start])

    return trace  # whose answer, a state for every node, is not read


_TRACERS = {"furlscope": _furlscope, "DuckDB": _duckdb, "Raphtory": _raphtory}


def _time_traces(name: str, folder: Path) -> None:
    """Print the median seconds of some traces, and the nodes that they reach in all."""
    trace, seconds, reached = _TRACERS[name](folder), [], 0
    trace(_STARTS)
    for start in range(_STARTS):
        began = time.perf_counter()
        answer = trace(start)
        seconds.append(time.perf_counter() - began)
        reached += len(answer) if isinstance(answer, set) else 0
    print(f"\n{median(seconds)} {reached}")  # after a peer's progress bar


def _trace_rows(folder: Path, count: int, peers: tuple[str, ...]) -> Iterator[list[object]]:
    _write(folder, count, count // _RECORDS_PER_NODE)
    scan = measure(*FURLSCOPE, "scan", folder / "records.csv", "-o", folder / "run", "--overwrite")
    index = measure(*FURLSCOPE, "trace", folder / "run", 0, "--hops", 1)
    yield [f"{count:,}", "`scan`", scan.seconds, 1.0, round(scan.megabytes), ""]
    ratio = index.seconds / scan.seconds
    yield [
        "",
        "the first `trace`, with the index",
        index.seconds,
        ratio,
        round(index.megabytes),
        "",
    ]
    own = 0.0
    for name in ("furlscope", *peers):
        done = measure(sys.executable, "-m", __spec__.name, "--time", name, folder, check=False)
        if done.status:
            yield ["", name, f"failed with status {done.status}", "", round(done.megabytes), ""]
            continue
        seconds, reached = map(float, done.output.split()[-2:])
        own = own or seconds
        figures = f"{seconds:.4f}", seconds / own, round(done.megabytes), int(reached) or ""
        yield ["", f"a trace, by {name}", *figures]


def _one_pair_rows(folder: Path) -> Iterator[list[object]]:
    _write(folder, 5_000_000, 1)
    with (folder / "records.csv").open("a") as file:  # a clique around the pair, to make a case
        ring = [(node, node + 1) for node in range(100, 3000)]
        ring += [(u, v) for u in range(20) for v in range(u)]
        file.writelines(f"{u},{v},{_FIRST_SECOND},1\n" for u, v in ring)
    (known := folder / "known.txt").write_text("0\n")
    run = folder / "pair"
    for command in (
        ("scan", folder / "records.csv", "-o", run, "--memory", "500MB"),
        ("leads", run, "--known", known),
        ("report", run, "-o", folder / "report.html"),
    ):
        done = measure(*FURLSCOPE, *command)
        yield [f"`{command[0]}`", done.seconds, round(done.megabytes)]


@click.command()
@click.option("--records", "counts", multiple=True, default=(2_000_000, 20_000_000))
@click.option("--peer", "peers", multiple=True, default=("DuckDB", "Raphtory"))
@click.option("--time", "timed", type=(str, Path), hidden=True)
def main(counts: tuple[int, ...], peers: tuple[str, ...], timed: tuple[str, Path] | None) -> None:
    """Print the tables."""
    if timed:
        _time_traces(*timed)
        return
    with tempfile.TemporaryDirectory() as name:
        warm_up(folder := Path(name))
        measure(*FURLSCOPE, "trace", folder / "warm", analysis.Run(folder / "warm").nodes().node[0])
        header = "records", "step", "seconds", "ratio", "peak MB", "nodes reached"
        rows = (row for count in counts for row in _trace_rows(folder, count, peers))
        print_table("Traces", header, rows)
        header_of_pair = "command", "seconds", "peak MB"
        print_table("5M records of one pair", header_of_pair, _one_pair_rows(folder))


if __name__ == "__main__":
    main()
