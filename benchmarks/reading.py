"""Read 20M synthetic records in several layouts, beside release 1.2 from the project's history."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import ROOT, Measured, measure, print_table

_RELEASE = "0d8bc2e"
_RECORDS, _NODES, _BLOCK = 20_000_000, 2_000_000, 1_000_000
_REPEATS = 3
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


def _run(code: Path, command: str, source: Path) -> Measured:
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        out = Path(folder, "out.parquet" if command == "count" else "run")
        return measure(sys.executable, "-c", _LAUNCH, code, command, source, "-o", out)


def _rows(folder: Path, records: int) -> Iterator[list[str]]:
    (release := folder / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
    for layout in _LAYOUTS:
        small = _write(folder / "small.csv", 100_000, layout)
        source = _write(folder / "edges.csv", records, layout)
        for command in ("count", "scan"):
            for code in (release, ROOT):
                _run(code, command, small)  # compiles the kernels
            turns = [
                [_run(code, command, source) for code in (release, ROOT)] for _ in range(_REPEATS)
            ]
            old, new = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
            yield [
                layout,
                command,
                f"{old.seconds:.1f} s, {old.megabytes:.0f} MB",
                f"{new.seconds:.1f} s, {new.megabytes:.0f} MB",
                f"{new.seconds / old.seconds:.2f}",
                f"{new.megabytes / old.megabytes:.2f}",
            ]


def main(records: int = _RECORDS) -> None:
    """Print the best of a few runs of each, taken in turns."""
    with tempfile.TemporaryDirectory() as folder:
        header = ["file", "command", "release 1.2", "now", "time", "memory"]
        print_table(f"{records:,} records", header, _rows(Path(folder), records))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
