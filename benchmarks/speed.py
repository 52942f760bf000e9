"""Whole processes, text file to per-node Parquet, beside other libraries in the same run."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import click
import pyarrow.parquet as pq

from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up
from benchmarks.synthetic import simple_graph, write_edges

_EDGES_PER_NODE = 10
_HEADER = ("program", "seconds", "ratio", "peak MB", "triangles")


def _compare(
    commands: dict[str, tuple[object, ...]], out: Path, runs: int
) -> Iterator[tuple[object, ...]]:
    """Give each command's median time and memory, and its time relative to the first's.

    The commands take turns, as a machine's speed drifts.
    """
    figures: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    triangles = {}
    for _ in range(runs):
        for name, command in commands.items():
            figures[name].append(measure(*command)[:2])
            table = pq.read_table(
                command[-1] if command[-1] == out else f"{command[-1]}/nodes.parquet"
            )
            triangles[name] = round(table["triangles"].to_numpy().sum() / 3)
    medians = {
        name: [median(values) for values in zip(*samples, strict=True)]
        for name, samples in figures.items()
    }
    baseline_seconds = next(iter(medians.values()))[0]
    for name, (seconds, megabytes) in medians.items():
        yield name, seconds, seconds / baseline_seconds, round(megabytes), f"{triangles[name]:,}"


@click.command()
@click.option("--edges", default=20_000_000, show_default=True)
@click.option("--runs", default=3, show_default=True)
def main(edges: int, runs: int) -> None:
    """Generate a clustered power-law graph, and time everything on it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        out, run = folder / "out.parquet", folder / "run"
        warm_up(folder, "furl-mxb")
        graph = simple_graph(round(edges / _EDGES_PER_NODE), edges)
        large = write_edges(folder / "large", graph)
        named = write_edges(folder / "named", graph, prefix="user_")
        small = write_edges(
            folder / "small", simple_graph(round(edges / 20 / _EDGES_PER_NODE), edges // 20)
        )

        def peer(library: str, path: Path) -> tuple[object, ...]:
            return sys.executable, "-m", "benchmarks.peers", library, path, out

        def ours(command: str, path: Path, *options: object) -> tuple[object, ...]:
            target = ("-o", out) if command == "count" else ("--overwrite", "-o", run)
            return *FURLSCOPE, command, path, *options, *target

        tenth = "--fraction", 0.1
        commands = {
            "NetworKit": peer("networkit", large),
            "igraph": peer("igraph", large),
            "python-graphblas, parsed by Arrow": peer("graphblas", large),
            "`count` (exact)": ours("count", large),
            "`count --fraction 0.1`": ours("count", large, *tenth),
            "the same, names like `user_123`": ours("count", named, *tenth),
            "the same, `--method furl-mxb`": ours("count", large, *tenth, "--method", "furl-mxb"),
            "`scan` (exact)": ours("scan", large),
            "`scan --fraction 0.1`": ours("scan", large, *tenth),
        }
        print_table(f"{edges:,} edges, median of {runs}", _HEADER, _compare(commands, out, runs))
        commands = {"networkx": peer("networkx", small), "`count` (exact)": ours("count", small)}
        print_table(f"{edges // 20:,} edges", _HEADER, _compare(commands, out, runs))


if __name__ == "__main__":
    main()
