"""Are planted anomalies found, down to what size, and does a sample find an exact run's flags?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import analysis
from analysis.reading.loading import load_graph
from analysis.reading.options import ReadOptions
from benchmarks import episodes, rings
from benchmarks.accuracy import GRAPHS
from benchmarks.harness import print_table, real_graph
from benchmarks.planting import Planted, Recipe, jaccard, plant
from furl.runtime.jit import Array
from furl.runtime.progress import silent
from furl.runtime.scratch import scratch_folder

SOCIAL = (
    *("ca-AstroPh.txt.gz", "email-Enron.txt.gz", "facebook-links.txt.gz"),
    *("facebook_combined.txt.gz", "sx-mathoverflow.txt.gz", "wiki-Vote.txt"),
)
# With a buffer only a little larger, every node is recounted and the findings are an exact scan's.
THIN_BUFFER = 0.005
_MIN_RECOVERY = 0.9  # the Jaccard index, or share of stars, at which a part counts as recovered
# A field of ``Recipe``, the part whose recovery it affects, and the values to try.
_SWEEPS: tuple[tuple[str, str, tuple[Any, ...]], ...] = (
    ("clique", "clique", (40, 30, 20, 15, 10, 7)),
    ("clique_density", "clique", (0.9, 0.85, 0.8, 0.7)),
    ("leaves", "stars", (200, 100, 50, 30, 20, 10)),
    ("core", "core", (40, 20, 15, 10, 6)),
    ("cross_density", "periphery", (0.7, 0.6, 0.55, 0.5)),
)
Rows = Iterator[tuple[object, ...]]


def oddball(nodes: pd.DataFrame) -> pd.Series:
    """Compute OddBall's score on egonet edges (Akoglu, McGlohon and Faloutsos), with a sign.

    It is positive above the fitted power law, and negative below.
    """
    edges = nodes.degree + nodes.triangles
    expected = np.exp(
        np.polyval(np.polyfit(np.log(nodes.degree), np.log(edges), 1), np.log(nodes.degree))
    )
    ratio = np.maximum(edges / expected, expected / edges)
    score = np.sign(edges - expected) * ratio * np.log1p(np.abs(edges - expected))
    return pd.Series(score.to_numpy(), nodes.node)


def edges_of(name: str) -> Array:
    """Read the distinct edges of a real graph."""
    with scratch_folder() as folder:
        graph, _ = load_graph(real_graph(name), ReadOptions(), folder, silent)
        return np.concatenate(list(graph.edges.blocks())).astype(np.int64)


def _recovery(run: analysis.Run, planted: Planted) -> dict[str, float]:
    """Measure the share of stars flagged green, and each part's best Jaccard index with a group."""
    flags, groups = run.flags(), run.groups()
    recovery = {
        "stars": float(np.isin(planted.stars.astype(str), flags.node[flags.kind == "green"]).mean())
    }
    for part, key in (("clique", "core"), ("core", "core"), ("periphery", "periphery")):
        recovery[part] = max(
            (jaccard(group[key], getattr(planted, part)) for group in groups), default=0.0
        )
    return recovery


def _planted_rows(graphs: dict[str, Array]) -> Rows:
    """Measure the recovery of planted anomalies, exactly and at a thin buffer, beside OddBall's."""
    for name, edges in graphs.items():
        planted = plant(edges, Recipe(), seed=0)
        dense = np.concatenate([planted.clique, planted.core, planted.periphery])
        for share in (1, THIN_BUFFER):
            run = analysis.scan(planted.edges, fraction=share)
            # OddBall has no threshold and no groups, so it is told how many nodes to name.
            scores = oddball(run.nodes())
            stars = np.isin(planted.stars.astype(str), scores.nsmallest(20).index).mean()
            baseline = float(stars), jaccard(scores.nlargest(len(dense)).index, dense)
            yield (
                name.split(".")[0],
                f"{100 * share:g}%",
                *_recovery(run, planted).values(),
                *baseline,
            )


def _limit_rows(graphs: dict[str, Array]) -> Rows:
    """Count the graphs in which a part is still recovered as it gets smaller or sparser."""
    for setting, part, values in _SWEEPS:
        cells = []
        for value in values:
            plantings = [
                plant(edges, replace(Recipe(), **{setting: value}), seed=1)
                for edges in graphs.values()
            ]
            exact, sampled = (
                sum(
                    _recovery(analysis.scan(planted.edges, fraction=share), planted)[part]
                    >= _MIN_RECOVERY
                    for planted in plantings
                )
                for share in (1, THIN_BUFFER)
            )
            cells.append(f"{value}: {exact}/{sampled}")
        yield setting.replace("_", " "), ", ".join(cells)


def _unplanted_rows() -> Rows:
    """Compare sampled scans' top flags, exponents and groups with an exact scan's."""
    for name in sorted({*GRAPHS, *SOCIAL}, key=str.lower):
        exact, *sampled = (
            analysis.scan(real_graph(name), fraction=share, shuffle=True)
            for share in (1, 0.1, THIN_BUFFER)
        )
        flags = exact.flags()
        top = [
            flags.node[(flags.kind == kind) & (flags["rank"] <= 20)] for kind in ("red", "green")
        ]
        retained = [
            ", ".join(
                f"{nodes_of_kind.isin(run.flags().node).sum()}/{len(nodes_of_kind)}"
                for nodes_of_kind in top
            )
            for run in sampled
        ]
        exponents = ", ".join(
            f"{run.summary.fit.exponent:.2f}" for run in (exact, *sampled) if run.summary.fit
        )
        groups = ", ".join(str(len(run.groups())) for run in (exact, *sampled))
        yield (
            name.split(".")[0],
            f"{len(flags) / exact.summary.nodes:.2%}",
            *retained,
            exponents,
            groups,
        )


def _bitcoin_rows() -> Rows:
    """Measure how well scores and flags separate Bitcoin OTC's fraudulent and benign accounts."""
    run = analysis.scan(real_graph("soc-sign-bitcoinotc.csv"))
    labels = pd.read_csv(
        real_graph("bitcoinotc-labels.csv"), header=None, index_col=0, dtype={0: str}
    )[1]
    nodes = run.nodes().set_index("node", drop=False)
    labels = labels[labels.index.isin(nodes.index)]
    assert run.summary.norm is not None
    score = pd.Series(
        run.summary.norm.score(nodes.degree.to_numpy(), nodes.triangles.to_numpy()), nodes.index
    )
    fraud, benign = labels.index[labels < 0], labels.index[labels > 0]
    rankings = {
        "score, red first": score,
        "score, either colour": score.abs(),
        "signed OddBall": oddball(nodes),
        "low degree": -nodes.degree,
    }
    for name, values in rankings.items():
        yield (
            f"AUC of {name}",
            mannwhitneyu(values[fraud], values[benign]).statistic / len(fraud) / len(benign),
        )
    flagged = run.flags().node
    yield "labelled fraudulent, benign", f"{len(fraud)}, {len(benign)}"
    yield (
        "flagged: all, fraudulent, benign",
        f"{len(flagged)}, {flagged.isin(fraud).sum()}, {flagged.isin(benign).sum()}",
    )


def main() -> None:
    """Print the tables of docs/measurements/detection.md."""
    graphs = {name: edges_of(name) for name in SOCIAL}
    header: tuple[str, ...] = (
        "graph",
        "buffer",
        "stars",
        "clique",
        "core",
        "periphery",
        "OddBall stars",
        "OddBall dense nodes",
    )
    print_table("Planted", header, _planted_rows(graphs))
    header = (
        "graph",
        "flagged",
        "top red, green at 10%",
        "at 0.5%",
        "exponent: exact, 10%, 0.5%",
        "groups: exact, 10%, 0.5%",
    )
    print_table("Unplanted", header, _unplanted_rows())
    print_table("Bitcoin OTC", ("measure", "value"), _bitcoin_rows())
    print_table(
        f"Graphs of {len(graphs)} with the part recovered",
        ("varied", "value: exact/0.5% buffer"),
        _limit_rows(graphs),
    )
    episodes.main()
    rings.main([])


if __name__ == "__main__":
    main()
