import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.leads.ties import ties_to
from analysis.store.run_folder import LEADS_CACHE
from furl import InputError
from tests.analysis.leads.worlds import alike, bad_names, share_bad, tied
from tests.support import FIXTURES, furlscope, social

pytestmark = pytest.mark.filterwarnings("ignore:These leads are no better")
KNOWN = bad_names()[:8]


@pytest.fixture(scope="module")
def run():
    return analysis.scan(alike(1200, seed=0))


@pytest.mark.parametrize("world", [tied, alike])
@pytest.mark.parametrize(("nodes", "seed"), [(600, 0), (3000, 1), (12_000, 2)])
def test_the_rest_are_found_by_ties_alone_or_by_likeness_alone(world, nodes, seed):
    leads = analysis.scan(world(nodes, seed)).leads(KNOWN, top=25)
    assert share_bad(leads) >= 0.8
    assert leads.attrs["beats_chance"] is True
    assert leads.attrs["check"].startswith("Hidden in turn, half of the 8 known nodes")


@pytest.mark.parametrize("world", [tied, alike])
def test_one_known_node_is_enough(world):
    run = analysis.scan(world(1200, seed=3))
    leads = [run.leads(name, top=10) for name in KNOWN[:5]]
    assert np.mean(list(map(share_bad, leads))) >= 0.4  # where 1 in 20 is bad
    assert leads[0].attrs["beats_chance"] is None
    assert "could not be checked" in leads[0].attrs["check"]


def test_nodes_drawn_at_random_are_no_better_than_chance_and_that_is_said_first(run):
    random, names = np.random.default_rng(0), run.nodes().node
    with pytest.warns(UserWarning, match="^These leads are no better than chance.* too few, or"):
        checks = [run.leads(random.choice(names, 10, False), top=1).attrs for _ in range(10)]
    at_chance = [check for check in checks if check["beats_chance"] is False]
    assert len(at_chance) >= 9
    assert "by degree alone" in at_chance[0]["check"]


def test_more_known_nodes_than_are_learned_from(run):
    leads = run.leads(run.nodes().node[:700], top=None)
    assert len(leads) == run.summary.nodes - 700
    assert "500 of the 700 known nodes" in leads.attrs["check"]


def test_benign_nodes_push_their_like_down():
    log = alike(1500, seed=1)
    decoys = [f"n{node}" for node in range(60, 180)]  # pay as much, and also receive as much
    log.loc[log.source.isin(decoys), "amount"] = np.resize(
        log.amount[log.source.isin(KNOWN)], log.source.isin(decoys).sum()
    )
    log.loc[log.target.isin(decoys), "amount"] = 5000
    run = analysis.scan(log)

    def decoys_among(leads):
        return leads.node[~leads.node.isin(decoys[:20])][:60].isin(decoys).sum()

    assert decoys_among(run.leads(KNOWN[:4], decoys[:20])) < decoys_among(run.leads(KNOWN[:4]))


def test_the_table(run):
    leads = run.leads(KNOWN, ["n100"], top=None)
    assert list(leads) == ["node", "rank", "score", "reason"]
    assert set(leads.node) == set(run.nodes().node) - {*KNOWN, "n100"}
    assert leads["rank"].tolist() == list(range(1, len(leads) + 1))
    assert leads.score.is_monotonic_decreasing
    assert leads.reason[:1000].str.endswith(".").all()
    assert leads[:100].equals(run.leads(KNOWN, ["n100"]))
    assert run.verdicts().empty


def test_one_seed_gives_one_result_whatever_the_order_of_the_names(run):
    first = run.leads(KNOWN)
    assert first.equals(analysis.scan(alike(1200, seed=0)).leads(KNOWN[::-1]))
    assert not first.equals(analysis.scan(alike(1200, seed=0), seed=1).leads(KNOWN))


def test_no_feature_is_a_date(run):
    later = alike(1200, seed=0).eval("time = time + 40_000_000")
    assert run.leads(KNOWN).equals(analysis.scan(later).leads(KNOWN))


def test_the_lists_default_to_the_verdicts():
    run = analysis.scan(alike(600, seed=0))
    with pytest.raises(InputError, match="no suspicious verdict yet"):
        run.leads()
    run.judge("suspicious", nodes=KNOWN)
    run.judge("benign", nodes=["n100", "n101"])
    assert run.leads().equals(run.leads(KNOWN, ["n100", "n101"]))
    assert run.leads(["n100"]).equals(run.leads(["n100"], ["n101"]))
    assert run.leads(benign=KNOWN[:1]).equals(run.leads(KNOWN[1:], KNOWN[:1]))
    with pytest.raises(InputError, match="both known and benign: 'n1'"):
        run.leads(KNOWN, ["n1"])


@pytest.mark.parametrize("top", [0, -1, 2.5, "ten", True])
def test_a_wrong_top(run, top):
    with pytest.raises(InputError, match="--top must be a whole number"):
        run.leads(KNOWN, top=top)


@pytest.mark.parametrize("settings", [{}, {"rings": False}, {"keep_records": 0}])
@pytest.mark.parametrize("side", ["user", "item"])
def test_leads_come_from_the_known_nodes_side(side, settings):
    pairs = np.random.default_rng(0).integers([400, 150], size=(2500, 2))
    run = analysis.scan([(f"user{u}", f"item{v}") for u, v in pairs], **settings)
    leads = run.leads([f"{side}1", f"{side}2"], top=None)
    assert len(leads) == run.nodes().node.str.startswith(side).sum() - 2
    assert leads.node.str.startswith(side).all()
    assert "two-sided" in leads.attrs["notes"][-1]


def test_a_tree_is_not_taken_for_two_sides():
    run = analysis.scan(nx.balanced_tree(3, 5))
    assert len(run.leads(["5"], top=None)) == run.summary.nodes - 1


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        (["source", "target"], {}, "no times or values"),
        (["source", "target", "time"], {}, "no values"),
        (["source", "target", "time", "amount"], {"keep_records": 0}, "no records"),
        (
            ["source", "target", "time", "amount"],
            {"memory": "300MB"},
            "more than this run's --memory",
        ),
    ],
)
def test_a_run_uses_what_it_has_and_says_so(columns, settings, words):
    leads = analysis.scan(tied(600, seed=0)[columns], **settings).leads(KNOWN, top=25)
    assert words in " ".join(leads.attrs["notes"])
    assert share_bad(leads) >= 0.8


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.path_graph(3), nx.complete_graph(4), nx.cycle_graph(9), nx.star_graph(7)],
)
@pytest.mark.parametrize("known", [1, 2, 6])
def test_tiny_and_regular_graphs(graph, known):
    leads = analysis.scan(graph).leads(list(graph)[:known], top=None)
    assert set(leads.node) <= set(map(str, list(graph)[known:]))
    assert np.isfinite(leads.score).all()


@pytest.mark.parametrize("name", ["run-v1", "run-v2", "run-v3"])
def test_runs_of_every_version(name, tmp_path):
    run = analysis.Run(shutil.copytree(FIXTURES / name, tmp_path / name))
    assert len(run.leads(run.nodes().node[:2], top=5)) == 5


@pytest.mark.parametrize(
    ("name", "words"), [("run-v1-spark", "Spark"), ("run-v1-unconfirmed", "sample")]
)
def test_a_run_that_lacks_edges_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        analysis.Run(FIXTURES / name).leads(["1"])


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data[5:], lambda data: b"", None]
)
def test_a_cache_that_is_damaged_or_another_runs_is_made_again(damage, tmp_path, run):
    fresh = analysis.scan(tied(600, seed=0), tmp_path / "run")
    leads, (cache,) = fresh.leads(KNOWN), (tmp_path / "run" / LEADS_CACHE).iterdir()
    whole = cache.read_bytes()
    run.leads(KNOWN)
    cache.write_bytes(
        damage(whole) if damage else (run.path / LEADS_CACHE / cache.name).read_bytes()
    )
    assert analysis.Run(tmp_path / "run").leads(KNOWN).equals(leads)
    assert cache.read_bytes() == whole


def test_the_cache_is_used_and_goes_with_its_run(tmp_path):
    analysis.scan(tied(600, seed=0), tmp_path / "run").leads(KNOWN)
    stages = []
    analysis.Run(tmp_path / "run").leadbook.find(
        KNOWN, [], 5, lambda stage, *_: stages.append(stage)
    )
    assert "Ranking nodes" in stages
    assert "Describing nodes" not in stages
    analysis.scan(alike(600, seed=0), tmp_path / "run", overwrite=True)
    assert not (tmp_path / "run" / LEADS_CACHE).exists()


def test_a_run_that_cannot_hold_a_cache(tmp_path, run):
    analysis.scan(alike(1200, seed=0), tmp_path / "run")
    (tmp_path / "run" / LEADS_CACHE).touch()
    assert analysis.Run(tmp_path / "run").leads(KNOWN).equals(run.leads(KNOWN))


@pytest.mark.parametrize("seed", range(3))
def test_ties_are_pagerank_within_the_tolerance(seed):
    graph = social(400, 3, seed)
    run = analysis.scan(graph)
    seeds = ["5", "250"]
    ties = ties_to(run.graph.adjacency, np.array(run.graph.ids(seeds)), walks=2)
    nodes = run.nodes()
    exact = nx.pagerank(graph, 0.85, dict.fromkeys(map(int, seeds), 1), tol=1e-10, max_iter=500)
    error = nodes.node.astype(int).map(exact) - ties * np.sqrt(nodes.degree) / 2
    assert (error > -1e-6).all()
    assert (error <= 0.25 * nodes.degree / nodes.degree.sum()).all()


def test_the_command(run, write, tmp_path):
    known = write("account\ngone\n" + "\n".join(KNOWN), "known.txt")
    done = furlscope(
        "leads",
        run.path,
        "--known",
        known,
        "--benign",
        "-",
        "--top",
        7,
        "-o",
        tmp_path / "leads.csv",
        stdin=b"n100\n",
    )
    assert done.returncode == 0, done.stderr
    assert "1 known name is not in this run: 'gone'" in done.stderr
    assert "by degree alone" in done.stderr
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "leads.csv"), run.leads(KNOWN, ["n100"], top=7)
    )
    refused = furlscope("leads", run.path, "--known", tmp_path / "none.txt")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "no such file" in refused.stderr
    assert "Only one" in furlscope("leads", run.path, "--known", "-", "--benign", "-").stderr


def test_a_check_that_was_bound_to_pass_says_so():
    graph = nx.Graph(social(1500))
    graph.add_edges_from(nx.complete_graph(range(2000, 2025)).edges)
    graph.add_edges_from((node, node - 1500 - 99) for node in range(2000, 2025))
    run = analysis.scan(graph.edges)
    assert "most are of one case" in run.leads(list(range(2000, 2008))).attrs["check"]

    run = analysis.scan(alike(600, seed=0))
    assert "too much" not in run.leads(KNOWN).attrs["check"]
    found = run.leads(KNOWN).node[0]
    with run.casebook.deciding("ann") as deciding:
        deciding.judge_lead(found, "suspicious", reason="", known_key="abc")
    assert "1 of them was found as a lead" in run.leads([*KNOWN, found]).attrs["check"]
