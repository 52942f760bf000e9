"""Is ``--memory`` kept, does cost stay flat as edges grow, and do extreme shapes run in time?"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import FURLSCOPE, Measured, measure, print_table, warm_up
from benchmarks.synthetic import simple_graph, write_edges, write_payments

Rows = Iterator[tuple[object, ...]]


def _run_at_least_budget(arguments: list[object]) -> tuple[int, Measured]:
    """Raise ``--memory`` to what each refusal asks for. Gives the MB accepted, and that run."""
    budget = 1
    while True:
        result = measure(*FURLSCOPE, *arguments, "--memory", f"{budget}MB", check=False)
        if result.status == 0:
            return budget, result
        refusal = re.search(r"needs? (\d+)MB", result.output)
        assert refusal, result.output
        needed = int(refusal[1])
        if "so far" in result.output:  # only a lower bound, so do not creep up on it
            needed = max(needed, round(1.1 * budget))
        budget = needed


def _budgets(folder: Path) -> Rows:
    """Compare peak memory with the smallest ``--memory`` that each case accepts."""
    sparse = simple_graph(2_000_000, 15_000_000)
    files = {
        "2M nodes, 15M edges": write_edges(folder / "sparse", sparse),
        "the same, 40-byte names": write_edges(
            folder / "named", sparse, "https://www.example.org/accounts/"
        ),
        "300k nodes, 20M edges": write_edges(folder / "dense", simple_graph(300_000, 20_000_000)),
    }
    cases: list[tuple[str, tuple[str, ...]]] = [(name, ()) for name in files] + [
        ("2M nodes, 15M edges", ("--fraction", "0.1")),
        ("2M nodes, 15M edges", ("--method", "furl-mxw")),
        ("300k nodes, 20M edges", ("--fraction", "0.1", "--method", "furl-mxb")),
    ]
    for millions in (10, 2):
        title = f"1M nodes, {millions}M timed records"
        files[title] = write_payments(folder / f"{millions}.csv", 10**6, millions * 10**6)
        cases.append((title, ("--window", "auto")))
    for name, options in cases:
        for command, out in (("count", "out.parquet"), ("scan", "run")):
            if command == "count" and "--window" in options:
                continue
            arguments = [command, files[name], *options, "-o", folder / out]
            if command == "scan":
                shutil.rmtree(folder / out, ignore_errors=True)
            budget, result = _run_at_least_budget(arguments)
            precision = re.findall(r"\((exact|estimated.*)\)\.", result.output)[0]
            yield (
                name,
                f"`{' '.join([command, *options])}`",
                precision,
                budget,
                round(result.megabytes),
                result.megabytes / budget,
            )


def _growth(folder: Path) -> Rows:
    """Measure time and memory as the edges grow tenfold, with the nodes and the buffer fixed."""
    base = None
    for edges in (2_500_000, 25_000_000):
        path = write_edges(folder / "growth", simple_graph(500_000, edges))
        result = measure(
            *FURLSCOPE, "count", path, "--buffer", 250_000, "-o", folder / "out.parquet"
        )
        base = base or result
        yield (
            f"{edges:,}",
            result.seconds,
            result.seconds / base.seconds,
            round(result.megabytes),
            result.megabytes / base.megabytes,
        )


def _shapes(folder: Path) -> Rows:
    """Time huge stars, a large clique and a single triangle."""
    shapes = {
        f"star of {leaves:,} leaves": np.column_stack(
            [np.zeros(leaves, int), np.arange(leaves) + 1]
        )
        for leaves in (1_000_000, 4_000_000)
    }
    shapes["clique of 3,000"] = np.column_stack(np.triu_indices(3000, 1))
    shapes["one triangle"] = np.array([[0, 1], [1, 2], [2, 0]])
    for name, edges in shapes.items():
        path = write_edges(folder / "shape", edges)
        for share in (1, 0.1) if len(edges) > 3 else (1,):
            result = measure(
                *FURLSCOPE, "count", path, "--fraction", share, "-o", folder / "out.parquet"
            )
            yield (
                name,
                share,
                result.seconds,
                re.findall(r"([\d,]+) triangles? \(", result.output)[0],
            )


def main() -> None:
    """Print the three tables."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder, "furl-mxb", "furl-mxw")
        print_table(
            "At the least --memory that is accepted",
            ("graph", "command", "counts", "budget MB", "peak MB", "ratio"),
            _budgets(folder),
        )
        print_table(
            "500,000 nodes and a buffer of 250,000",
            ("edges", "seconds", "ratio", "peak MB", "ratio"),
            _growth(folder),
        )
        print_table(
            "Extreme shapes", ("graph", "fraction", "seconds", "triangles"), _shapes(folder)
        )


if __name__ == "__main__":
    main()
