"""Whole processes, text file to per-node Parquet, beside other libraries in the same run."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up
from benchmarks.synthetic import simple_graph, write_edges, write_payments

_EDGES_PER_NODE = 10
_HEADER = ("program", "seconds", "ratio", "peak MB", "triangles")
Command = tuple[object, ...]


def _compare(commands: dict[str, Command], runs: int) -> Iterator[tuple[object, ...]]:
    """Give each command's median time and memory, and the range of its time over the first's.

    The commands take turns, as a machine's speed drifts, and each ratio is within one turn. A
    command's last argument is its output.
    """
    figures: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    triangles = {}
    for _ in range(runs):
        for name, command in commands.items():
            figures[name].append(measure(*command)[:2])
            output = Path(str(command[-1]))
            table = pq.read_table(output / "nodes.parquet" if output.is_dir() else output)
            triangles[name] = round(table["triangles"].to_numpy().sum() / 3)
            shutil.rmtree(output, ignore_errors=True)  # or the next scan would carry its cases over
    baseline = np.array(next(iter(figures.values())))[:, 0]
    for name, samples in figures.items():
        seconds, megabytes = np.array(samples).T
        low, high = (f"{ratio:.2f}" for ratio in np.sort(seconds / baseline)[[0, -1]])
        ratios = low if low == high else f"{low} to {high}"
        medians = float(np.median(seconds)), round(np.median(megabytes))
        yield name, medians[0], ratios, medians[1], f"{triangles[name]:,}"


def _peer(library: str, path: Path) -> Command:
    return sys.executable, "-m", "benchmarks.peers", library, path, path.with_name("out.parquet")


def _ours(command: str, path: Path, *options: object) -> Command:
    output = path.with_name("out.parquet" if command == "count" else "run")
    return *FURLSCOPE, command, path, *options, "-o", output


def _beside_peers(folder: Path, edges: int, runs: int) -> None:
    graph = simple_graph(round(edges / _EDGES_PER_NODE), edges)
    large = write_edges(folder / "large", graph)
    named = write_edges(folder / "named", graph, prefix="user_")
    tenth = "--fraction", 0.1
    commands = {
        "NetworKit": _peer("networkit", large),
        "igraph": _peer("igraph", large),
        "python-graphblas, parsed by Arrow": _peer("graphblas", large),
        "`count` (exact)": _ours("count", large),
        "`count --fraction 0.1`": _ours("count", large, *tenth),
        "the same, names like `user_123`": _ours("count", named, *tenth),
        "the same, `--method furl-mxb`": _ours("count", large, *tenth, "--method", "furl-mxb"),
        "`scan` (exact)": _ours("scan", large),
        "`scan --fraction 0.1`": _ours("scan", large, *tenth),
    }
    print_table(f"{edges:,} edges, {runs} runs", _HEADER, _compare(commands, runs))


def _with_windows(folder: Path, edges: int, runs: int) -> None:
    for records in (edges, edges // 10):
        log = write_payments(folder / "payments.csv", round(edges / _EDGES_PER_NODE), records)
        commands = {
            "`scan`": _ours("scan", log),
            "`scan --window auto`": _ours("scan", log, "--window", "auto"),
        }
        print_table(f"{records:,} records, {runs} runs", _HEADER, _compare(commands, runs))


def _beside_networkx(folder: Path, edges: int, runs: int) -> None:
    edges //= 20
    small = write_edges(folder / "small", simple_graph(round(edges / _EDGES_PER_NODE), edges))
    commands = {"networkx": _peer("networkx", small), "`count` (exact)": _ours("count", small)}
    print_table(f"{edges:,} edges, {runs} runs", _HEADER, _compare(commands, runs))


_TABLES = {"peers": _beside_peers, "windows": _with_windows, "networkx": _beside_networkx}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
@click.option("--edges", default=20_000_000, show_default=True)
@click.option("--runs", default=3, show_default=True)
def main(tables: tuple[str, ...], edges: int, runs: int) -> None:
    """Generate clustered power-law graphs, and print the tables on speed, or some of them."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder, "furl-mxb")
        measure(*_ours("scan", write_payments(folder / "warm.csv", 500, 5000), "--window", "auto"))
        shutil.rmtree(folder / "run")
        for title in tables or _TABLES:
            _TABLES[title](folder, edges, runs)


if __name__ == "__main__":
    main()
