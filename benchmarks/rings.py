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
_SEEDS, _RECOVERED = 3, 0.9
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
    """A graph's distinct pairs of a ``member`` and an ``item``."""
    path = real_graph(GRAPHS[name])
    if name == "Reddit":  # users come before subreddits, and each edge is listed both ways
        table = pd.read_csv(path, sep=r"\s+", header=None, comment="#")
        table = table[table[0] < table[1]]
    else:
        table = pd.read_csv(path, header=None if name == "Bitcoin OTC" else 0)
    return table.iloc[:, :2].astype(str).set_axis(["member", "item"], axis=1).drop_duplicates()


def densest_block(pairs: pd.DataFrame) -> set[str]:
    """FRAUDAR: peel off the lightest node, an edge weighing 1/log(5 + its item's users)."""
    members, names = pd.factorize(pairs.member)
    items = pd.factorize(pairs["item"])[0]
    weights = 1 / np.log(5 + np.bincount(items)[items])
    links: list[list[tuple[int, float]]] = [[] for _ in range(len(names) + items.max() + 1)]
    for u, v, weight in zip(
        members.tolist(), (items + len(names)).tolist(), weights.tolist(), strict=True
    ):
        links[u].append((v, weight))
        links[v].append((u, weight))
    left = {node: sum(weight for _, weight in own) for node, own in enumerate(links)}
    heap, total, order, densities = sorted((w, n) for n, w in left.items()), weights.sum(), [], []
    while left:
        weight, node = heapq.heappop(heap)
        if left.get(node) == weight:
            densities.append(total / len(left))
            order.append(node)
            total -= left.pop(node)
            for other, share in links[node]:
                if other in left:
                    left[other] -= share
                    heapq.heappush(heap, (left[other], other))
    return {names[node] for node in order[np.argmax(densities) :] if node < len(names)}


def rings_in(pairs: pd.DataFrame) -> list[list[str]]:
    """Each ring's members, in order of rank, with nothing tuned."""
    run = analysis.scan(pairs, source_column=1, target_column=2, rings=True, keep_records=0)
    return [own["members"] for own in run.rings()]


def with_block(
    pairs: pd.DataFrame, size: int, width: int, density: float, camouflage: float, seed: int
) -> tuple[pd.DataFrame, list[str]]:
    """Link random members to random items. Camouflage goes to items by their popularity."""
    random = np.random.default_rng([seed, size])
    members = random.choice(pairs.member.unique(), size, replace=False)
    items = random.choice(pairs["item"].unique(), width, replace=False)
    cells = random.permutation(size * width)[: round(density * size * width)]
    links = [np.column_stack([members[cells // width], items[cells % width]])]
    hiding = round(camouflage * len(cells))
    links.append(
        np.column_stack([np.resize(members, hiding), random.choice(pairs["item"], hiding)])
    )
    planted = pd.DataFrame(np.concatenate(links), columns=pairs.columns).astype(str)
    return pd.concat([pairs, planted]).drop_duplicates(), members.tolist()


def _labelled() -> Rows:
    for name, (file, mark) in _LABELS.items():
        labels = pd.read_csv(real_graph(f"{file}-labels.csv"), header=None, dtype=str, index_col=0)[
            1
        ]
        is_bad = labels.drop("node", errors="ignore") == mark
        named, ranked = set[str](), None
        for members in rings_in(pairs_of(name)):
            named.update(members)
            if ranked is None and is_bad[is_bad.index.isin(named)].sum() >= 0.3 * is_bad.sum():
                ranked = set(named)
        ways = {"all rings": named, "rings, down to a recall of 0.3": ranked}
        for way, nodes in (ways | {"densest block": densest_block(pairs_of(name))}).items():
            if nodes is not None:
                known = is_bad[is_bad.index.isin(nodes)]
                precision = float(known.mean()) if len(known) else "–"
                yield name, way, len(nodes), int(known.sum()), precision, known.sum() / is_bad.sum()


def _unplanted() -> Rows:
    for name in _TWO_SIDED:
        pairs, random = pairs_of(name), np.random.default_rng(0)
        rings = rings_in(pairs)
        share = len({node for own in rings for node in own}) / pairs.member.nunique()
        shuffled = pairs.assign(item=random.permutation(pairs["item"]))
        yield name, len(rings), f"{share:.1%}", len(rings_in(shuffled))


def _planted() -> Rows:
    for block in _BLOCKS:
        found, baseline = [], 0
        for name in _TWO_SIDED:
            trials = [with_block(pairs_of(name), *block, seed) for seed in range(_SEEDS)]
            best = [
                max((jaccard(own, members) for own in rings_in(pairs)), default=0)
                for pairs, members in trials
            ]
            found.append(f"{sum(own >= _RECOVERED for own in best)}/{_SEEDS} ({np.mean(best):.2f})")
            baseline += jaccard(densest_block(trials[0][0]), trials[0][1]) >= _RECOVERED
        yield f"{block[0]} × {block[1]}", *block[2:], *found, f"{baseline}/{len(_TWO_SIDED)}"


def _cost() -> Rows:
    """A million members and a million items, the most popular of which has half a million users."""
    random, edges = np.random.default_rng(0), 10_000_000
    members = (1e6 * random.random(edges) ** 1.5).astype(np.int64)
    items = (1e6 ** random.random(edges)).astype(np.int64) + 1_000_000
    ring = np.stack(np.meshgrid(np.arange(20) * 40_000 + 7, np.arange(10) * 999 + 1_500_000), -1)
    rows = np.concatenate(
        [np.column_stack([members, items]), random.permutation(ring.reshape(-1, 2))[:160]]
    )
    with tempfile.TemporaryDirectory() as name:
        (file := Path(name, "edges")).write_bytes(as_text(rows))
        warm_up(Path(name))
        measure(*FURLSCOPE, "scan", real_graph(GRAPHS["YelpChi"]), "-o", run := Path(name, "run"))
        count = measure(*FURLSCOPE, "count", file, "-o", Path(name, "out.parquet"))
        scan = measure(*FURLSCOPE, "scan", file, "-o", run, "--overwrite")
        found = [jaccard(own["members"], ring[0, :, 0]) for own in analysis.Run(run).rings()]
    ratio = scan.seconds / count.seconds
    yield (
        count.seconds,
        scan.seconds,
        ratio,
        round(scan.megabytes),
        len(found),
        max(found, default=0.0),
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
    """Print the tables of docs/rings.md, or some of them."""
    for title in tables or _TABLES:
        rows, header = _TABLES[title]
        print_table(title, header, rows())


if __name__ == "__main__":
    main()
