from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import analysis
from analysis.detectors import groups
from analysis.estimates import bins, scoring, shortlist
from analysis.estimates.law import fit_power_law
from analysis.estimates.norm import wedge_count
from analysis.estimates.wedges import WedgeSampler
from benchmarks.planting import Recipe, plant, small_anomalies
from benchmarks.synthetic import holme_kim_graph
from furl.exact.triangles import exact_triangles
from furl.graph import adjacency
from furl.graph.adjacency import Adjacency
from furl.runtime.progress import silent
from tests.support import ROOT, jaccard, loaded, planted, social, stream_of

BASE = np.array(social(12_000, 5).edges)
PLANTED = plant(BASE, Recipe(), seed=0)


def shops(friendships):
    graph = nx.bipartite.gnmk_random_graph(3000, 100, 20_000, seed=1)
    graph.add_edges_from((2 * i, 2 * i + 1) for i in range(friendships))
    return graph


def screened(source, fraction):
    """Scan as with a buffer too small to recount every node, so that the estimates choose."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scoring, "MAX_RECOUNT_ROUNDS", 0)
        return analysis.scan(source, fraction=fraction)


@pytest.fixture(scope="module", params=[1.0, 0.1])
def run(request):
    run = screened(PLANTED.edges, request.param)
    assert run.summary.exact == (request.param == 1)
    return run


def test_planted_stars_are_green(run):
    flags = run.flags()
    assert set(flags.node[(flags.kind == "green") & (flags["rank"] <= 3)]) == set(
        map(str, PLANTED.stars)
    )


def test_planted_groups_are_recovered_with_exact_figures(run):
    farm, clique = run.groups()[:2] if run.groups()[0]["periphery"] else run.groups()[1::-1]
    assert (
        min(
            jaccard(farm["core"], PLANTED.core),
            jaccard(farm["periphery"], PLANTED.periphery),
            jaccard(clique["core"], PLANTED.clique),
        )
        >= 0.9
    )
    assert clique["periphery"] == []
    graph = nx.Graph(PLANTED.edges.astype(str).tolist())
    core, periphery = graph.subgraph(farm["core"]), graph.subgraph(farm["periphery"])
    assert farm["core_density"] == pytest.approx(nx.density(core))
    assert farm["periphery_density"] == pytest.approx(nx.density(periphery))
    assert farm["cross_density"] == pytest.approx(
        nx.cut_size(graph, core, periphery) / len(core) / len(periphery)
    )
    assert farm["missing_edges"] == nx.complement(core).number_of_edges()


def test_every_flag_is_confirmed_and_ranked(run):
    flags, graph = run.flags(), nx.Graph(PLANTED.edges.astype(str).tolist())
    assert flags.confirmed.all()
    assert flags.triangles.tolist() == flags.node.map(nx.triangles(graph)).tolist()
    for kind, sign in (("red", 1), ("green", -1)):
        of_kind = flags[flags.kind == kind]
        assert of_kind["rank"].tolist() == list(range(1, len(of_kind) + 1))
        assert (sign * of_kind.score).is_monotonic_decreasing
        assert (sign * (of_kind.triangles - of_kind.expected) > 0).all()


def test_a_group_is_one_finding_and_its_periphery_is_called_that(run):
    flags = run.flags().set_index("node")
    reasons = flags.reason[flags.index.isin(PLANTED.periphery.astype(str))]
    assert len(reasons) > 200
    assert reasons.str.startswith("Periphery of group").all()
    assert len(run.findings()) < 30


def test_the_anomalies_do_not_move_the_law(run):
    assert run.summary.fit.exponent == pytest.approx(
        analysis.scan(BASE).summary.fit.exponent, abs=0.08
    )
    assert run.summary.fit.r_squared > 0.9


def test_scores_depend_on_neither_budget_nor_order(run):
    other = analysis.scan(PLANTED.edges[::-1], fraction=0.3, seed=9).flags().set_index("node").score
    scores = run.flags().set_index("node").score
    assert jaccard(scores.index, other.index) > 0.95
    assert (scores - other).abs().max() < 1e-9


@pytest.fixture(scope="module")
def exact_run():
    return analysis.scan(PLANTED.edges)


@pytest.mark.parametrize("fraction", [0.006, 0.03, 0.088, 0.1, 0.6])
def test_a_buffer_that_can_recount_every_node_gives_the_exact_findings(
    exact_run, fraction, monkeypatch
):
    monkeypatch.delattr(shortlist, "z_distances")  # no estimate may have a say
    run = analysis.scan(PLANTED.edges, fraction=fraction)
    assert run.flags(1.25).equals(exact_run.flags(1.25))
    assert run.groups(1.25) == exact_run.groups(1.25)
    assert run.summary.notes == exact_run.summary.notes
    assert run.nodes().equals(analysis.count(PLANTED.edges, fraction=fraction))


def test_groups_are_the_same_if_the_lists_are_read_from_disk(exact_run, monkeypatch):
    monkeypatch.setattr(adjacency, "_MAX_CACHED_IDS", 60_000)
    assert analysis.scan(PLANTED.edges).groups(1.25) == exact_run.groups(1.25)


def test_sensitivity_moves_the_threshold_without_a_recount(messenger_run):
    few, usual, many = (messenger_run.flags(sensitivity) for sensitivity in (0.5, 1, 1.25))
    assert set(few.node) < set(usual.node) < set(many.node)
    assert few.score.abs().min() >= 6


@pytest.mark.parametrize("fraction", [1.0, 0.1])
@pytest.mark.parametrize(
    "graph",
    [
        pytest.param(lambda: nx.watts_strogatz_graph(3000, 10, 0), id="ring"),
        pytest.param(lambda: nx.watts_strogatz_graph(800, 100, 0), id="wide ring"),
        pytest.param(lambda: nx.grid_2d_graph(50, 50), id="grid"),
        pytest.param(lambda: nx.triangular_lattice_graph(40, 60), id="triangular grid"),
        pytest.param(lambda: nx.fast_gnp_random_graph(20_000, 0.0005, seed=1), id="sparse random"),
        pytest.param(lambda: nx.fast_gnp_random_graph(3000, 0.015, seed=1), id="random"),
        pytest.param(lambda: nx.fast_gnp_random_graph(300, 0.5, seed=1), id="dense random"),
        pytest.param(lambda: nx.complete_graph(70), id="clique"),
        pytest.param(lambda: shops(0), id="bipartite"),
        pytest.param(lambda: shops(20), id="nearly bipartite"),
    ],
)
def test_graphs_with_nothing_to_find(graph, fraction):
    run = screened(graph(), fraction)
    assert run.summary.exact == (fraction == 1)
    assert run.flags().empty
    assert run.groups() == []


def test_a_ring_of_customers_is_found_and_the_merchants_are_not():
    graph = nx.compose(shops(0), nx.complete_graph(30))
    run = analysis.scan(graph)
    assert set(run.groups()[0]["core"]) == set(map(str, range(30)))
    assert "green" not in set(run.flags().kind)


@pytest.mark.parametrize(
    "base", [nx.grid_2d_graph(50, 50), nx.fast_gnp_random_graph(3000, 0.003, seed=1)]
)
def test_a_clique_with_no_ordinary_node_of_its_degree(base):
    graph = nx.convert_node_labels_to_integers(base)
    members = range(0, 2400, 40)
    graph.add_edges_from(nx.complete_graph(members).edges)
    run = analysis.scan(graph)
    assert set(run.flags().node) == set(map(str, members)) == set(run.groups()[0]["core"])


@pytest.mark.parametrize("cliques", [20, 100])
def test_cliques_are_the_norm_where_there_are_many(cliques):
    parts = map(nx.complete_graph, np.resize([10, 14, 20, 28], cliques))
    graph = nx.disjoint_union_all([nx.random_labeled_tree(5000, seed=0), *parts])
    assert analysis.scan(graph).flags().empty


def test_a_small_clique_is_no_anomaly():
    graph = nx.disjoint_union(nx.random_labeled_tree(3000, seed=0), nx.complete_graph(4))
    assert analysis.scan(graph).flags().empty


def test_a_run_says_what_it_could_not_see(monkeypatch):
    monkeypatch.setattr(shortlist, "MAX_RECOUNT_ROUNDS", 0)
    monkeypatch.setattr(WedgeSampler, "max_effective_samples", lambda _, degree: 0 * degree)
    notes = " ".join(
        screened(plant(BASE, replace(Recipe(), periphery=900), 0).edges, 0.01).summary.notes
    )
    assert "cut the shortlist short" in notes
    assert "too thin to see near-cliques of up to" in notes


def test_the_law_survives_sampling():
    stream = stream_of(social(20_000, 10))
    exact, sampled = (analysis.count(stream, method="furl-s", fraction=share) for share in (1, 0.1))
    assert (sampled.triangles == 0).mean() > 0.4
    laws = [
        fit_power_law(table.degree.to_numpy(), table.triangles.to_numpy())
        for table in (exact, sampled)
    ]
    assert laws[1].exponent == pytest.approx(laws[0].exponent, abs=0.1)


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        (nx.complete_bipartite_graph(30, 40), "the graph has no triangles"),
        (nx.complete_graph(3), "too few nodes"),
    ],
)
def test_no_law_is_said_plainly(edges, words):
    summary = analysis.scan(edges).summary
    assert summary.fit is None
    assert words in summary.describe_power_law()


def test_weighted_methods_flag_on_distinct_edges(messenger_run):
    pairs = np.loadtxt(ROOT / "data/messenger.csv", str, delimiter=",", skiprows=1).tolist()
    run = analysis.scan([(u, v, 2) for u, v in pairs], method="furl-mxw", weight_column=3)
    assert set(run.flags().node) == set(messenger_run.flags().node)
    nodes = run.nodes()
    assert (nodes.weighted >= 8 * nodes.triangles).all()
    assert (nodes.weighted == 8 * nodes.triangles).mean() > 0.95
    assert len(run.graph.scatter_points("weighted"))


def test_the_samples_show_what_was_planted(messenger_run, web_run):
    flags, truth = messenger_run.flags(), planted("messenger")
    assert set(flags.node[flags.kind == "green"]) == set(truth["stars"])
    assert [sorted(group["core"]) for group in messenger_run.groups()] == list(
        map(sorted, truth["circles"])
    )
    (farm,) = web_run.groups()
    assert all(set(farm[part]) == set(names) for part, names in planted("web").items())


@pytest.fixture(scope="module")
def grown():
    graph = holme_kim_graph(30_000, 10)
    quiet = np.flatnonzero(np.bincount(graph.ravel()) <= 12)
    added, cliques, stars = small_anomalies(quiet, [20] * 3, [100] * 3)
    return np.random.default_rng(0).permutation(np.vstack([graph, added])), cliques, stars


def test_a_thin_sample_finds_small_cliques_and_stars_with_one_round(grown, monkeypatch):
    monkeypatch.setattr(shortlist, "MAX_RECOUNT_ROUNDS", 0.3)
    monkeypatch.setattr(bins, "_MIN_REFERENCE_NODES_PER_BIN", 20)
    monkeypatch.setattr(bins, "_EDGES_PER_BIN", 2000)
    edges, cliques, stars = grown
    run = analysis.scan(edges, fraction=0.003)
    assert run.summary.buffer < 0.01 * run.summary.edges
    cores = [sorted(map(int, group["core"])) for group in run.groups()]
    assert all(sorted(members) in cores for members in cliques)
    assert set(map(str, stars)) <= set(run.flags().query("kind == 'green'").node)


@pytest.mark.parametrize("buffer", [0, 10**6])
def test_sampled_wedges_are_closed_as_often_as_all_wedges(grown, buffer, tmp_path):
    graph = loaded(grown[0], tmp_path)
    lists = Adjacency.build(graph.edges, graph.degree, tmp_path / "lists", silent)
    nodes = np.flatnonzero(graph.degree >= 30)
    truth = exact_triangles(graph.edges, graph.degree, silent)[nodes] / wedge_count(
        graph.degree[nodes]
    )
    wedges = WedgeSampler.of(graph.edges, len(graph.degree), buffer)
    _, share = wedges.sample(lists, nodes, truth)
    assert (wedges.covered_share < 1) == (buffer == 0)
    assert share.mean() == pytest.approx(truth.mean() + wedges.false_positive_rate, rel=0.06)
    assert np.corrcoef(share, truth)[0, 1] > 0.8


def test_neighbour_counts_of_hubs_are_the_same_without_reading_their_lists(
    grown, tmp_path, monkeypatch
):
    graph = loaded(grown[0], tmp_path)
    lists = Adjacency.build(graph.edges, graph.degree, tmp_path / "lists", silent)
    nodes = np.union1d(lists.neighbours(500), np.argsort(graph.degree)[-30:])
    order = np.random.default_rng(0).permutation(len(nodes))
    expected = lists.count_neighbours_in(nodes, nodes[order], np.argsort(order))
    monkeypatch.setattr(adjacency, "_MIN_IDS_FOR_HUB_MATRIX", 1)
    monkeypatch.setattr(adjacency, "_MIN_HUB_DEGREE", 100)
    assert np.array_equal(
        lists.count_neighbours_in(nodes, nodes[order], np.argsort(order)), expected
    )
    assert "_hubs" in vars(lists)


def among_sparse_nodes(cliques, size):
    """A path, which has no triangles, and some cliques apart from it."""
    path = np.arange(30 * cliques * size)
    members = len(path) + np.arange(cliques * size).reshape(cliques, size)
    ends = [members[:, pair] for pair in combinations(range(size), 2)]
    hubs = np.random.default_rng(0).choice(path[: len(path) // 10], len(path))
    return np.concatenate([np.column_stack([path, hubs]), *ends])


@pytest.mark.parametrize("cliques", [30, 400, 3500])
def test_every_clique_is_one_case_however_many_there_are(cliques, monkeypatch):
    monkeypatch.setattr(groups, "MAX_FRUITLESS_SEARCHES", 5)
    run = analysis.scan(among_sparse_nodes(cliques, 10))
    assert [len(case["nodes"]) for case in run.cases()] == [10] * cliques
    assert [note for note in run.summary.notes if "islands" not in note] == []


@pytest.mark.parametrize(("searches", "is_cut_short"), [(3, True), (100, False)])
def test_a_run_says_that_its_searches_ran_out_only_if_seeds_were_left(
    searches, is_cut_short, monkeypatch
):
    monkeypatch.setattr(groups, "MAX_FRUITLESS_SEARCHES", searches)
    run = analysis.scan(nx.caveman_graph(50, 18))  # they are the norm, and too small to score
    assert not run.groups()
    assert ("most promising" in " ".join(run.summary.notes)) == is_cut_short
