"""What sampling costs and what a thin sample still finds, on 20M shuffled edges over 2M nodes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import analysis
from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up
from benchmarks.planting import small_anomalies
from benchmarks.synthetic import grown_graph, simple_graph, write_edges
from furl.budget import sampling_bytes
from furl.options import CountOptions
from furl.runtime.jit import Array

_NODES, _EDGES = 2_000_000, 20_000_000
_CLIQUES, _STARS, _EACH = (15, 20, 25, 30), (30, 50, 100, 300), 6
Rows = Iterator[tuple[object, ...]]


def _bytes(folder: Path) -> Rows:
    """Between two buffers that are both large enough for counting to be the peak."""
    path, small, large = (
        write_edges(folder / "edges", simple_graph(_NODES, _EDGES)),
        _EDGES // 10,
        _EDGES // 2,
    )
    for method in ("auto", "furl-mxb", "furl-mxw"):
        command = *FURLSCOPE, "count", path, "--method", method, "-o", folder / "out.parquet"
        peaks = [measure(*command, "--buffer", size).megabytes for size in (small, large)]
        counting = CountOptions(method=method).counting
        charged = [sampling_bytes(counting, size, _NODES) for size in (small, large)]
        each = 1e6 * (peaks[1] - peaks[0]) / (large - small)
        yield method, *map(round, peaks), round(each), round(np.diff(charged)[0] / (large - small))


def _sharp(folder: Path) -> Rows:
    yield from _sharp_on(folder, "grown", grown_graph(_NODES, _EDGES // _NODES))
    yield from _sharp_on(folder, "communities", simple_graph(_NODES, _EDGES))


def _sharp_on(folder: Path, name: str, graph: Array) -> Rows:
    degree = np.bincount(graph.ravel())
    quiet = np.flatnonzero((degree > 0) & (degree <= np.median(degree)))
    added, cliques, stars = small_anomalies(quiet, _CLIQUES * _EACH, _STARS * _EACH)
    path = write_edges(
        folder / "edges", np.random.default_rng(0).permutation(np.vstack([graph, added]))
    )
    for share in (1, 0.01):
        options = "--fraction", share, "-o", folder / "run", "--overwrite"
        done = measure(*FURLSCOPE, "scan", path, *options)
        run = analysis.Run(folder / "run")
        cores = [set(map(int, own["core"])) for own in run.groups()]
        green = set(run.flags().query("kind == 'green'").node.astype(int))
        found = [
            any(len(core & {*own}) >= 0.9 * len(core | {*own}) for core in cores) for own in cliques
        ]
        counts = (
            np.reshape(own, (_EACH, -1)).sum(axis=0) for own in (found, np.isin(stars, [*green]))
        )
        yield (
            name,
            f"{share:.0%}",
            done.seconds,
            round(done.megabytes),
            *(", ".join(map(str, own)) for own in counts),
            len(run.flags()),
        )


_TABLES = {
    "bytes": (_bytes, ("method", "peak MB at 10%", "at 50%", "bytes a further edge", "charged")),
    "sharp": (
        _sharp,
        (
            "graph",
            "buffer",
            "seconds",
            "peak MB",
            f"cliques of {_CLIQUES}",
            f"stars of {_STARS}",
            "flags",
        ),
    ),
}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
def main(tables: tuple[str, ...]) -> None:
    """Print the tables on sampling of docs/benchmarks.md, or some of them."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name), "furl-mxb", "furl-mxw")
        for title in tables or _TABLES:
            rows, header = _TABLES[title]
            print_table(title, header, rows(Path(name)))


if __name__ == "__main__":
    main()
