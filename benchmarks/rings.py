"""Rings against labels, chance and planted truth, beside a greedy densest block; and their cost."""

import heapq
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import click
import numpy as np
import pandas as pd

import analysis
from benchmarks.harness import FURLSCOPE, measure, print_table, real_graph, warm_up
from benchmarks.planting import jaccard
from benchmarks.synthetic import as_text

GRAPHS = {
    "Weibo": "weibo.csv.gz",
    "YelpChi": "yelpchi.csv.gz",
    "Reddit": "pygod-reddit.txt",
    "Bitcoin OTC": "soc-sign-bitcoinotc.csv",
}
_TWO_SIDED = list(GRAPHS)[:3]
_LABELS = {
    "Weibo": ("weibo", "1"),
    "YelpChi": ("yelpchi", "1"),
    "Bitcoin OTC": ("bitcoinotc", "-1"),
}
_SEEDS = 3
_MIN_JACCARD = 0.9  # at which a planted block counts as recovered
# Members, items, density, and camouflage edges for each of the block's.
_BLOCKS = [
    (20, 10, 0.8, 0),
    (20, 10, 0.8, 1),
    (20, 10, 0.8, 3),
    (20, 10, 0.6, 0),
    (10, 5, 0.8, 0),
    (6, 4, 1, 0),
]
Rows = Iterator[tuple[object, ...]]


@cache
def pairs_of(name: str) -> pd.DataFrame:
    """Read a graph's distinct pairs of a ``member`` and an ``item``."""
    path = real_graph(GRAPHS[name])
    if name == "Reddit":  # users come before subreddits, and each edge is listed both ways
        table = pd.read_csv(path, sep=r"\s+", header=None, comment="#")
        table = table[table[0] < table[1]]
    else:
        table = pd.read_csv(path, header=None if name == "Bitcoin OTC" else 0)
    return table.iloc[:, :2].astype(str).set_axis(["member", "item"], axis=1).drop_duplicates()


def densest_block(pairs: pd.DataFrame) -> set[str]:
    """Find the members of the densest block by FRAUDAR's greedy peeling.

    It removes the node of least weighted degree in turn. An edge weighs 1 / log(5 + its item's
    users).
    """
    members, names = pd.factorize(pairs.member)
    items = pd.factorize(pairs["item"])[0]
    weights = 1 / np.log(5 + np.bincount(items)[items])
    links: list[list[tuple[int, float]]] = [[] for _ in range(len(names) + items.max() + 1)]
    for u, v, weight in zip(
        members.tolist(), (items + len(names)).tolist(), weights.tolist(), strict=True
    ):
        links[u].append((v, weight))
        links[v].append((u, weight))
    remaining = {
        node: sum(weight for _, weight in neighbours) for node, neighbours in enumerate(links)
    }
    heap = sorted((weight, node) for node, weight in remaining.items())
    total = weights.sum()
    peeled = []
    densities = []
    while remaining:
        weight, node = heapq.heappop(heap)
        if remaining.get(node) == weight:
            densities.append(total / len(remaining))
            peeled.append(node)
            total -= remaining.pop(node)
            for other, share in links[node]:
                if other in remaining:
                    remaining[other] -= share
                    heapq.heappush(heap, (remaining[other], other))
    return {names[node] for node in peeled[np.argmax(densities) :] if node < len(names)}


def rings_in(pairs: pd.DataFrame) -> list[list[str]]:
    """Scan for rings with nothing tuned, and list each one's members in order of rank."""
    run = analysis.scan(
        pairs, source_column=1, target_column=2, rings=True, two_sided=False, keep_records=0
    )
    return [ring["members"] for ring in run.rings()]


def with_planted_block(
    pairs: pd.DataFrame, size: int, width: int, density: float, camouflage: float, seed: int
) -> tuple[pd.DataFrame, list[str]]:
    """Link random members to random items. Camouflage goes to items by their popularity."""
    random = np.random.default_rng([seed, size])
    members = random.choice(pairs.member.unique(), size, replace=False)
    items = random.choice(pairs["item"].unique(), width, replace=False)
    cells = random.permutation(size * width)[: round(density * size * width)]
    links = [np.column_stack([members[cells // width], items[cells % width]])]
    camouflage_edges = round(camouflage * len(cells))
    links.append(
        np.column_stack(
            [np.resize(members, camouflage_edges), random.choice(pairs["item"], camouflage_edges)]
        )
    )
    planted = pd.DataFrame(np.concatenate(links), columns=pairs.columns).astype(str)
    return pd.concat([pairs, planted]).drop_duplicates(), members.tolist()


def _labelled() -> Rows:
    """Measure the precision and recall of rings and of the densest block against labels."""
    for name, (file, bad_label) in _LABELS.items():
        path = real_graph(f"{file}-labels.csv")
        labels = pd.read_csv(path, header=None, dtype=str, index_col=0)[1]
        is_bad = labels.drop("node", errors="ignore") == bad_label
        named: set[str] = set()
        top_ranked = None
        for members in rings_in(pairs_of(name)):
            named.update(members)
            if top_ranked is None and is_bad[is_bad.index.isin(named)].sum() >= 0.3 * is_bad.sum():
                top_ranked = set(named)
        ways = {"all rings": named, "rings, down to a recall of 0.3": top_ranked}
        for way, nodes in (ways | {"densest block": densest_block(pairs_of(name))}).items():
            if nodes is not None:
                labelled = is_bad[is_bad.index.isin(nodes)]
                precision = float(labelled.mean()) if len(labelled) else "–"
                yield (
                    name,
                    way,
                    len(nodes),
                    int(labelled.sum()),
                    precision,
                    labelled.sum() / is_bad.sum(),
                )


def _unplanted() -> Rows:
    """Count the rings in each graph, as it is and with its items shuffled."""
    for name in _TWO_SIDED:
        pairs = pairs_of(name)
        random = np.random.default_rng(0)
        rings = rings_in(pairs)
        share = len({node for ring in rings for node in ring}) / pairs.member.nunique()
        shuffled = pairs.assign(item=random.permutation(pairs["item"]))
        yield name, len(rings), f"{share:.1%}", len(rings_in(shuffled))


def _planted() -> Rows:
    """Count the planted blocks that rings recover, and that the densest block does."""
    for block in _BLOCKS:
        cells = []
        baseline = 0
        for name in _TWO_SIDED:
            trials = [with_planted_block(pairs_of(name), *block, seed) for seed in range(_SEEDS)]
            best = [
                max((jaccard(ring, members) for ring in rings_in(pairs)), default=0)
                for pairs, members in trials
            ]
            cells.append(
                f"{sum(overlap >= _MIN_JACCARD for overlap in best)}/{_SEEDS} ({np.mean(best):.2f})"
            )
            baseline += jaccard(densest_block(trials[0][0]), trials[0][1]) >= _MIN_JACCARD
        yield f"{block[0]} × {block[1]}", *block[2:], *cells, f"{baseline}/{len(_TWO_SIDED)}"


def _cost() -> Rows:
    """Time a million members and a million items, of which the top has half a million users."""
    random = np.random.default_rng(0)
    edges = 10_000_000
    members = (1e6 * random.random(edges) ** 1.5).astype(np.int64)
    items = (1e6 ** random.random(edges)).astype(np.int64) + 1_000_000
    block = np.stack(np.meshgrid(np.arange(20) * 40_000 + 7, np.arange(10) * 999 + 1_500_000), -1)
    rows = np.concatenate(
        [np.column_stack([members, items]), random.permutation(block.reshape(-1, 2))[:160]]
    )
    with tempfile.TemporaryDirectory() as name:
        file = Path(name, "edges")
        run = Path(name, "run")
        file.write_bytes(as_text(rows))
        warm_up(Path(name))
        measure(*FURLSCOPE, "scan", real_graph(GRAPHS["YelpChi"]), "-o", run)
        count = measure(*FURLSCOPE, "count", file, "-o", Path(name, "out.parquet"))
        scan = measure(*FURLSCOPE, "scan", file, "-o", run, "--overwrite")
        overlaps = [jaccard(ring["members"], block[0, :, 0]) for ring in analysis.Run(run).rings()]
    ratio = scan.seconds / count.seconds
    yield (
        count.seconds,
        scan.seconds,
        ratio,
        round(scan.megabytes),
        len(overlaps),
        max(overlaps, default=0.0),
    )


_TABLES = {
    "labelled": (_labelled, ("graph", "named by", "accounts", "bad", "precision", "recall")),
    "unplanted": (
        _unplanted,
        ("graph", "rings", "accounts in one", "rings with the items shuffled"),
    ),
    "planted": (_planted, ("block", "density", "camouflage", *_TWO_SIDED, "densest block")),
    "cost": (
        _cost,
        ("`count`, s", "`scan`, s", "ratio", "peak MB", "rings", "the planted one's Jaccard"),
    ),
}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
def main(tables: tuple[str, ...]) -> None:
    """Print the tables on rings of docs/measurements/detection.md, or some of them."""
    for title in tables or _TABLES:
        rows, header = _TABLES[title]
        print_table(title, header, rows())


if __name__ == "__main__":
    main()
