"""Are cliques that form within an hour found in real logs, and what else is, at what cost?"""

import math
import tempfile
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import analysis
from benchmarks.harness import FURLSCOPE, measure, print_table, real_graph
from benchmarks.planting import jaccard

# Each log's separator and the places of its ends and its time, which is in seconds.
LOGS = {
    "CollegeMsg.txt.gz": (" ", [0, 1, 2]),
    "email-Eu-core-temporal.txt.gz": (" ", [0, 1, 2]),
    "sx-mathoverflow.txt.gz": (" ", [0, 1, 2]),
    "soc-sign-bitcoinotc.csv": (",", [0, 1, 3]),
}
_HOUR, _DAY, _YEAR = 3600, 86_400, 31_557_600
_TOP, _RECOVERED = 20, 0.7
_SIZES, _SEEDS = (12, 14, 16, 18, 20), 3
# Sizes, density and the seconds that a clique takes to form.
_HARDER = [
    ((10,), 1.0, _HOUR),
    ((8,), 1.0, _HOUR),
    ((6,), 1.0, _HOUR),
    ((16,), 0.7, _HOUR),
    ((16,), 0.5, _HOUR),
    ((16,), 1.0, 7 * _DAY),
    ((16,), 1.0, 60 * _DAY),
]
Rows = Iterator[tuple[object, ...]]


@cache
def log(name: str) -> pd.DataFrame:
    """A log's ``source``, ``target`` and ``time``."""
    separator, columns = LOGS[name]
    table = pd.read_csv(real_graph(name), sep=separator, header=None, usecols=columns)
    return table.set_axis(["source", "target", "time"], axis=1).astype(np.int64)


def with_clique(
    records: pd.DataFrame, size: int, density: float, seconds: int, seed: int
) -> tuple[pd.DataFrame, list[int]]:
    """Link some nodes from the middle half by degree, starting at a random record's time."""
    random = np.random.default_rng([seed, size])
    pairs = np.unique(np.sort(records[["source", "target"]].to_numpy()), axis=0)
    nodes, degree = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], return_counts=True)
    low, high = np.quantile(degree, [0.25, 0.75])
    members = random.choice(nodes[(degree >= low) & (degree <= high)], size, replace=False)
    links = random.permutation(list(combinations(members, 2)))[
        : round(density * math.comb(size, 2))
    ]
    planted = pd.DataFrame(links, columns=["source", "target"])
    planted["time"] = random.choice(records.time) + random.integers(seconds, size=len(links))
    return pd.concat([records, planted], ignore_index=True), members.tolist()


def episodes(records: pd.DataFrame) -> list[dict[str, Any]]:
    """With nothing tuned."""
    return analysis.scan(records, window="auto", time_column="time", time_format="s").episodes()


def _found(name: str, sizes: tuple[int, ...], density: float, seconds: int) -> int:
    found = 0
    for size in sizes:
        for seed in range(_SEEDS):
            records, members = with_clique(log(name), size, density, seconds, seed)
            found += any(
                jaccard(own["nodes"], members) >= _RECOVERED for own in episodes(records)[:_TOP]
            )
    return found


def _logs() -> Rows:
    for name in LOGS:
        records = log(name)
        years = (records.time.max() - records.time.min()) / _YEAR
        shuffled = records.assign(time=np.random.default_rng(0).permutation(records.time))
        real, by_chance = episodes(records), episodes(shuffled)
        yield (
            name.split(".")[0],
            *(
                f"{_found(name, _SIZES, density, _HOUR)}/{len(_SIZES) * _SEEDS}"
                for density in (1, 0.85)
            ),
            len(real),
            f"{len(real) / years:.1f}",
            len(by_chance),
            sum(own["kind"] == "burst" for own in by_chance),
        )


def _limits() -> Rows:
    for sizes, density, seconds in _HARDER:
        found = [_found(name, sizes, density, seconds) for name in LOGS]
        yield sizes[0], density, f"{seconds / _HOUR:g}", f"{sum(found)}/{len(LOGS) * _SEEDS}"


def _small_days() -> Rows:
    """One day of a log alone is a graph small enough for a clique to bend its norm."""
    for name in LOGS:
        records, random = log(name), np.random.default_rng(0)
        found = []
        for size in (12, 15, 18, 20, 25, 30) * 3:
            day = records[records.time // _DAY == random.choice(records.time) // _DAY]
            members = random.choice(np.unique(records[["source", "target"]]), size, replace=False)
            edges = np.vstack([day[["source", "target"]], list(combinations(members, 2))])
            found.append(
                any(
                    jaccard(own["core"], members) >= _RECOVERED
                    for own in analysis.scan(edges).groups()
                )
            )
        yield name.split(".")[0], f"{sum(found)}/{len(found)}"


def _fraud() -> Rows:
    labels = pd.read_csv(
        real_graph("bitcoinotc-labels.csv"), header=None, index_col=0, dtype={0: str}
    )[1]
    run = analysis.scan(real_graph("soc-sign-bitcoinotc.csv"), window="auto")
    whole = {*run.flags().node, *(node for group in run.groups() for node in group["core"])}
    in_time = {node for own in run.episodes() for node in own["nodes"]}
    for name, nodes in (
        ("flags and groups' cores", whole),
        ("episodes' nodes", in_time),
        ("both", whole | in_time),
    ):
        known = labels[labels.index.isin(nodes)]
        yield (
            name,
            len(nodes),
            int((known < 0).sum()),
            int((known > 0).sum()),
            float((known < 0).mean()),
        )


def _cost() -> Rows:
    records = log("sx-mathoverflow.txt.gz")
    span = records.time.max() - records.time.min() + 1
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            file = Path(folder, "log.csv")
            # Each copy follows the last in time, with nodes of its own.
            parts = [records + copy * np.array([10**6, 10**6, span]) for copy in range(copies)]
            pd.concat(parts).to_csv(file, index=False)
            command = *FURLSCOPE, "scan", file, "-o", Path(folder, "run"), "--overwrite"
            plain, daily, auto = (
                min(measure(*command, *window).seconds for _ in range(3))
                for window in ((), ("--window", "1d"), ("--window", "auto"))
            )
            yield f"{copies * len(records):,}", plain, daily, daily / plain, auto / plain


def main() -> None:
    """Print the tables of docs/time.md."""
    header = (
        "log",
        "cliques found",
        "at density 0.85",
        "episodes unplanted",
        "a year",
        "with times shuffled",
        "bursts among those",
    )
    print_table("Episodes", header, _logs())
    print_table(
        "Bitcoin OTC", ("named by", "accounts", "fraudulent", "benign", "precision"), _fraud()
    )
    print_table("A clique in one day's graph", ("log", "found"), _small_days())
    print_table("Harder cliques", ("nodes", "density", "hours to form", "found"), _limits())
    print_table(
        "Cost", ("records", "scan, s", "with daily windows, s", "ratio", "ratio with auto"), _cost()
    )


if __name__ == "__main__":
    main()
