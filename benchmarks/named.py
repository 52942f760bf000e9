"""Whom the cases name on real graphs, beside MIDAS; and whether planted floods are found."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import analysis
from analysis.cases.queue import in_queue_order
from benchmarks.episodes import LOGS, read_log
from benchmarks.harness import print_table, real_graph

# The edges, the labels, and the label of a bad account. Any other account counts as good.
_LABELLED = {
    "DARPA, weeks 1 to 4": ("darpa-weeks-1-4.csv.gz", "darpa", "1"),
    "Bitcoin OTC": ("soc-sign-bitcoinotc.csv", "bitcoinotc", "-1"),
    "Weibo": ("weibo.csv.gz", "weibo", "1"),
    "YelpChi": ("yelpchi.csv.gz", "yelpchi", "1"),
    "Tolokers": ("tolokers.csv.gz", "tolokers", "1"),
    "AMLSim (synthetic)": ("amlsim.csv.gz", "amlsim", "1"),
}
_FIRST = 50
_FLOOD_SECONDS = 600
_FLOODS_PER_LOG = 5
Rows = Iterator[tuple[object, ...]]


def named(source: Any) -> list[str]:
    """List the main nodes of a scan's cases in the queue's order, with the dashboard's defaults."""
    cases = in_queue_order(analysis.scan(source, window="if-timed").case_list.cases())
    return list(dict.fromkeys(name for case in cases for name in case.nodes))


def midas_senders(log: pd.DataFrame) -> pd.Index:
    """Rank senders by their highest MIDAS score (Bhatia et al., 2020), with exact counts.

    A pair with a records in tick t, and s in all ticks so far, scores (a − s/t)² t² / (s (t − 1)).
    The ticks are the distinct times. A tick's last record has its highest score.
    """
    log = log.assign(tick=log.time.rank(method="dense"))
    now = log.groupby(["source", "target", "tick"]).size()
    ever, tick = now.groupby(level=[0, 1]).cumsum(), now.index.get_level_values("tick").to_numpy()
    scores = (now - ever / tick) ** 2 * tick**2 / (ever * np.maximum(tick - 1, 1))
    return scores.groupby(level=0).max().sort_values(ascending=False).index


def _labelled() -> Rows:
    for title, (file, labels_file, bad_label) in _LABELLED.items():
        labels = pd.read_csv(real_graph(f"{labels_file}-labels.csv"), header=None, dtype=str)
        bad, nodes = set(labels[0][labels[1] == bad_label]), named(real_graph(file))
        rankings = {title: nodes}
        if labels_file == "darpa":
            senders = midas_senders(
                pd.read_csv(real_graph(file), dtype={"source": str, "target": str})
            )
            rankings["the same, by MIDAS"] = list(senders[: len(nodes)])
        for name, ranking in rankings.items():
            hits = np.isin(ranking, list(bad))
            shares = (
                (hits.mean(), hits.sum() / len(bad), hits[:_FIRST].mean()) if ranking else ("",) * 3
            )
            yield name, len(bad), len(ranking), int(hits.sum()), *shares


def with_flood(
    log: pd.DataFrame, records: int, senders: int, seed: int
) -> tuple[pd.DataFrame, set[str]]:
    """Have some of a log's nodes flood another for ten minutes, from a random record's time."""
    random = np.random.default_rng(seed)
    target, *culprits = random.choice(np.unique(log.iloc[:, :2]), senders + 1, replace=False)
    times = random.choice(log.time) + random.integers(_FLOOD_SECONDS, size=records)
    flood = pd.DataFrame({"source": np.resize(culprits, records), "target": target, "time": times})
    return pd.concat([log, flood]).sort_values("time", kind="stable"), set(map(str, culprits))


def _planted() -> Rows:
    for records, senders in (100, 1), (500, 1), (5000, 1), (500_000, 1), (500, 10), (50_000, 100):
        found = 0
        for place, name in enumerate(LOGS):
            for seed in range(place * _FLOODS_PER_LOG, (place + 1) * _FLOODS_PER_LOG):
                log, culprits = with_flood(read_log(name), records, senders, seed)
                floods = (
                    case
                    for case in analysis.scan(log).cases()
                    if any(finding["kind"] == "flood" for finding in case["findings"])
                )
                found += sum(culprits <= set(case["nodes"]) for case in floods) == 1
        yield records, senders, f"{found}/{len(LOGS) * _FLOODS_PER_LOG}"


def _unlabelled() -> Rows:
    for name in LOGS:
        log = read_log(name)
        shuffled = log.assign(time=np.random.default_rng(0).permutation(log.time))
        floods = (len(analysis.scan(one).floods()) for one in (log, shuffled))
        yield name.partition(".")[0], len(named(real_graph(name))), *floods


if __name__ == "__main__":
    columns = [
        "graph",
        "bad",
        "named",
        "bad ones",
        "precision",
        "recall",
        f"precision of the first {_FIRST}",
    ]
    print_table("With labels", columns, _labelled())
    print_table("Real logs", ["log", "nodes named", "floods", "with times shuffled"], _unlabelled())
    print_table("Planted floods", ["records", "senders", "found as one case"], _planted())
