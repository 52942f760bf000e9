"""What a decision costs as the casebook grows, and as it names more nodes."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path

import networkx as nx

import analysis
from benchmarks.harness import print_table

_JUDGED = 1000, 100_000
_TICKED = 300, 3000
_REPEATS = 15
_CORE = 30


def _seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _scanned(folder: Path) -> analysis.Run:
    """Scan a synthetic graph whose first case has a periphery of enough nodes to tick."""
    graph = nx.powerlaw_cluster_graph(max(_JUDGED) + 1000, 3, 0.5, seed=0)
    core = [f"core{number}" for number in range(_CORE)]
    graph.add_edges_from(combinations(core, 2))
    graph.add_edges_from((f"around{n}", member) for n in range(max(_TICKED)) for member in core)
    return analysis.scan(graph, folder / "scanned")


def _one_more_verdict(scanned: analysis.Run, judged: int, folder: Path) -> list[float]:
    """Time a verdict on a node and on a case, each in a run that was opened for it."""
    path = shutil.copytree(scanned.path, folder / f"judged-{judged}")
    run = analysis.Run(path)
    for start in range(0, judged, 10):
        run.judge("benign", nodes=range(start, start + 10))
    last = str(max(_JUDGED))
    actions: list[Callable[[], None]] = [
        lambda: analysis.Run(path).judge("suspicious", nodes=last),
        lambda: analysis.Run(path).judge("suspicious", case=1),
    ]
    return [statistics.median(_seconds(action) for _ in range(_REPEATS)) for action in actions]


def _ticking(scanned: analysis.Run, ticked: int, folder: Path) -> float:
    case = max(scanned.cases(), key=lambda case: len(case["roles"]))
    nodes = [*case["nodes"], *case["others"]][: len(case["nodes"]) + ticked]
    assert len(nodes) >= ticked, "the planted periphery was not found"

    def once() -> float:
        run = analysis.Run(shutil.copytree(scanned.path, folder / "ticked"))
        run.judge("benign", case=case["id"])
        seconds = _seconds(lambda: run.judge("suspicious", case=case["id"], nodes=nodes))
        shutil.rmtree(run.path)
        return seconds

    return statistics.median(once() for _ in range(_REPEATS))


def _rows(folder: Path) -> Iterator[tuple[str, float, float, float]]:
    scanned = _scanned(folder)
    few, many = (_one_more_verdict(scanned, judged, folder) for judged in _JUDGED)
    for subject, less, more in zip(("a node", "a case"), few, many, strict=True):
        what = f"one more verdict on {subject}, with {_JUDGED[0]:,} and {_JUDGED[1]:,} judged nodes"
        yield what, 1000 * less, 1000 * more, more / less
    less, more = (_ticking(scanned, ticked, folder) for ticked in _TICKED)
    yield f"ticking {_TICKED[0]:,} and {_TICKED[1]:,} nodes", 1000 * less, 1000 * more, more / less


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header = "decision", "smaller, ms", "larger, ms", "ratio"
        print_table(f"The median of {_REPEATS}", header, _rows(Path(name)))
