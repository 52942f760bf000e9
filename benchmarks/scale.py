"""The size of the paper's web graph on one machine, with its core and periphery planted."""

import os
import shutil
import sys
import tempfile
import threading
import time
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

# The paper's web graph, and the group in it.
EDGES = 583_000_000
NODES = 43_000_000
CORE_NODES = 2463
PERIPHERY_NODES = 6116
MISSING_CORE_EDGES = 225
_CROSS_DENSITY = 0.9
_OVERDRAW = 1.139  # one drawn edge in nine is a repeat
_DISK_BYTES_PER_EDGE = 45
_CHUNK_EDGES = 2_000_000  # generated at a time
_COPIES = 10  # of the small clique, and of the star


def _planted_group(nodes: int, share: float) -> tuple[Array, Array, Array]:
    """Make the core, the periphery and their edges, scaled to ``share`` of the paper's edges."""
    random = np.random.default_rng(1)
    sizes = [max(round(size * min(share, 1) ** 0.5), 20) for size in (CORE_NODES, PERIPHERY_NODES)]
    core, periphery = np.split(
        random.choice(nodes, sum(sizes), replace=False).astype(np.uint32), sizes[:1]
    )
    inner = core[np.column_stack(np.triu_indices(len(core), 1))]
    rows, columns = np.nonzero(
        random.random((len(core), len(periphery)), np.float32) < _CROSS_DENSITY
    )
    inner = inner.take(random.permutation(len(inner))[round(MISSING_CORE_EDGES * share) :], axis=0)
    edges = np.concatenate([inner, np.column_stack([core[rows], periphery[columns]])])
    return core, periphery, edges.take(random.permutation(len(edges)), axis=0)


class _DiskMonitor(threading.Thread):
    """Polls a folder's size on disk, and keeps the peak."""

    def __init__(self, folder: Path) -> None:
        super().__init__(daemon=True)
        self.folder = folder
        self.peak = 0
        self.done = threading.Event()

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
@click.option("--keep", type=click.Path(path_type=Path), help="Move the run here at the end.")
def main(edges: int, folder: str, pages: bool, keep: Path | None) -> None:
    """Stream a synthetic graph through ``scan --fraction 0.01 --memory 6GB``."""
    free = shutil.disk_usage(folder).free
    if free < edges * _DISK_BYTES_PER_EDGE:
        sys.exit(
            f"That needs {format_size(edges * _DISK_BYTES_PER_EDGE)} of disk, and {folder} has"
            f" {format_size(free)}. Try --edges {free // _DISK_BYTES_PER_EDGE}."
        )
    nodes = round(NODES * edges / EDGES)
    core, periphery, planted = _planted_group(nodes, edges / EDGES)
    # Most nodes have a low degree, so random ones will do for the small anomalies.
    candidates = np.setdiff1d(
        np.random.default_rng(3).integers(nodes, size=10_000), [*core, *periphery]
    )
    small, cliques, stars = small_anomalies(candidates, [30] * _COPIES, [200] * _COPIES)
    planted = np.random.default_rng(3).permutation(np.concatenate([planted, small]))
    model = ClusteredPowerLaw(nodes)
    random = np.random.default_rng(2)
    chunks = max(1, round((edges - len(planted)) * _OVERDRAW / _CHUNK_EDGES))
    mixed = (
        np.concatenate([model.draw(_CHUNK_EDGES), part]) for part in np.array_split(planted, chunks)
    )
    text = (as_text(rows.take(random.permutation(len(rows)), axis=0)) for rows in mixed)

    with tempfile.TemporaryDirectory(dir=folder) as name:
        warm_up(Path(name))
        disk = _DiskMonitor(Path(name))
        disk.start()
        cpu_before = time.process_time()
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
        generator_seconds = time.process_time() - cpu_before
        run = analysis.Run(f"{name}/runs/run")
        groups = run.groups()
        green = set(run.flags().query("kind == 'green'").node)
        egonets = [run.egonet(str(star)) for star in stars]
        norm = run.summary.norm
        assert norm is not None
        scores = norm.score(*np.array([(egonet.degree, egonet.triangles) for egonet in egonets]).T)
        group = max(groups, key=lambda group: jaccard(group["core"], core))
        rows = {
            "graph": f"{run.summary.records:,} records; {run.summary.headline()}",
            "time, with the generator on the same cores": f"{result.seconds:.0f} s",
            "the generator's own CPU time": f"{generator_seconds:.0f} s",
            "peak memory": format_size(result.megabytes * 1e6),
            "disk at its peak, and the saved run": (
                f"{format_size(disk.peak)}, {format_size(disk.size())}"
            ),
            "the planted group's rank": group["id"],
            f"Jaccard index of its core of {len(core):,}": jaccard(group["core"], core),
            f"and of its periphery of {len(periphery):,}": jaccard(group["periphery"], periphery),
            "edges missing in the core": group["missing_edges"],
            f"cliques of 30 found, of {_COPIES}": sum(
                any(jaccard(other["core"], members) >= 0.9 for other in groups)
                for members in cliques
            ),
            f"stars of 200 flagged, of {_COPIES}": sum(str(star) in green for star in stars),
            "those stars' exact scores": scores.round(1).tolist(),
            "notes": " ".join(run.summary.notes),
        }
        print_table("One machine", ("measure", "value"), rows.items())
        if pages:
            print_table("That run in Chromium", ("step", "seconds", "MB sent"), timings(run))
        if keep:
            shutil.move(run.path, keep)


if __name__ == "__main__":
    main()
