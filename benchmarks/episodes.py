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
from furl.runtime.jit import Array

# Each log's separator and the places of its ends and its time, which is in seconds.
LOGS = {
    "CollegeMsg.txt.gz": (" ", [0, 1, 2]),
    "email-Eu-core-temporal.txt.gz": (" ", [0, 1, 2]),
    "sx-mathoverflow.txt.gz": (" ", [0, 1, 2]),
    "soc-sign-bitcoinotc.csv": (",", [0, 1, 3]),
}
_HOUR = 3600
_DAY = 86_400
_YEAR = 31_557_600
# A clique is recovered if one of the top episodes has this Jaccard index with it.
_TOP_EPISODES = 20
_MIN_JACCARD = 0.7
_CLIQUE_SIZES = (12, 14, 16, 18, 20)
_SEEDS = 3
# Sizes, density and the seconds that a clique takes to form.
_HARDER_CLIQUES = [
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
def read_log(name: str) -> pd.DataFrame:
    """Read a log's ``source``, ``target`` and ``time``."""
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
    """Scan records for episodes, with nothing tuned."""
    return analysis.scan(records, window="auto", time_column="time", time_format="s").episodes()


def _count_recovered(name: str, sizes: tuple[int, ...], density: float, seconds: int) -> int:
    """Plant a clique for each size and seed, one at a time, and count those recovered."""
    recovered = 0
    for size in sizes:
        for seed in range(_SEEDS):
            records, members = with_clique(read_log(name), size, density, seconds, seed)
            recovered += any(
                jaccard(episode["nodes"], members) >= _MIN_JACCARD
                for episode in episodes(records)[:_TOP_EPISODES]
            )
    return recovered


def _logs() -> Rows:
    """Measure each log's recovered cliques, and its episodes with real and with shuffled times."""
    for name in LOGS:
        records = read_log(name)
        years = (records.time.max() - records.time.min()) / _YEAR
        shuffled = records.assign(time=np.random.default_rng(0).permutation(records.time))
        trials = len(_CLIQUE_SIZES) * _SEEDS
        real, by_chance = episodes(records), episodes(shuffled)
        yield (
            name.split(".")[0],
            *(
                f"{_count_recovered(name, _CLIQUE_SIZES, density, _HOUR)}/{trials}"
                for density in (1, 0.85)
            ),
            len(real),
            f"{len(real) / years:.1f}",
            len(by_chance),
            sum(episode["kind"] == "burst" for episode in by_chance),
        )


def _limits() -> Rows:
    for sizes, density, seconds in _HARDER_CLIQUES:
        recovered = [_count_recovered(name, sizes, density, seconds) for name in LOGS]
        yield sizes[0], density, f"{seconds / _HOUR:g}", f"{sum(recovered)}/{len(LOGS) * _SEEDS}"


def days_with_cliques(name: str) -> Iterator[tuple[Array, Array]]:
    """Plant a clique in each of some days of a log. Yield the day's edges, and the members."""
    records = read_log(name)
    random = np.random.default_rng(0)
    for size in (12, 15, 18, 20, 25, 30) * 3:
        day = records[records.time // _DAY == random.choice(records.time) // _DAY]
        members = random.choice(np.unique(records[["source", "target"]]), size, replace=False)
        yield np.vstack([day[["source", "target"]], list(combinations(members, 2))]), members


def _small_days() -> Rows:
    """Seek cliques in single days, whose graphs are small enough for one to bend the norm."""
    for name in LOGS:
        recovered = [
            any(
                jaccard(group["core"], members) >= _MIN_JACCARD
                for group in analysis.scan(edges).groups()
            )
            for edges, members in days_with_cliques(name)
        ]
        yield name.split(".")[0], f"{sum(recovered)}/{len(recovered)}"


def _fraud() -> Rows:
    """Measure the precision of whole-graph findings and of episodes on Bitcoin OTC's labels."""
    labels = pd.read_csv(
        real_graph("bitcoinotc-labels.csv"), header=None, index_col=0, dtype={0: str}
    )[1]
    run = analysis.scan(real_graph("soc-sign-bitcoinotc.csv"), window="auto")
    in_whole_graph = {
        *run.flags().node,
        *(node for group in run.groups() for node in group["core"]),
    }
    in_episodes = {node for episode in run.episodes() for node in episode["nodes"]}
    for name, nodes in (
        ("flags and groups' cores", in_whole_graph),
        ("episodes' nodes", in_episodes),
        ("both", in_whole_graph | in_episodes),
    ):
        labelled = labels[labels.index.isin(nodes)]
        yield (
            name,
            len(nodes),
            int((labelled < 0).sum()),
            int((labelled > 0).sum()),
            float((labelled < 0).mean()),
        )


def write_copies(file: Path, copies: int) -> int:
    """Write sx-mathoverflow so many times in a row, each with nodes of its own. Count the rows."""
    records = read_log("sx-mathoverflow.txt.gz")
    span = records.time.max() - records.time.min() + 1
    parts = [records + copy * np.array([10**6, 10**6, span]) for copy in range(copies)]
    pd.concat(parts).to_csv(file, index=False)
    return copies * len(records)


def _cost() -> Rows:
    """Time a scan without windows, with daily ones and with ``--window auto``."""
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            file = Path(folder, "log.csv")
            records = write_copies(file, copies)
            command = *FURLSCOPE, "scan", file, "-o", Path(folder, "run"), "--overwrite"
            plain, daily, auto = (
                min(measure(*command, *window).seconds for _ in range(3))
                for window in ((), ("--window", "1d"), ("--window", "auto"))
            )
            yield f"{records:,}", plain, daily, daily / plain, auto / plain


def main() -> None:
    """Print the tables on episodes of docs/measurements/detection.md."""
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
