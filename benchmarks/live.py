"""A watch's rate against count's, its memory as edges pile up, and an alert in a real stream."""

import json
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numpy as np

from analysis import Run
from analysis.live.board import Board
from benchmarks.harness import FURLSCOPE, Measured, measure, print_table, real_graph, warm_up
from benchmarks.planting import jaccard
from benchmarks.synthetic import ClusteredPowerLaw, as_text, write_edges

_NODES, _BUFFER, _CHUNK = 1_000_000, 1_000_000, 5_000_000
_POLL_SECONDS = 0.1
_CLIQUE, _PACE = 60, 20_000


def _watch(run: Path, *options: object) -> tuple[Measured, float]:
    """The whole process, and the seconds until its status first showed the last record."""
    started, firsts = time.perf_counter(), {}
    with ThreadPoolExecutor(1) as pool:
        command = *FURLSCOPE, "watch", *options, "--until-idle", _POLL_SECONDS, "-o", run
        watched = pool.submit(measure, *command)
        while not watched.done():
            time.sleep(_POLL_SECONDS)
            if (pulse := Board(run).pulse()) and pulse.records not in firsts:
                firsts[pulse.records] = time.perf_counter() - started
    return watched.result(), firsts[max(firsts)]


def _rates(folder: Path, edges: int) -> Iterator[tuple[object, ...]]:
    model, path, written = ClusteredPowerLaw(_NODES), folder / "edges", 0
    for size in (edges // 10, edges // 2, edges):
        with path.open("ab") as file:
            while written < size:
                file.write(as_text(rows := model.draw(_CHUNK)[: size - written]))
                written += len(rows)
        options, run = (path, "--method", "furl-mxb", "--buffer", _BUFFER), folder / f"run-{size}"
        counted = measure(*FURLSCOPE, "count", *options, "-o", folder / "out.parquet")
        watched, reading = _watch(run, *options)
        yield (
            f"{size:,}",
            size / counted.seconds / 1e6,
            counted.seconds / reading,
            counted.seconds / watched.seconds,
            round(watched.megabytes),
            "confirmed" if Run(run).summary.evidence == "all" else "unconfirmed",
        )


def _alert(folder: Path) -> Iterator[tuple[object, ...]]:
    """Plant a near-clique halfway through the real stream, among nodes of low degree."""
    stream = np.loadtxt(real_graph("sx-mathoverflow.txt.gz"), np.int64, usecols=(0, 1))
    half, random = len(stream) // 2, np.random.default_rng(0)
    names, uses = np.unique(stream[:half], return_counts=True)
    members = random.choice(names[uses <= np.median(uses)], _CLIQUE, replace=False)
    pairs = members[np.column_stack(np.triu_indices(_CLIQUE, 1))]
    pairs = random.permutation(pairs)[: round(0.95 * len(pairs))]
    path = write_edges(folder / "real", np.concatenate([stream[:half], pairs, stream[half:]]))
    output = measure(*FURLSCOPE, "watch", path, "--pace", _PACE, "-o", folder / "replay").output
    alerts = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    (found,) = (a for a in alerts if a["kind"] == "group" and jaccard(a["core"], members) > 0.5)
    yield (
        f"{half + len(pairs):,}",
        f"{found['position']:,}",
        f"{len(stream) + len(pairs):,}",
        jaccard(found["core"], members),
        len(alerts),
    )


@click.command()
@click.option("--edges", default=100_000_000, show_default=True)
def main(edges: int) -> None:
    """Times run from a process's start, with a watch's snapshots and checkpoints included."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name), "furl-mxb")
        header: tuple[str, ...] = (
            "clique complete at",
            "alert at",
            "stream ends at",
            "Jaccard",
            "alerts in all",
        )
        print_table(f"sx-mathoverflow at {_PACE:,} records a second", header, _alert(Path(name)))
        header = (
            "records",
            "`count`, M/s",
            "`watch` ÷ `count`, streaming",
            "with its closing snapshot",
            "`watch`'s peak MB",
            "flags",
        )
        print_table(
            f"{_NODES:,} nodes and a buffer of {_BUFFER:,}", header, _rates(Path(name), edges)
        )


if __name__ == "__main__":
    main()
