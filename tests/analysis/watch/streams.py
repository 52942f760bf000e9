"""Synthetic timed streams with planted cliques, and a watch on one in this process."""

import json
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd

from analysis.settings import Settings
from analysis.watch.options import WatchOptions
from analysis.watch.watching import watch
from tests.support import jaccard

START, HOUR, DAY = 1_709_251_200, 3600, 86_400  # from 1 March 2024


def timed_stream(records, cliques, seconds, seed=0, start=START):
    """Random contacts in order of time, and the members of cliques that each form in a moment."""
    random = np.random.default_rng(seed)
    nodes = records // 4
    ends = [random.integers(nodes, size=(records, 2))]
    times = [random.integers(seconds, size=records)]
    planted = random.choice(nodes, (cliques, 20), replace=False)
    for members, share in zip(planted, np.linspace(0.3, 0.95, cliques), strict=True):
        ends.append(np.array(list(combinations(members, 2))))
        times.append(int(share * seconds) + random.integers(seconds // 500 + 1, size=190))
    log = pd.DataFrame(np.char.add("n", np.concatenate(ends).astype(str)), columns=["from", "to"])
    log["time"] = start + np.concatenate(times)
    members = [[f"n{node}" for node in clique] for clique in planted]
    return log.sort_values("time", kind="stable", ignore_index=True), members


def found_among(cliques, node_lists):
    """For each clique, how many of some findings are of it."""
    return [sum(jaccard(clique, nodes) >= 0.8 for nodes in node_lists) for clique in cliques]


def cores_of(alerts):
    return [alert["core"] for alert in alerts if alert["kind"] == "group"]


def watch_until_idle(source, out, cap="1GB", start_at=None, kafka_config=None, **settings):
    alerts, told = [], []
    options = WatchOptions(cap, until_idle=0.01, start_at=start_at, kafka_config=kafka_config)
    run = watch(str(source), out, Settings.of(**settings), options, alerts.append, told.append)
    return SimpleNamespace(
        run=run,
        alerts=list(map(json.loads, alerts)),
        told="\n".join(told),
        account={name: count for name, count in run.summary.account.items() if count},
    )
