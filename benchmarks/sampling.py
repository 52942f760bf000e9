"""What sampling costs and what a thin sample still finds, on 20M shuffled edges over 2M nodes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import analysis
from benchmarks.detection import THIN_BUFFER
from benchmarks.harness import FURLSCOPE, measure, print_table, warm_up
from benchmarks.planting import jaccard, small_anomalies
from benchmarks.synthetic import holme_kim_graph, simple_graph, write_edges
from furl.budget import sampling_bytes
from furl.options.counting import CountOptions
from furl.runtime.jit import Array

_NODES = 2_000_000
_EDGES = 20_000_000
_CLIQUE_SIZES = (15, 20, 25, 30)
_STAR_SIZES = (30, 50, 100, 300)
_COPIES = 6  # planted of each size
Rows = Iterator[tuple[object, ...]]


def _bytes_per_edge(folder: Path) -> Rows:
    """Measure the memory that a further buffered edge takes, and what the budget charges.

    Both buffers are large enough for counting to be the peak.
    """
    path = write_edges(folder / "edges", simple_graph(_NODES, _EDGES))
    small, large = _EDGES // 10, _EDGES // 2
    for method in ("auto", "furl-mxb", "furl-mxw"):
        command = *FURLSCOPE, "count", path, "--method", method, "-o", folder / "out.parquet"
        peaks = [measure(*command, "--buffer", size).megabytes for size in (small, large)]
        counting = CountOptions(method=method).counting
        charged = [sampling_bytes(counting, size, _NODES) for size in (small, large)]
        per_edge = 1e6 * (peaks[1] - peaks[0]) / (large - small)
        yield (
            method,
            *map(round, peaks),
            round(per_edge),
            round(np.diff(charged)[0] / (large - small)),
        )


def _recall(folder: Path) -> Rows:
    yield from _recall_on(folder, "grown", holme_kim_graph(_NODES, _EDGES // _NODES))
    yield from _recall_on(folder, "communities", simple_graph(_NODES, _EDGES))


def _recall_on(folder: Path, name: str, graph: Array) -> Rows:
    """Count the planted cliques and stars of each size that are found, exactly and at 1%."""
    degree = np.bincount(graph.ravel())
    low_degree = np.flatnonzero((degree > 0) & (degree <= np.median(degree)))
    added, cliques, stars = small_anomalies(
        low_degree, _CLIQUE_SIZES * _COPIES, _STAR_SIZES * _COPIES
    )
    path = write_edges(
        folder / "edges", np.random.default_rng(0).permutation(np.vstack([graph, added]))
    )
    for share in (1, 0.01, THIN_BUFFER):
        options = "--fraction", share, "-o", folder / "run", "--overwrite"
        scan = measure(*FURLSCOPE, "scan", path, *options)
        run = analysis.Run(folder / "run")
        cores = [group["core"] for group in run.groups()]
        green = run.flags().query("kind == 'green'").node.astype(int)
        cliques_found = [any(jaccard(core, clique) >= 0.9 for core in cores) for clique in cliques]
        stars_found = np.isin(stars, green)
        counts = (
            np.reshape(found, (_COPIES, -1)).sum(axis=0) for found in (cliques_found, stars_found)
        )
        yield (
            name,
            f"{100 * share:g}%",
            scan.seconds,
            round(scan.megabytes),
            *(", ".join(map(str, by_size)) for by_size in counts),
            len(run.flags()),
        )


_TABLES = {
    "bytes": (
        _bytes_per_edge,
        ("method", "peak MB at 10%", "at 50%", "bytes a further edge", "charged"),
    ),
    "sharp": (
        _recall,
        (
            "graph",
            "buffer",
            "seconds",
            "peak MB",
            f"cliques of {_CLIQUE_SIZES}",
            f"stars of {_STAR_SIZES}",
            "flags",
        ),
    ),
}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
def main(tables: tuple[str, ...]) -> None:
    """Print the tables on sampling of docs/measurements/speed.md, or some of them."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name), "furl-mxb", "furl-mxw")
        for title in tables or _TABLES:
            rows, header = _TABLES[title]
            print_table(title, header, rows(Path(name)))


if __name__ == "__main__":
    main()
