"""Distrusted nodes and islands."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.detectors.islands import louvain
from tests.analysis.cases.logs import START, names
from tests.analysis.detectors.fact_checking import Log, check_reason
from tests.analysis.watch.test_endless import watched
from tests.furlscope.tab import tables
from tests.support import drawn


def market(seed, negative_share=0.05):
    random = np.random.default_rng(seed)
    ends = (2000 * random.random((12_000, 2)) ** 1.5).astype(int)
    table = pd.DataFrame("n" + ends.astype(str).astype(object), columns=["u", "v"])
    return table.assign(x=np.where(random.random(len(table)) < negative_share, -3, 2))


def with_rows(table, pairs, value=2):
    table = pd.concat([table, pd.DataFrame(pairs, columns=["u", "v"]).assign(x=value)])
    table = table.sample(frac=1, random_state=0)
    return table.assign(t=START + 600 * np.arange(len(table)))


def as_source(table):
    return table.rename(columns={"u": "source", "v": "target", "t": "time", "x": "rating"})


def checked(table, kind):
    findings = [one for one in analysis.scan(as_source(table)).findings() if one.kind.name == kind]
    assert all(check_reason(one, Log(table)) for one in findings)
    return findings


@pytest.mark.parametrize(("seed", "accusers"), list(enumerate([8, 60, 900])))
def test_a_node_that_its_raters_rate_down_is_found(seed, accusers):
    assert not checked(with_rows(market(seed), []), "distrust")
    log = with_rows(market(seed), product(names("n", accusers), ["cheat"]), -1)
    assert [one.nodes for one in checked(log, "distrust")] == [["cheat"]]


@pytest.mark.parametrize("cheats", [1, 3, 9, 30])
def test_nodes_with_most_of_all_distrust_are_not_their_own_norm(cheats):
    log = with_rows(
        market(0), product(names("a", 1000 + 9000 // cheats), names("cheat", cheats)), -1
    )
    found = {name for one in analysis.scan(as_source(log)).distrusts() for name in one["nodes"]}
    assert found == set(names("cheat", cheats))


def test_a_pairs_values_are_summed_and_a_ledger_has_no_distrust():
    pairs = list(product(names("n", 30), ["forgiven"]))
    assert not checked(with_rows(with_rows(market(0), pairs, -1), pairs, 5), "distrust")
    run = analysis.scan(as_source(with_rows(market(0, 0.4), pairs, -1)))
    assert "distrusted nodes" in run.summary.not_run


def island(size, seed):
    """Link two halves at random, which makes no triangle, and tie one node to the market."""
    random, members = np.random.default_rng(seed), np.array(names("i", size))
    left, right = members[::2], members[1::2]
    links = [(u, v) for u in left for v in random.choice(right, 4, replace=False)]
    return [*links, *zip(left, right, strict=True), (members[0], "n3")], set(members)


@pytest.mark.parametrize(("seed", "size"), list(enumerate([10, 24, 60, 150, 200])))
def test_an_island_with_no_triangles_is_found_whole(seed, size):
    links, members = island(size, seed)
    (found,) = checked(with_rows(market(seed), links), "island")
    assert set(found.nodes) == members


def test_an_island_is_found_though_few_communities_go_on(monkeypatch):
    monkeypatch.setattr(louvain, "_MAX_ENTRIES", 5000)
    monkeypatch.setattr(louvain, "_LARGE_VOLUME", 64)
    members = names("i", 30)
    links = [*product(members[:15], members[15:]), ("i0", "n3")]
    assert [set(one.nodes) for one in checked(with_rows(market(0), links), "island")] == [
        set(members)
    ]


def test_a_hub_with_one_time_partners_is_no_island():
    assert not checked(
        with_rows(market(0), [("n3", "hub"), *product(["hub"], names("x", 90))]), "island"
    )


def test_both_reach_the_pages_the_leads_and_a_watch(runs, tmp_path):
    links, members = island(24, 0)
    log = as_source(with_rows(with_rows(market(0), links), product(names("n", 30), ["cheat"]), -1))
    run = analysis.scan(log, runs / "run")
    assert set(tables(drawn("timeline", run="run"))[0].Finding) == {"Distrust 1", "Island 1"}
    for kind, words in (
        ("distrust", "cheat was rated down by 30 of its 30"),
        ("island", "only with each"),
    ):
        assert words in tables(drawn("cases", run="run", kind=kind))[-1]["What happened"][0]
    assert set(run.leads(sorted(members)[:5], top=10).node) <= members
    _, alerts = watched(log, tmp_path / "watch")
    found = {one["kind"]: set(one["nodes"]) for one in alerts if "nodes" in one}
    assert found == {"distrust": {"cheat"}, "island": members}
