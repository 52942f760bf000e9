"""Synthetic payments in which the bad accounts can be told in just one way."""

import numpy as np
import pandas as pd

START, YEAR = 1_700_000_000, 365 * 86_400
BAD = 60


def _payments(source, target, random):
    return pd.DataFrame(
        {
            "source": [f"n{node}" for node in source],
            "target": [f"n{node}" for node in target],
            "time": START + random.integers(YEAR, size=len(source)),
            "amount": random.lognormal(3, 1, len(source)).round(2),
        }
    )


def bad_names():
    return [f"n{node}" for node in range(BAD)]


def tied(nodes, seed):
    """Communities that are all alike, of which the first is bad."""
    random = np.random.default_rng(seed)
    source, target = random.integers(nodes, size=(2, 5 * nodes))
    inside = source // BAD * BAD + random.integers(BAD, size=len(source))
    return _payments(source, np.where(random.random(len(source)) < 0.8, inside, target), random)


def alike(nodes, seed):
    """Random links, in which the bad accounts pay large sums within a few days."""
    random = np.random.default_rng(seed)
    source, target = random.integers(nodes, size=(2, 6 * nodes))
    log = _payments(source, target, random)
    is_bad = source < BAD
    log.loc[is_bad, "amount"] = random.normal(900, 30, is_bad.sum()).round(2)
    return log


def share_bad(leads):
    return leads.node.isin(bad_names()).mean()
