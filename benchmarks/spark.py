"""A count on Spark, beside a triangle join in Spark SQL on the same master and one machine."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import click
import pyarrow.parquet as pq

from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up
from benchmarks.spark_join import MASTER
from benchmarks.synthetic import simple_graph, write_edges

# Too little for one task, so that the graph is cut up as a large one would be.
_TIGHT_MEMORY = "--memory", "295MB"


def _compare(folder: Path, edges: int, runs: int) -> Iterator[tuple[object, ...]]:
    path = write_edges(folder / "edges", simple_graph(round(edges / 7.5), edges))
    ours = *FURLSCOPE, "count", path
    commands: dict[str, tuple[object, ...]] = {
        "the join": (sys.executable, "-m", "benchmarks.spark_join", path),
        "`count --spark`": (*ours, "--spark", MASTER, "-o"),
        f"the same, `{' '.join(_TIGHT_MEMORY)}`": (*ours, "--spark", MASTER, *_TIGHT_MEMORY, "-o"),
        "`count`": (*ours, "-o"),
    }
    outputs = {name: folder / f"{place}.parquet" for place, name in enumerate(commands)}
    rounds = [
        [measure(*command, outputs[name]).seconds for name, command in commands.items()]
        for _ in range(runs)
    ]
    seconds = [median(times) for times in zip(*rounds, strict=True)]
    for name, elapsed in zip(commands, seconds, strict=True):
        triangles = pq.read_table(outputs[name])["triangles"].to_numpy().sum() / 3
        yield name, elapsed, elapsed / seconds[0], f"{round(triangles):,}"


@click.command()
@click.option("--edges", default=2_000_000, show_default=True)
@click.option("--runs", default=3, show_default=True)
def main(edges: int, runs: int) -> None:
    """Time whole processes, from a text file to per-node Parquet."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name))
        print_table(
            f"{edges:,} edges on {MASTER}, median of {runs}",
            ("program", "seconds", "ratio", "triangles"),
            _compare(Path(name), edges, runs),
        )


if __name__ == "__main__":
    main()
