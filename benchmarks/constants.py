"""Does each of the detectors' tuned constants matter? Try it at half and at double its value.

A trial scans the detection benchmarks' graphs, the quickest first, and stops at the first whose
findings change. It runs in a process of its own, as kernels are compiled with their constants.
"""

import ast
import importlib
import multiprocessing
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

import analysis
from benchmarks import episodes, rings
from benchmarks.detection import THIN_BUFFER, edges_of
from benchmarks.harness import print_table, real_graph
from benchmarks.planting import Recipe, plant

# The modules whose constants are tried, by the scans that use them.
_MODULES = {
    "graphs": ("detection.bins", "detection.norm", "detection.groups"),
    "samples": ("detection.shortlist", "estimates.wedges"),
    "logs": ("windows.batches", "windows.bursts", "windows.describing", "detection.accusers"),
    "sides": ("rings.blocks", "rings.partners", "rings.search", "rings.sides"),
}
_FACTORS = (0.5, 2)
_WEAK_PLANTS = Recipe(clique=15, clique_density=0.85, leaves=30, core=10, cross_density=0.6)
_DAY = 86_400


class Scan(NamedTuple):
    """One source, and the options to scan it with."""

    name: str
    source: Any
    options: dict[str, Any]


class Constant(NamedTuple):
    """A number that is set at the top of a module, and the ``subject`` of the scans that use it."""

    subject: str
    module: str
    name: str


# These are filled before the trials' processes are forked.
_scans: dict[str, list[Scan]] = {}
_usual_findings: dict[str, list[set[object]]] = {}


def _graphs() -> Iterator[Scan]:
    yield Scan("Bitcoin OTC", real_graph("soc-sign-bitcoinotc.csv"), {})
    for name in episodes.LOGS:
        for number, (edges, _) in enumerate(episodes.days_with_cliques(name)):
            yield Scan(f"{name.split('.')[0]}, day {number + 1}", edges, {})
    for name in ("wiki-Vote.txt", "facebook_combined.txt.gz", "ca-AstroPh.txt.gz"):
        edges = edges_of(name)
        for recipe in (Recipe(), _WEAK_PLANTS):
            yield Scan(f"{name.split('.')[0]}, planted", plant(edges, recipe, seed=0).edges, {})
    for name in ("panama", "cnr-2000"):
        yield Scan(name, real_graph(f"{name}.txt.gz"), {})


def _samples() -> Iterator[Scan]:
    for name in ("facebook-links", "cnr-2000"):
        path = real_graph(f"{name}.txt.gz")
        yield Scan(f"{name} at 0.5%", path, {"fraction": THIN_BUFFER, "shuffle": True})


def _logs() -> Iterator[Scan]:
    options = {"window": "auto", "time_column": "time", "time_format": "s"}
    yield Scan("Bitcoin OTC", real_graph("soc-sign-bitcoinotc.csv"), {"window": "auto"})
    for name in episodes.LOGS:
        records = episodes.read_log(name)
        planted, _ = episodes.with_clique(records, 16, density=0.7, seconds=_DAY, seed=0)
        shuffled = records.assign(time=np.random.default_rng(0).permutation(records.time))
        yield Scan(f"{name.split('.')[0]}, planted", planted, options)
        yield Scan(f"{name.split('.')[0]}, times shuffled", shuffled, options)


def _sides() -> Iterator[Scan]:
    yield Scan("Bitcoin OTC", real_graph("soc-sign-bitcoinotc.csv"), {"rings": True})
    for name in ("YelpChi", "Reddit", "Weibo"):
        yield Scan(name, real_graph(rings.GRAPHS[name]), {})
        for size, width, density, camouflage in ((20, 10, 0.8, 3), (6, 4, 1, 0)):
            pairs, _ = rings.with_planted_block(
                rings.pairs_of(name), size, width, density, camouflage, seed=0
            )
            yield Scan(f"{name}, planted", pairs, {"source_column": 1, "target_column": 2})


_SCANS_OF = {"graphs": _graphs, "samples": _samples, "logs": _logs, "sides": _sides}


def _constants(subject: str) -> Iterator[Constant]:
    """List the numbers with names in capitals that a subject's modules set."""
    for short_name in _MODULES[subject]:
        module = importlib.import_module(f"analysis.{short_name}")
        for statement in ast.parse(Path(str(module.__file__)).read_bytes()).body:
            targets = statement.targets if isinstance(statement, ast.Assign) else []
            for node in (node for target in targets for node in ast.walk(target)):
                name = node.id if isinstance(node, ast.Name) else ""
                if name.isupper() and type(getattr(module, name)) in (int, float):
                    yield Constant(subject, module.__name__, name)


def _findings(scan: Scan) -> set[object]:
    """Scan, and give the nodes of each finding and each case. Scores and ranks are left out."""
    run = analysis.scan(scan.source, **scan.options)
    return {
        (finding.shape, frozenset(finding.nodes), frozenset(finding.others), finding.span)
        for finding in run.findings()
    } | {frozenset(case["nodes"]) for case in run.cases()}


def _load_scans(subject: str) -> list[Scan]:
    return list(_SCANS_OF[subject]())


def _scan_all(subject: str) -> list[set[object]]:
    return [_findings(scan) for scan in _scans[subject]]


def _first_change(trial: tuple[Constant, float]) -> str:
    """Scale a constant wherever it was imported, and name the first scan that then differs."""
    (subject, module, name), factor = trial
    usual: float = getattr(sys.modules[module], name)
    scaled = type(usual)(usual * factor)
    for title, importer in list(sys.modules.items()):
        if title.startswith("analysis.") and vars(importer).get(name) is usual:
            setattr(importer, name, scaled)
            for member in vars(importer).values():
                if hasattr(member, "py_func"):  # a kernel, whose cache knows only the source
                    member._cache.disable()
    for scan, before in zip(_scans[subject], _usual_findings[subject], strict=True):
        try:
            after = _findings(scan)
        except (ArithmeticError, LookupError, ValueError):
            return "not a possible value"
        if after != before:
            return f"{scan.name}: {len(before - after)} lost, {len(after - before)} new"
    return "no change"


def _rows(subject: str, names: tuple[str, ...]) -> Iterator[tuple[object, ...]]:
    constants = [one for one in _constants(subject) if not names or one.name in names]
    if not constants:
        return
    # This process runs no kernel, so that each trial compiles them for its own constants.
    processes = multiprocessing.get_context("fork")
    with processes.Pool(1) as pool:
        _scans[subject] = pool.apply(_load_scans, [subject])
    with processes.Pool(1) as pool:
        _usual_findings[subject] = pool.apply(_scan_all, [subject])
    with processes.Pool(maxtasksperchild=1) as pool:
        trials = [(constant, factor) for constant in constants for factor in _FACTORS]
        changes = pool.imap(_first_change, trials)
        for _, module, name in constants:
            value = getattr(sys.modules[module], name)
            yield module.removeprefix("analysis."), name, f"{value:g}", next(changes), next(changes)


@click.command()
@click.argument("names", nargs=-1)
def main(names: tuple[str, ...]) -> None:
    """Print what changes first with each constant, or with those of some ``names``."""
    header = ("module", "constant", "value", "at half", "at double")
    for subject in _MODULES:
        print_table(f"On {subject}", header, _rows(subject, names))


if __name__ == "__main__":
    main()
