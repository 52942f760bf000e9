"""A watch: its rate, its memory and disk on an endless stream, what it confirms, and how soon."""

import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import click
import numpy as np

from analysis import Run
from analysis.watch.output.files import WatchFiles
from benchmarks.harness import FURLSCOPE, ROOT, Measured, fed, measure, print_table, warm_up
from benchmarks.planting import jaccard
from benchmarks.synthetic import ClusteredPowerLaw, as_text, write_edges
from furl.runtime.jit import Array

_NODES = 1_000_000
_BUFFER_EDGES = 1_000_000
_CHUNK_EDGES = 2_000_000  # generated at a time
_POLL_SECONDS = 0.1
_RECORDS_PER_SECOND = 1000  # while the delay of alerts is measured
_TRIALS = 5
Rows = Iterator[tuple[object, ...]]


def _clique_edges(members: Array) -> Array:
    pairs = members[np.column_stack(np.triu_indices(len(members), 1))]
    return np.random.default_rng(0).permutation(pairs)


def _alerts(output: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def _alerts_naming(alerts: list[dict[str, Any]], members: Array) -> list[dict[str, Any]]:
    names = set(map(str, members))
    return [alert for alert in alerts if names & {*alert.get("core", [alert.get("node")])}]


def timed_watch(
    run: Path, *options: object, stdin: IO[bytes] | None = None, program: Sequence[str] = FURLSCOPE
) -> tuple[Measured, float, float]:
    """Run a watch to its end.

    Gives the process's measurements, the seconds until it had read the last record, and its peak
    megabytes on disk.
    """
    started = time.perf_counter()
    records_read = -1
    reading_seconds = 0.0
    peak_disk_bytes = 0
    with ThreadPoolExecutor(1) as pool:
        watched = pool.submit(measure, *program, "watch", *options, "-o", run, stdin=stdin)
        while not watched.done():
            time.sleep(_POLL_SECONDS)
            status = WatchFiles(run).status()
            if status and status.records > records_read:
                records_read = status.records
                reading_seconds = time.perf_counter() - started
            with suppress(OSError):  # a file went while it was being looked at
                stats = [path.stat() for path in run.rglob("*")]
                # By inode, as a snapshot's files are linked twice.
                sizes = {stat.st_ino: stat.st_size for stat in stats}
                peak_disk_bytes = max(peak_disk_bytes, sum(sizes.values()))
    return watched.result(), reading_seconds, peak_disk_bytes / 1e6


def _rates(folder: Path, scale: float) -> Rows:
    """Compare the rate at which ``watch`` reads a file with that of ``count``."""
    model = ClusteredPowerLaw(_NODES)
    path = folder / "edges"
    written = 0
    for size in (int(scale * 10_000_000), int(scale * 50_000_000)):
        with path.open("ab") as file:
            while written < size:
                rows = model.draw(_CHUNK_EDGES)[: size - written]
                file.write(as_text(rows))
                written += len(rows)
        options = path, "--method", "furl-mxb", "--buffer", _BUFFER_EDGES
        run = folder / f"run-{size}"
        counted = measure(*FURLSCOPE, "count", *options, "-o", folder / "out.parquet")
        watched, reading_seconds, _ = timed_watch(run, *options, "--until-idle", _POLL_SECONDS)
        yield (
            f"{size:,}",
            size / counted.seconds / 1e6,
            counted.seconds / reading_seconds,
            counted.seconds / watched.seconds,
            round(watched.megabytes),
        )


def _short_lived_names(records: int) -> Iterator[bytes]:
    """Stream a new name every three records, each active for about 3,000; then a clique."""
    random = np.random.default_rng(0)
    for start in range(0, records, _CHUNK_EDGES):
        places = np.arange(start, min(start + _CHUNK_EDGES, records)) // 3
        yield as_text(places[:, None] + random.integers(1000, size=(len(places), 2)), "user")
    yield as_text(_clique_edges(records // 3 + np.arange(40)), "user")


def _endless(folder: Path, scale: float) -> Rows:
    """Measure memory and disk on a stream whose names never stop changing."""
    for records in (int(scale * 18_000_000), int(scale * 180_000_000)):
        run = folder / f"endless-{records}"
        with fed(_short_lived_names(records)) as pipe:
            watched, _, disk = timed_watch(run, "-", stdin=pipe)
        members = [f"user{records // 3 + i}" for i in range(40)]
        cores = [alert["core"] for alert in _alerts(watched.output) if alert["kind"] == "group"]
        yield (
            f"{records:,}",
            f"{Run(run).summary.forgotten:,}",
            round(watched.seconds),
            round(watched.megabytes),
            round(disk),
            max((jaccard(core, members) for core in cores), default=0.0),
        )


def _late(folder: Path, scale: float) -> Rows:
    """Check the alerts for anomalies that form after the stream has outgrown the journal.

    Each is spread over a twentieth of the stream, from three quarters on. One more clique forms
    slowly, over all of it.
    """
    random = np.random.default_rng(0)
    nodes = int(scale * 200_000)
    stream = ClusteredPowerLaw(nodes).draw(15 * nodes)
    degree = np.bincount(stream.ravel())
    low_degree = random.permutation(np.flatnonzero((degree > 0) & (degree <= np.median(degree))))
    clique, core, periphery, stars, slow, leaves = np.split(
        low_degree, np.cumsum([30, 40, 100, 3, 200])
    )
    across = np.stack(np.meshgrid(core, periphery), axis=-1).reshape(-1, 2)
    late = [
        _clique_edges(clique),
        _clique_edges(core),
        random.permutation(across)[: int(0.9 * len(across))],
    ]
    late.append(np.column_stack([np.repeat(stars, 2000), leaves[:6000]]))
    arrivals = random.uniform(0.75, 0.8, sum(map(len, late)))
    arrivals = np.concatenate([np.linspace(0, 1, len(stream)), arrivals, random.random(19_900)])
    edges = np.concatenate([stream, *late, _clique_edges(slow)])[np.argsort(arrivals)]
    options = "--buffer", len(edges) // 10, "--journal-cap", 16 * len(edges) // 3, "--until-idle", 1
    watched, _, _ = timed_watch(folder / "late", write_edges(folder / "edges", edges), *options)
    alerts = _alerts(watched.output)
    run = Run(folder / "late")
    for name, members in (("a clique of 30", clique), ("a core of 40", core), ("3 stars", stars)):
        matching = _alerts_naming(alerts, members)
        named = [name for alert in matching for name in alert.get("core", [alert.get("node")])]
        evidence = ", ".join(sorted({alert["evidence"] for alert in matching}))
        yield name, len(matching), evidence, jaccard(named, members)
        if members is core:
            named_periphery = [name for alert in matching for name in alert.get("periphery", ())]
            yield "its periphery of 100", "", evidence, jaccard(named_periphery, periphery)
    flags = run.flags().query("kind == 'red'")
    flagged = flags.node[flags.node.isin(list(map(str, slow)))]
    yield "a clique of 200, all along", "", "flags", jaccard(flagged, slow)


def alert_delays(
    folder: Path, edges: int, program: Sequence[str] = FURLSCOPE
) -> tuple[float, list[float], int]:
    """Append cliques to a watched file, and time each from its last edge to its first alert.

    Gives the seconds of a scan of the same file, those delays, and the number of alerts on the
    cliques.
    """
    model = ClusteredPowerLaw(edges // 10)
    run = folder / f"delay-{edges}"
    stream = model.draw(edges)
    path = write_edges(folder / "edges", stream)
    degree = np.bincount(stream.ravel())
    scan = measure(*program, "scan", path, "-o", folder / "scan", "--overwrite").seconds
    low_degree = np.flatnonzero((degree > 0) & (degree <= np.median(degree)))
    cliques = np.random.default_rng(0).choice(low_degree, (_TRIALS, 40), replace=False)
    command = [*program, "watch", str(path), "-o", str(run)]
    received: list[dict[str, Any]] = []
    delays = []
    with (
        subprocess.Popen(
            command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as watch,
        path.open("ab", buffering=0) as file,
    ):

        def listen() -> None:
            for line in watch.stdout or ():
                received.append(json.loads(line) | {"heard": time.perf_counter()})

        def send(rows: Array) -> None:
            for part in np.array_split(rows, max(20 * len(rows) // _RECORDS_PER_SECOND, 1)):
                time.sleep(0.05)
                file.write(as_text(part))

        threading.Thread(target=listen, daemon=True).start()
        while True:  # until the watch has caught up
            status = WatchFiles(run).status()
            if status and status.records >= len(stream):
                break
            time.sleep(_POLL_SECONDS)
        for members in cliques:
            send(model.draw(4 * _RECORDS_PER_SECOND))
            send(_clique_edges(members))
            complete = time.perf_counter()
            while not _alerts_naming(received, members) and time.perf_counter() < complete + 60:
                send(model.draw(_RECORDS_PER_SECOND // 20))
            delays.append(
                min((alert["heard"] for alert in _alerts_naming(received, members)), default=np.inf)
                - complete
            )
        watch.kill()
    return scan, delays, sum(len(_alerts_naming(received, members)) for members in cliques)


def _delays(folder: Path, scale: float) -> Rows:
    for edges in (int(scale * 2_000_000), int(scale * 20_000_000)):
        scan, delays, alerts = alert_delays(folder, edges)
        median = float(np.median(delays))
        yield f"{edges:,}", median, max(delays), scan, median / scan, f"{alerts} for {_TRIALS}"


_TABLES = {
    "rate": (
        _rates,
        ("records", "`count`, M/s", "`watch` ÷ `count`", "with its closing snapshot", "peak MB"),
    ),
    "endless": (
        _endless,
        ("records", "names forgotten", "seconds", "peak MB", "most MB on disk", "clique's Jaccard"),
    ),
    "late": (_late, ("planted", "alerts", "evidence", "Jaccard")),
    "delay": (
        _delays,
        ("edges behind it", "median delay, s", "longest", "a scan, s", "delay ÷ scan", "alerts"),
    ),
}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
@click.option("--scale", default=1.0, help="Multiplies every stream's length.")
def main(tables: tuple[str, ...], scale: float) -> None:
    """Print the tables on a watch of docs/measurements/speed.md, or some of them."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name), "furl-mxb")
        for title in tables or _TABLES:
            rows, header = _TABLES[title]
            print_table(title, header, rows(Path(name), scale))


if __name__ == "__main__":
    main()
