"""Time whole processes, find the real graphs, and print tables."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

ROOT = Path(__file__).parents[1]
FURLSCOPE = (sys.executable, "-m", "furlscope")
# A child starts with its parent's peak memory, so each is started by a fresh, small parent.
_TIMER = (
    "import os, sys, time; start = time.perf_counter();"
    "_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0);"
    "print(time.perf_counter() - start, usage.ru_maxrss, file=open(sys.argv[1], 'w'));"
    "sys.exit(os.waitstatus_to_exitcode(status))"
)


class Measured(NamedTuple):
    """One process: wall time, peak resident memory, and what it said."""

    seconds: float
    megabytes: float
    status: int
    output: str


def measure(*command: object, check: bool = True, stdin: IO[bytes] | None = None) -> Measured:
    """Run a command to its end, and measure its time and peak memory."""
    with tempfile.NamedTemporaryFile("r") as figures:
        process = subprocess.run(
            [sys.executable, "-c", _TIMER, figures.name, *map(str, command)],
            cwd=ROOT,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        seconds, peak = map(float, figures.read().split())
    if check and process.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{process.stdout}")
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return Measured(
        seconds=seconds, megabytes=megabytes, status=process.returncode, output=process.stdout
    )


@contextmanager
def fed(chunks: Iterable[bytes]) -> Iterator[IO[bytes]]:
    """Give the reading end of a pipe, which a thread fills with ``chunks``."""
    reading, writing = os.pipe()

    def fill() -> None:
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as pipe:
            pipe.writelines(chunks)

    threading.Thread(target=fill, daemon=True).start()
    with os.fdopen(reading, "rb") as pipe:
        yield pipe


def warm_up(folder: Path, *methods: str) -> None:
    """Compile the kernels, so that no measurement includes that."""
    for method in ("auto", *methods):
        for share in (1, 0.1):
            arguments = "--fraction", share, "--method", method, "--overwrite"
            measure(*FURLSCOPE, "scan", ROOT / "data/web.csv", "-o", folder / "warm", *arguments)


def real_graph(name: str) -> Path:
    """Find one of the public graphs named in docs/measurements/README.md."""
    path = Path(os.environ.get("FURLSCOPE_SHARED", ROOT.parent / "shared"), "graphs", name)
    if not path.is_file():
        sys.exit(f"{path} is missing. Set FURLSCOPE_SHARED to a folder with graphs/{name} in it.")
    return path


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is ready."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
