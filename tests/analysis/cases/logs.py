"""Synthetic ratings, in which cliques can be planted, grown and accused."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd

from tests.support import social

START, DAY = 1_700_006_400, 86_400  # a midnight


def ratings(*plants, seed=0):
    random = np.random.default_rng(seed)
    rows = [
        (f"n{u}", f"n{v}", START + int(random.integers(90 * DAY)), int(random.integers(1, 4)))
        for u, v in social(900, 3, seed).edges
    ]
    rows += [row for plant in plants for row in plant]
    log = pd.DataFrame(rows, columns=["from", "to", "time", "rating"])
    return log.sort_values("time", kind="stable", ignore_index=True)


def names(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def clique(members, day=60):
    pairs = combinations(members, 2)
    return [(u, v, START + day * DAY + 60 * place, 10) for place, (u, v) in enumerate(pairs)]


def accusing(accusers, members, day=60, praising_each_other=False):
    rows = [(u, v, -10) for u in accusers for v in members]
    if praising_each_other:
        rows += [(u, v, 2) for u, v in permutations(accusers, 2)]
    return [
        (u, v, START + day * DAY + 7 * place, value) for place, (u, v, value) in enumerate(rows)
    ]


def star(centre, count):
    return [(centre, f"{centre}-{leaf}", START + leaf * DAY // 2, 1) for leaf in range(count)]


def case_with(run, name):
    (case,) = (case for case in run.cases() if name in case["nodes"])
    return case


def verdict_of(run):
    return dict(run.verdicts()[["node", "verdict"]].to_numpy())
