"""The size of the paper's web graph on one machine, with its core and periphery planted."""

import os
import shutil
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import click
import numpy as np

import analysis
from benchmarks.dashboard import timings
from benchmarks.harness import FURLSCOPE, fed, measure, print_table, warm_up
from benchmarks.planting import jaccard, small_anomalies
from benchmarks.synthetic import ClusteredPowerLaw, as_text
from furl.runtime.jit import Array
from furl.sizes import format_size

EDGES, NODES, CORE, PERIPHERY, MISSING = 583_000_000, 43_000_000, 2463, 6116, 225
_CROSS_DENSITY = 0.9
_OVERDRAW = 1.139  # one drawn edge in nine is a repeat
_DISK_BYTES_AN_EDGE = 45
_CHUNK, _EACH = 2_000_000, 10


def _structure(nodes: int, share: float) -> tuple[Array, Array, Array]:
    """The core, the periphery and their edges, with as large a part of all edges at any size."""
    random = np.random.default_rng(1)
    sizes = [max(round(size * min(share, 1) ** 0.5), 20) for size in (CORE, PERIPHERY)]
    core, periphery = np.split(
        random.choice(nodes, sum(sizes), replace=False).astype(np.uint32), sizes[:1]
    )
    inner = core[np.column_stack(np.triu_indices(len(core), 1))]
    rows, columns = np.nonzero(
        random.random((len(core), len(periphery)), np.float32) < _CROSS_DENSITY
    )
    inner = inner.take(random.permutation(len(inner))[round(MISSING * share) :], axis=0)
    edges = np.concatenate([inner, np.column_stack([core[rows], periphery[columns]])])
    return core, periphery, edges.take(random.permutation(len(edges)), axis=0)


class _DiskWatch(threading.Thread):
    def __init__(self, folder: Path) -> None:
        super().__init__(daemon=True)
        self.folder, self.peak, self.done = folder, 0, threading.Event()

    def size(self) -> int:
        with suppress(OSError):  # a file went while it was being looked at
            return sum(os.lstat(path).st_blocks * 512 for path in self.folder.rglob("*"))
        return 0

    def run(self) -> None:
        while not self.done.wait(0.5):
            self.peak = max(self.peak, self.size())


@click.command()
@click.option("--edges", default=EDGES, show_default=True)
@click.option("--folder", default=tempfile.gettempdir(), help="Where to work.")
@click.option("--pages", is_flag=True, help="Also time the dashboard on the run.")
def main(edges: int, folder: str, pages: bool) -> None:
    """Stream a synthetic graph through ``scan --fraction 0.01 --memory 6GB``."""
    free = shutil.disk_usage(folder).free
    if free < edges * _DISK_BYTES_AN_EDGE:
        sys.exit(
            f"That needs {format_size(edges * _DISK_BYTES_AN_EDGE)} of disk, and {folder} has"
            f" {format_size(free)}. Try --edges {free // _DISK_BYTES_AN_EDGE}."
        )
    nodes = round(NODES * edges / EDGES)
    core, periphery, planted = _structure(nodes, edges / EDGES)
    # Most nodes are quiet, so those that come by chance are taken as they are.
    everyone = np.setdiff1d(
        np.random.default_rng(3).integers(nodes, size=10_000), [*core, *periphery]
    )
    small, cliques, stars = small_anomalies(everyone, [30] * _EACH, [200] * _EACH)
    planted = np.random.default_rng(3).permutation(np.concatenate([planted, small]))
    model, random = ClusteredPowerLaw(nodes), np.random.default_rng(2)
    chunks = max(1, round((edges - len(planted)) * _OVERDRAW / _CHUNK))
    mixed = (np.concatenate([model.draw(_CHUNK), part]) for part in np.array_split(planted, chunks))
    text = (as_text(rows.take(random.permutation(len(rows)), axis=0)) for rows in mixed)

    with tempfile.TemporaryDirectory(dir=folder) as name:
        warm_up(Path(name))
        (disk := _DiskWatch(Path(name))).start()
        with fed(text) as pipe:
            result = measure(
                *FURLSCOPE,
                "scan",
                "-",
                "--fraction",
                0.01,
                "--memory",
                "6GB",
                "-o",
                f"{name}/runs/run",
                stdin=pipe,
            )
        disk.done.set()
        run = analysis.Run(f"{name}/runs/run")
        groups, green = run.groups(), set(run.flags().query("kind == 'green'").node)
        egonets, norm = [run.egonet(str(star)) for star in stars], run.summary.norm
        assert norm is not None
        scores = norm.score(*np.array([(own.degree, own.triangles) for own in egonets]).T)
        group = max(groups, key=lambda group: jaccard(group["core"], core))
        rows = {
            "graph": f"{run.summary.records:,} records; {run.summary.headline()}",
            "time, with the generator on the same cores": f"{result.seconds:.0f} s",
            "peak memory": format_size(result.megabytes * 1e6),
            "disk at its peak, and the saved run": (
                f"{format_size(disk.peak)}, {format_size(disk.size())}"
            ),
            "the planted group's rank": group["id"],
            f"Jaccard index of its core of {len(core):,}": jaccard(group["core"], core),
            f"and of its periphery of {len(periphery):,}": jaccard(group["periphery"], periphery),
            "edges missing in the core": group["missing_edges"],
            f"cliques of 30 found, of {_EACH}": sum(
                any(jaccard(own["core"], members) >= 0.9 for own in groups) for members in cliques
            ),
            f"stars of 200 flagged, of {_EACH}": sum(str(star) in green for star in stars),
            "those stars' exact scores": scores.round(1).tolist(),
            "notes": " ".join(run.summary.notes),
        }
        print_table("One machine", ("measure", "value"), rows.items())
        if pages:
            print_table("That run in Chromium", ("step", "seconds", "MB sent"), timings(run))


if __name__ == "__main__":
    main()
