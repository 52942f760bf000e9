"""Leads against public labels, beside degree and personalised PageRank; and their cost."""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import sparse

import analysis
from benchmarks.harness import FURLSCOPE, measure, print_table, real_graph, warm_up
from benchmarks.synthetic import write_payments

# The edges, how to read them, the labels, and the label of a bad account.
_GRAPHS: dict[str, tuple[str, dict[str, Any], str, str]] = {
    "Bitcoin OTC": ("soc-sign-bitcoinotc.csv", {"value_column": 3}, "bitcoinotc", "-1"),
    "Weibo": ("weibo.csv.gz", {}, "weibo", "1"),
    "AMLSim (synthetic)": ("amlsim.csv.gz", {}, "amlsim", "1"),
    "Tolokers": ("tolokers.csv.gz", {}, "tolokers", "1"),
    "YelpChi": ("yelpchi.csv.gz", {}, "yelpchi", "1"),
}
_DRAWS = 10
_KNOWN = 10
_FIRST = 50
_FEEDBACK_BATCH, _FEEDBACK_TOTAL = 10, 100
_CHANCE_DRAWS = 40
_RESTART = 0.15
_PAGERANK_STEPS = 50
Rows = Iterator[tuple[object, ...]]


@dataclass(frozen=True)
class Labelled:
    """A scanned graph, and whether each of the accounts that count is bad."""

    run: analysis.Run
    is_bad: pd.Series

    def draws(self) -> list[list[str]]:
        """Draw the known accounts at random from the bad ones."""
        bad = self.is_bad.index[self.is_bad]
        return [
            list(np.random.default_rng(seed).choice(bad, _KNOWN, False)) for seed in range(_DRAWS)
        ]

    def first(self, order: Any, count: int, known: list[str]) -> pd.Series:
        """Give the labels of the first accounts of a ranking that count, and are not known."""
        order = pd.Index(order)
        return self.is_bad[order[order.isin(self.is_bad.index) & ~order.isin(known)][:count]]

    def leads(self, known: list[str], count: int, benign: list[str] | None = None) -> pd.Series:
        """Give the labels of the first leads."""
        return self.first(self.run.leads(known, benign or [], top=4 * count).node, count, known)


@cache
def labelled(name: str) -> Labelled:
    """Scan a graph. On Bitcoin OTC, which has few labels, every other account counts as good."""
    file, options, labels_file, bad_label = _GRAPHS[name]
    run = analysis.scan(real_graph(file), **options)
    labels = pd.read_csv(
        real_graph(f"{labels_file}-labels.csv"), header=None, dtype=str, index_col=0
    )
    is_bad = (labels[1] == bad_label).reindex(run.nodes().node)
    return Labelled(
        run, (is_bad.fillna(False) if name == "Bitcoin OTC" else is_bad.dropna()).astype(bool)
    )


def _by_pagerank(run: analysis.Run, known: list[str]) -> pd.Series:
    """Order the nodes by personalised PageRank over degree, by power iteration."""
    nodes, records = run.nodes(), run.records()
    ends = [pd.Index(nodes.node).get_indexer(records[end]) for end in ("source", "target")]
    links = sparse.coo_array((ends[0] != ends[1], ends), (len(nodes), len(nodes))).tocsr()
    links = (links + links.T).astype(float)
    degree = nodes.degree.to_numpy()
    rank = restart = nodes.node.isin(known).to_numpy(float)
    for _ in range(_PAGERANK_STEPS):
        rank = _RESTART * restart + (1 - _RESTART) * (links @ (rank / degree))
    return nodes.node[np.argsort(-rank / degree, kind="stable")]


def _with_feedback(graph: Labelled, known: list[str]) -> float:
    """Judge the leads ten at a time, by their labels, and rank again."""
    bad, benign = list(known), list[str]()
    for _ in range(_FEEDBACK_TOTAL // _FEEDBACK_BATCH):
        for name, is_bad in graph.leads(bad, _FEEDBACK_BATCH, benign).items():
            (bad if is_bad else benign).append(name)
    return (len(bad) - len(known)) / _FEEDBACK_TOTAL


def _from_ten() -> Rows:
    for name in _GRAPHS:
        graph = labelled(name)
        nodes = graph.run.nodes()
        by_degree = nodes.node[np.argsort(-nodes.degree, kind="stable")]
        shares = [
            (
                graph.first(by_degree, _FIRST, known).mean(),
                graph.first(_by_pagerank(graph.run, known), _FIRST, known).mean(),
                graph.leads(known, _FIRST).mean(),
            )
            for known in graph.draws()
        ]
        leads = [share for *_, share in shares]
        yield (
            name,
            graph.is_bad.mean(),
            *np.mean(shares, axis=0),
            f"{min(leads):.2f} to {max(leads):.2f}",
        )


def _feedback() -> Rows:
    for name in _GRAPHS:
        graph = labelled(name)
        shares = [
            (graph.leads(known, _FEEDBACK_TOTAL).mean(), _with_feedback(graph, known))
            for known in graph.draws()
        ]
        yield name, *np.mean(shares, axis=0)


def _from_one_case() -> Rows:
    """Start from the main nodes of each of the first cases that are mostly bad, or mostly good."""
    for name in _GRAPHS:
        graph = labelled(name)
        shares: dict[bool, list[float]] = {True: [], False: []}
        for case in graph.run.cases():
            labels = graph.is_bad[graph.is_bad.index.isin(case["nodes"])]
            is_bad = bool(labels.mean() >= 0.5)
            if len(labels) and len(shares[is_bad]) < _DRAWS:
                shares[is_bad].append(graph.leads(case["nodes"], _FIRST).mean())
        cells = [f"{np.mean(of):.2f} ({len(of)})" if of else "none" for of in shares.values()]
        yield name, graph.is_bad.mean(), *cells


def _self_check() -> Rows:
    for name in _GRAPHS:
        graph = labelled(name)
        nodes = graph.run.nodes().node
        at_random = [
            list(np.random.default_rng(seed).choice(nodes, _KNOWN, False))
            for seed in range(_CHANCE_DRAWS)
        ]
        cells = []
        for draws in (at_random, graph.draws()):
            checks = [graph.run.leads(known, [], top=1).attrs["beats_chance"] for known in draws]
            cells.append(f"{checks.count(False)} of {len(checks)}")
        yield name, *cells


_LATER_CALL = (
    "import analysis, sys, time; run = analysis.Run(sys.argv[1]); run.leads(range(10));"
    "start = time.perf_counter(); run.leads(range(10, 20)); print(time.perf_counter() - start)"
)


def _cost() -> Rows:
    """Time whole processes on synthetic payments, with a year of times and amounts."""
    with tempfile.TemporaryDirectory() as name:
        file, run, known = (Path(name, part) for part in ("edges.csv", "run", "known.txt"))
        known.write_text("\n".join(map(str, range(_KNOWN))))
        warm_up(Path(name))
        sizes = (2000, 20_000, "1GB"), (300_000, 3_000_000, "1GB"), (2_000_000, 20_000_000, "1GB")
        for nodes, records, memory in (*sizes, (2_000_000, 20_000_000, "600MB")):
            write_payments(file, nodes, records)
            scan = measure(*FURLSCOPE, "scan", file, "-o", run, "--overwrite", "--memory", memory)
            first, later = (measure(*FURLSCOPE, "leads", run, "--known", known) for _ in range(2))
            in_python = measure(sys.executable, "-W", "ignore", "-c", _LATER_CALL, run)
            if nodes > sizes[0][0]:  # the first only compiles the kernels
                yield (
                    f"{nodes:,}, {records:,}",
                    memory,
                    scan.seconds,
                    first.seconds,
                    first.seconds / scan.seconds,
                    round(first.megabytes),
                    later.seconds,
                    float(in_python.output),
                )


_TABLES = {
    "ten": (_from_ten, ("graph", "base rate", "degree", "PageRank", "leads", "leads' range")),
    "feedback": (_feedback, ("graph", "without feedback", "with it")),
    "case": (_from_one_case, ("graph", "base rate", "from a bad case", "from a good case")),
    "check": (_self_check, ("graph", "ten at random", "ten bad ones")),
    "cost": (
        _cost,
        (
            *("nodes, records", "`--memory`", "`scan`, s", "first `leads`, s", "ratio", "peak MB"),
            *("later `leads`, s", "later `Run.leads`, s"),
        ),
    ),
}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
def main(tables: tuple[str, ...]) -> None:
    """Print the tables of docs/measurements/leads.md, or some of them."""
    warnings.simplefilter("ignore", UserWarning)  # of leads that are no better than chance
    for title in tables or _TABLES:
        rows, header = _TABLES[title]
        print_table(title, header, rows())


if __name__ == "__main__":
    main()
