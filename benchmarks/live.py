"""A watch: its rate, its memory and disk on an endless stream, what it confirms, and how soon."""

import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import click
import numpy as np

from analysis import Run
from analysis.live.output.files import WatchFiles
from benchmarks.harness import FURLSCOPE, ROOT, Measured, fed, measure, print_table, warm_up
from benchmarks.planting import jaccard
from benchmarks.synthetic import ClusteredPowerLaw, as_text, write_edges
from furl.runtime.jit import Array

_NODES, _BUFFER, _CHUNK = 1_000_000, 1_000_000, 2_000_000
_POLL_SECONDS = 0.1
_PACE, _TRIALS = 1000, 5
Rows = Iterator[tuple[object, ...]]


def _clique(members: Array) -> Array:
    pairs = members[np.column_stack(np.triu_indices(len(members), 1))]
    return np.random.default_rng(0).permutation(pairs)


def _alerts(output: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def _about(alerts: list[dict[str, Any]], members: Array) -> list[dict[str, Any]]:
    names = set(map(str, members))
    return [own for own in alerts if names & {*own.get("core", [own.get("node")])}]


def _watch(
    run: Path, *options: object, stdin: IO[bytes] | None = None
) -> tuple[Measured, float, float]:
    """The whole process, the seconds until it had read the last record, and its most MB on disk."""
    started, firsts, disk = time.perf_counter(), {}, 0
    with ThreadPoolExecutor(1) as pool:
        watched = pool.submit(measure, *FURLSCOPE, "watch", *options, "-o", run, stdin=stdin)
        while not watched.done():
            time.sleep(_POLL_SECONDS)
            if (pulse := WatchFiles(run).status()) and pulse.records not in firsts:
                firsts[pulse.records] = time.perf_counter() - started
            with suppress(OSError):  # a snapshot's files are linked twice
                files = {(own := path.stat()).st_ino: own.st_size for path in run.rglob("*")}
                disk = max(disk, sum(files.values()))
    return watched.result(), firsts[max(firsts)], disk / 1e6


def _rates(folder: Path, scale: float) -> Rows:
    model, path, written = ClusteredPowerLaw(_NODES), folder / "edges", 0
    for size in (int(scale * 10_000_000), int(scale * 50_000_000)):
        with path.open("ab") as file:
            while written < size:
                file.write(as_text(rows := model.draw(_CHUNK)[: size - written]))
                written += len(rows)
        options, run = (path, "--method", "furl-mxb", "--buffer", _BUFFER), folder / f"run-{size}"
        counted = measure(*FURLSCOPE, "count", *options, "-o", folder / "out.parquet")
        watched, reading, _ = _watch(run, *options, "--until-idle", _POLL_SECONDS)
        yield (
            f"{size:,}",
            size / counted.seconds / 1e6,
            counted.seconds / reading,
            counted.seconds / watched.seconds,
            round(watched.megabytes),
        )


def _passing(records: int) -> Iterator[bytes]:
    """A new name for every three records, each active for about 3,000; and a clique at the end."""
    random = np.random.default_rng(0)
    for start in range(0, records, _CHUNK):
        places = np.arange(start, min(start + _CHUNK, records)) // 3
        yield as_text(places[:, None] + random.integers(1000, size=(len(places), 2)), "user")
    yield as_text(_clique(records // 3 + np.arange(40)), "user")


def _endless(folder: Path, scale: float) -> Rows:
    for records in (int(scale * 18_000_000), int(scale * 180_000_000)):
        with fed(_passing(records)) as pipe:
            watched, _, disk = _watch(run := folder / f"endless-{records}", "-", stdin=pipe)
        members = [f"user{records // 3 + i}" for i in range(40)]
        cores = [own["core"] for own in _alerts(watched.output) if own["kind"] == "group"]
        yield (
            f"{records:,}",
            f"{Run(run).summary.forgotten:,}",
            round(watched.seconds),
            round(watched.megabytes),
            round(disk),
            max((jaccard(core, members) for core in cores), default=0.0),
        )


def _late(folder: Path, scale: float) -> Rows:
    """Each is spread over a twentieth of the stream, from three quarters on."""
    random = np.random.default_rng(0)
    stream = ClusteredPowerLaw(nodes := int(scale * 200_000)).draw(15 * nodes)
    degree = np.bincount(stream.ravel())
    quiet = random.permutation(np.flatnonzero((degree > 0) & (degree <= np.median(degree))))
    clique, core, periphery, stars, slow, leaves = np.split(quiet, np.cumsum([30, 40, 100, 3, 200]))
    across = np.stack(np.meshgrid(core, periphery), axis=-1).reshape(-1, 2)
    late = [_clique(clique), _clique(core), random.permutation(across)[: int(0.9 * len(across))]]
    late.append(np.column_stack([np.repeat(stars, 2000), leaves[:6000]]))
    places = random.uniform(0.75, 0.8, sum(map(len, late)))
    places = np.concatenate([np.linspace(0, 1, len(stream)), places, random.random(19_900)])
    edges = np.concatenate([stream, *late, _clique(slow)])[np.argsort(places)]
    options = "--buffer", len(edges) // 10, "--journal-cap", 16 * len(edges) // 3, "--until-idle", 1
    watched, _, _ = _watch(folder / "late", write_edges(folder / "edges", edges), *options)
    alerts, run = _alerts(watched.output), Run(folder / "late")
    for name, members in (("a clique of 30", clique), ("a core of 40", core), ("3 stars", stars)):
        own = _about(alerts, members)
        named = [name for alert in own for name in alert.get("core", [alert.get("node")])]
        evidence = ", ".join(sorted({alert["evidence"] for alert in own}))
        yield name, len(own), evidence, jaccard(named, members)
        if members is core:
            outer = [name for alert in own for name in alert.get("periphery", ())]
            yield "its periphery of 100", "", evidence, jaccard(outer, periphery)
    flags = run.flags().query("kind == 'red'")
    flagged = flags.node[flags.node.isin(list(map(str, slow)))]
    yield "a clique of 200, all along", "", "flags", jaccard(flagged, slow)


def _delay(folder: Path, edges: int) -> tuple[float, list[float], int]:
    """A scan's seconds; those from some cliques' last edges to their alerts; and those alerts."""
    model, run = ClusteredPowerLaw(edges // 10), folder / f"delay-{edges}"
    stream = model.draw(edges)
    path, degree = write_edges(folder / "edges", stream), np.bincount(stream.ravel())
    scan = measure(*FURLSCOPE, "scan", path, "-o", folder / "scan", "--overwrite").seconds
    quiet = np.flatnonzero((degree > 0) & (degree <= np.median(degree)))
    cliques = np.random.default_rng(0).choice(quiet, (_TRIALS, 40), replace=False)
    command = [*FURLSCOPE, "watch", str(path), "-o", str(run)]
    heard, delays = list[dict[str, Any]](), []
    with (
        subprocess.Popen(
            command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as watch,
        path.open("ab", buffering=0) as file,
    ):

        def listen() -> None:
            for line in watch.stdout or ():
                heard.append(json.loads(line) | {"heard": time.perf_counter()})

        def send(rows: Array) -> None:
            for part in np.array_split(rows, max(20 * len(rows) // _PACE, 1)):
                time.sleep(0.05)
                file.write(as_text(part))

        threading.Thread(target=listen, daemon=True).start()
        while not ((pulse := WatchFiles(run).status()) and pulse.records >= len(stream)):
            time.sleep(_POLL_SECONDS)
        for members in cliques:
            send(model.draw(4 * _PACE))
            send(_clique(members))
            complete = time.perf_counter()
            while not _about(heard, members) and time.perf_counter() < complete + 60:
                send(model.draw(_PACE // 20))
            delays.append(
                min((own["heard"] for own in _about(heard, members)), default=np.inf) - complete
            )
        watch.kill()
    return scan, delays, sum(len(_about(heard, members)) for members in cliques)


def _delays(folder: Path, scale: float) -> Rows:
    for edges in (int(scale * 2_000_000), int(scale * 20_000_000)):
        scan, delays, alerts = _delay(folder, edges)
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
    """Print the tables of docs/live.md, or some of them."""
    with tempfile.TemporaryDirectory() as name:
        warm_up(Path(name), "furl-mxb")
        for title in tables or _TABLES:
            rows, header = _TABLES[title]
            print_table(title, header, rows(Path(name), scale))


if __name__ == "__main__":
    main()
