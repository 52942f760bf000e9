"""Read, scan and watch beside release 1.2, which is taken from the project's history."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import click
import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.episodes import write_copies
from benchmarks.harness import ROOT, measure, print_table, real_graph
from benchmarks.live import alert_delays, timed_watch
from benchmarks.synthetic import ClusteredPowerLaw, simple_graph, write_edges

_RELEASE = "0d8bc2e"
_RECORDS, _NODES, _BLOCK = 20_000_000, 2_000_000, 1_000_000
_REPEATS = 3
_Program = Sequence[str]
_Trial = Callable[[_Program, Path], tuple[float, float]]
"""Runs a furlscope with a folder for its output, and gives seconds and megabytes."""
# Runs the furlscope in a given folder, and not the one that is installed.
_LAUNCH = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1));"
    " runpy.run_module('furlscope', run_name='__main__')"
)
# Each layout's columns, delimiter and quoting.
_LAYOUTS = {
    "two numbers": (2, " ", "none"),
    "five columns": (5, ",", "none"),
    "five columns, with quotes": (5, ",", "needed"),
}


def _blocks(records: int) -> Iterator[pa.Table]:
    random = np.random.default_rng(0)
    for start in range(0, records, _BLOCK):
        size = min(_BLOCK, records - start)
        ends = (_NODES * random.random((2, size)) ** 2).astype(np.int64)
        seconds = 1_709_251_200 + np.arange(start, start + size) // 4
        yield pa.table(
            {
                "payer": ends[0],
                "payee": ends[1],
                "time": seconds.astype("M8[s]"),
                "amount": random.integers(1, 10**6, size) / 100,
                "memo": np.array(["rent", "gift", "invoice 12"])[random.integers(0, 3, size)],
            }
        )


def _write(path: Path, records: int, layout: str) -> Path:
    width, delimiter, quoting = _LAYOUTS[layout]
    with path.open("wb") as file:
        for number, block in enumerate(_blocks(records)):
            options = pyarrow.csv.WriteOptions(
                include_header=False, delimiter=delimiter, quoting_style=quoting
            )
            if width > 2 and not number:
                file.write(delimiter.join(block.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(block.select(range(width)), file, options)
    return path


def _command(command: str, source: Path, *options: str) -> _Trial:
    def trial(program: _Program, folder: Path) -> tuple[float, float]:
        out = folder / ("out.parquet" if command == "count" else "run")
        return measure(*program, command, source, "-o", out, *options)[:2]

    return trial


def _reading(folder: Path) -> Iterator[tuple[str, _Trial]]:
    for layout in _LAYOUTS:
        source = _write(folder / "edges.csv", _RECORDS, layout)
        for command in ("count", "scan"):
            yield f"`{command}`, {layout}", _command(command, source)


def _scanning(folder: Path) -> Iterator[tuple[str, _Trial]]:
    source = write_edges(folder / "edges", ClusteredPowerLaw(_NODES).draw(_RECORDS))
    yield "20M clustered edges", _command("scan", source)
    yield "`cnr-2000`", _command("scan", real_graph("cnr-2000.txt.gz"))
    write_copies(folder / "log.csv", 10)
    yield "ten copies of sx-mathoverflow", _command("scan", folder / "log.csv")
    yield "the same, `--window auto`", _command("scan", folder / "log.csv", "--window", "auto")
    yield (
        "20M distinct edges in 180 days, `--window auto`",
        _command("scan", _timed_edges(folder), "--window", "auto"),
    )


def _timed_edges(folder: Path) -> Path:
    edges = simple_graph(_NODES, _RECORDS)
    times = 1_700_000_000 + np.arange(_RECORDS) * (180 * 86_400) // _RECORDS
    pyarrow.csv.write_csv(
        pa.table([*edges.T, times], ["source", "target", "time"]), folder / "timed.csv"
    )
    return folder / "timed.csv"


def _watching(folder: Path) -> Iterator[tuple[str, _Trial]]:
    source = write_edges(folder / "edges", ClusteredPowerLaw(_NODES).draw(_RECORDS))

    def read(program: _Program, out: Path) -> tuple[float, float]:
        options = source, "--buffer", 1_000_000, "--until-idle", 0.1
        watched, seconds, _ = timed_watch(out / "run", *options, program=program)
        return seconds, watched.megabytes

    def delay(program: _Program, out: Path) -> tuple[float, float]:
        return float(np.median(alert_delays(out, 2_000_000, program)[1])), np.nan

    yield "reading 20M records", read
    yield "an alert's median delay, behind 2M edges", delay


def _compared(title: str, trial: _Trial, programs: list[_Program], folder: Path) -> list[str]:
    """Give the best of a few trials of each program, taken in turns."""

    def once(program: _Program) -> tuple[float, float]:
        with tempfile.TemporaryDirectory(dir=folder) as out:
            return trial(program, Path(out))

    turns = [list(map(once, programs)) for _ in range(_REPEATS)]
    old, new = map(min, zip(*turns, strict=True))
    memory = "" if np.isnan(new[1]) else f"{new[1] / old[1]:.2f}"
    return [title, f"{old[0]:.2f}", f"{new[0]:.2f}", f"{new[0] / old[0]:.2f}", memory]


def release_and_now(folder: Path) -> list[_Program]:
    """Unpack the release in a folder, and give the commands that run it and today's code."""
    (release := folder / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
    return [(sys.executable, "-c", _LAUNCH, str(code)) for code in (release, ROOT)]


_TABLES = {"reading": _reading, "scanning": _scanning, "watching": _watching}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
def main(tables: tuple[str, ...]) -> None:
    """Print the tables of docs/measurements/speed.md on the last release, or some of them."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = release_and_now(folder)
        header = ["", "release 1.2, s", "now, s", "time ratio", "memory ratio"]
        for title in tables or _TABLES:  # the first trial of each compiles, and is never the best
            rows = (_compared(*each, programs, folder) for each in _TABLES[title](folder))
            print_table(title, header, rows)


if __name__ == "__main__":
    main()
