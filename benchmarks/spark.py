"""What Spark costs on one machine, beside the same command without it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up
from benchmarks.synthetic import simple_graph, write_edges

_MASTER = "local-cluster[2,1,1024]"


def _overheads(folder: Path) -> Iterator[tuple[object, ...]]:
    for command, edges in (("count", 10_000), ("count", 5_000_000), ("scan", 1_000_000)):
        path = write_edges(folder / "edges", simple_graph(round(edges / 7.5), edges))
        alone, spark = (
            measure(
                *FURLSCOPE,
                command,
                path,
                *options,
                "-o",
                folder / f"{command}{edges}{len(options)}.parquet",
            ).seconds
            for options in ((), ("--spark", _MASTER))
        )
        yield f"`{command}`", f"{edges:,}", alone, spark, round(spark / alone)


def main() -> None:
    """Exact counts, as whole processes."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name))
        print_table(
            _MASTER,
            ("command", "edges", "alone, s", "on Spark, s", "ratio"),
            _overheads(Path(name)),
        )


if __name__ == "__main__":
    main()
