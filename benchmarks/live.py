"""A watch's rate against count's, its memory as edges pile up, and an alert in a real stream."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from benchmarks.detection import jaccard
from benchmarks.harness import FURLSCOPE, measure, print_table, real_graph, warm_up
from benchmarks.synthetic import ClusteredPowerLaw, as_text, write_edges

_NODES, _BUFFER, _CHUNK = 1_000_000, 1_000_000, 5_000_000
_IDLE_SECONDS = 0.1
_CLIQUE, _PACE = 60, 20_000


def _rates(folder: Path, edges: int) -> Iterator[tuple[object, ...]]:
    model, path, written = ClusteredPowerLaw(_NODES), folder / "edges", 0
    for size in (edges // 10, edges // 2, edges):
        with path.open("ab") as file:
            while written < size:
                file.write(as_text(model.draw(count := min(_CHUNK, size - written))))
                written += count
        options = path, "--method", "furl-mxb", "--buffer", _BUFFER
        counted = measure(*FURLSCOPE, "count", *options, "-o", folder / "out.parquet")
        watched = measure(
            *FURLSCOPE,
            "watch",
            *options,
            "--until-idle",
            _IDLE_SECONDS,
            "-o",
            folder / f"run-{size}",
        )
        evidence = json.loads((folder / f"run-{size}/summary.json").read_bytes())["evidence"]
        rates = size / counted.seconds / 1e6, size / watched.seconds / 1e6
        yield (
            f"{size:,}",
            *rates,
            rates[1] / rates[0],
            round(watched.megabytes),
            "confirmed" if evidence == "all" else "unconfirmed",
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
    """Times are of whole processes, a watch's surveys, checkpoints and final run included."""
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
        header = ("records", "count, M/s", "watch, M/s", "ratio", "watch's peak MB", "flags")
        print_table(
            f"{_NODES:,} nodes and a buffer of {_BUFFER:,}", header, _rates(Path(name), edges)
        )


if __name__ == "__main__":
    main()
