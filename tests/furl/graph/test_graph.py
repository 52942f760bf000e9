"""Names, repeat removal, shuffling and the exact counters, across block and part boundaries."""

from contextlib import suppress

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import furl.exact.triangles
import furl.graph.adjacency
from furl.counting import count_graph
from furl.exact.recount import components, recount, rounds
from furl.exact.signatures import signature_stats
from furl.exact.triangles import exact_triangles
from furl.exact.weighted_ceiling import weighted_ceiling
from furl.graph.adjacency import Adjacency
from furl.graph.batch import Batch
from furl.graph.names import NameTable
from furl.graph.partitions import part_count, shuffled
from furl.graph.spool import BLOCK_ROWS
from furl.options.counting import CountOptions
from furl.runtime.progress import silent
from tests.support import all_rows, loaded, social, stream_of, totals_of, weighted_triangles


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    stream = np.random.default_rng(0).integers(0, 1500, (BLOCK_ROWS + 200_000, 2))
    assert part_count(len(stream)) > 2
    return stream, loaded(stream, tmp_path_factory.mktemp("large"))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    graph = loaded(stream_of(social(400), 2000), tmp_path_factory.mktemp("small"))
    return graph, nx.Graph(all_rows(graph.edges).tolist())


names = (
    st.text(min_size=1, max_size=30)
    | st.integers(0, 10**9).map(str)
    | st.from_regex(r"0*[0-9:/]{1,8}", fullmatch=True)
)


@given(
    st.lists(names, min_size=2, max_size=40).flatmap(
        lambda pool: st.lists(st.tuples(*[st.sampled_from(pool)] * 2), min_size=1)
    )
)
def test_names_get_ids_in_order_of_appearance(pairs):
    table = NameTable()
    ends = (pa.array(names, pa.string()) for names in zip(*pairs, strict=True))
    edges, _ = table.edges(Batch(*ends))
    kept = [name for pair in pairs if pair[0] != pair[1] for name in pair]
    assert table.names().to_pylist() == list(dict.fromkeys(kept))
    assert table.names().take(edges.ravel()).to_pylist() == kept


@pytest.mark.parametrize("pattern", ["u{}", "a rather long name, number {}"])
def test_the_name_table_grows(pattern, tmp_path):
    pairs = [(pattern.format(i), pattern.format(i // 2)) for i in range(1, 150_000)]
    graph = loaded(pairs, tmp_path)
    assert len(graph.names) == 150_000
    assert graph.names.take(all_rows(graph.edges)[-1]).to_pylist() == list(pairs[-1])


def test_repeats_go_and_the_first_arrivals_keep_their_order(large):
    stream, graph = large
    proper = stream[stream[:, 0] != stream[:, 1]]
    firsts = proper[~pd.DataFrame(np.sort(proper)).duplicated()]
    ids = np.array(graph.names.to_pylist(), int)
    assert np.array_equal(ids[all_rows(graph.edges)], firsts)
    assert np.array_equal(graph.degree, np.bincount(firsts.ravel())[ids])
    read_summary = totals_of(stream)
    assert (read_summary.records, read_summary.self_loops, read_summary.repeats) == (
        len(stream),
        len(stream) - len(proper),
        len(proper) - len(firsts),
    )


def test_shuffling_is_a_seeded_permutation(large, tmp_path):
    spool = large[1].edges
    rows = all_rows(spool).view(np.uint64).ravel()
    one, again, other = (
        all_rows(shuffled(spool, tmp_path / "s", seed)).view(np.uint64).ravel()
        for seed in (1, 1, 2)
    )
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)
    assert np.array_equal(np.sort(one), np.sort(rows))
    assert abs(np.corrcoef(np.argsort(one), np.argsort(rows))[0, 1]) < 0.01


def test_exact_counts_match_networkx(small):
    graph, oracle = small
    assert dict(enumerate(exact_triangles(graph.edges, graph.degree, silent))) == nx.triangles(
        oracle
    )


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.999])
def test_an_exact_count_in_rounds_holds_no_more_than_it_may(small, share, threads, monkeypatch):
    graph, oracle = small
    max_held = int(share * graph.edges.rows)
    rounds_held = []
    read_lists = furl.exact.triangles._read_lists

    def read_and_note(*arguments):
        rounds_held.append(read_lists(*arguments))
        return rounds_held[-1]

    monkeypatch.setattr(furl.exact.triangles, "_read_lists", read_and_note)
    monkeypatch.setattr(furl.exact.triangles, "_STREAMED_EDGES", 200)
    triangles = exact_triangles(graph.edges, graph.degree, silent, threads, max_held)
    assert dict(enumerate(triangles)) == nx.triangles(oracle)
    assert len(rounds_held) > 1
    assert all(len(held.higher) <= max_held or held.stop - held.first == 1 for held in rounds_held)


def test_a_clique_of_3000(tmp_path):
    graph = loaded(np.column_stack(np.triu_indices(3000, 1)), tmp_path)
    triangles = exact_triangles(graph.edges, graph.degree, silent)
    assert set(triangles) == {2999 * 2998 // 2}
    assert triangles.sum() // 3 == 4_495_501_000


def test_a_hub_with_more_neighbours_than_the_kernels_usual_table(tmp_path):
    leaves = np.arange(1, 200_001)
    graph = loaded(
        np.concatenate([np.column_stack([0 * leaves, leaves]), leaves.reshape(-1, 2)]), tmp_path
    )
    counts = count_graph(graph, CountOptions(method="furl-s"), graph.edges.rows - 1, silent)
    assert counts.triangles.tolist() == [100_000] + [1] * 200_000


@pytest.mark.parametrize("budget", [1, 300, 10**6])
def test_recounting_in_rounds_is_exact(small, budget):
    graph, oracle = small
    nodes = np.random.default_rng(0).permutation(len(graph.degree))[:90]
    assert all(
        graph.degree[nodes[run]].sum() <= budget or len(nodes[run]) == 1
        for run in rounds(graph.degree[nodes], budget)
    )
    assert recount(graph, nodes, budget).tolist() == [
        nx.triangles(oracle, int(node)) for node in nodes
    ]
    assert np.array_equal(
        recount(graph, nodes, budget, weighted=True),
        weighted_triangles(all_rows(graph.arrivals))[nodes],
    )
    parts = [
        list(map(len, nx.connected_components(oracle.subgraph(oracle[node])))) for node in nodes
    ]
    result = components(graph, nodes, budget)
    assert (result.count.tolist(), result.largest.tolist()) == (
        list(map(len, parts)),
        list(map(max, parts)),
    )


def test_ceilings_hold_and_beat_the_degrees(small):
    graph, _ = small
    ceiling = signature_stats(graph.edges, graph.degree, silent).ceiling
    most = graph.degree * (graph.degree - 1) / 2
    assert np.all(
        (exact_triangles(graph.edges, graph.degree, silent) <= ceiling) & (ceiling <= most)
    )
    assert np.median(ceiling / most) < 0.6
    assert np.all(weighted_triangles(all_rows(graph.arrivals)) <= weighted_ceiling(graph, ceiling))


@pytest.mark.parametrize("in_memory", [True, False])
def test_neighbour_lists(large, tmp_path, monkeypatch, in_memory):
    if not in_memory:
        monkeypatch.setattr(furl.graph.adjacency, "_MAX_CACHED_IDS", 0)
        monkeypatch.setattr(furl.graph.adjacency, "_CHUNK_IDS", 20_000)
    graph = large[1]
    matrix = np.zeros((1500, 1500), bool)
    matrix[tuple(all_rows(graph.edges).T)] = True
    matrix |= matrix.T
    adjacency = Adjacency.build(graph.edges, graph.degree, tmp_path / "lists", silent)
    random = np.random.default_rng(0)
    nodes, targets = np.flatnonzero(random.random(1500) < 0.3), random.permutation(1500)[:200]
    block = matrix[np.ix_(nodes, targets)]
    assert np.array_equal(adjacency.neighbours(1499), np.flatnonzero(matrix[1499]))
    assert np.array_equal(adjacency.count_neighbours_in(nodes, targets), block.sum(1))
    assert np.array_equal(
        adjacency.nodes_adjacent_to(nodes, 220), np.flatnonzero(matrix[nodes].sum(0) >= 220)
    )
    links = np.concatenate(
        [np.column_stack(chunk) for chunk in adjacency.edges_between(nodes, targets)]
    )
    assert sorted(links.tolist()) == np.argwhere(block).tolist()


@pytest.mark.parametrize("room", [0, 150, 10**4])
def test_lists_that_were_read_ahead_need_no_file(tmp_path, monkeypatch, room):
    monkeypatch.setattr(furl.graph.adjacency, "_MAX_CACHED_IDS", room)
    oracle = nx.circulant_graph(5000, [1, 2, 3])
    graph = loaded(np.array(oracle.edges), tmp_path)
    name_of = np.array(graph.names.to_pylist(), int)
    adjacency = Adjacency.build(graph.edges, graph.degree, tmp_path / "lists", silent)
    centres = np.arange(4000, 0, -500)  # each egonet's lists have 42 ids
    held = []
    with adjacency.reading_ahead(centres):
        adjacency.path.unlink()
        for centre in centres:
            with suppress(FileNotFoundError):
                neighbours = adjacency.neighbours(centre)
                assert adjacency.count_neighbours_in(neighbours, neighbours).sum() == 2 * 9
                assert set(name_of[neighbours]) == set(oracle[name_of[centre]])
                held.append(centre)
    assert held == centres[: {0: 0, 150: 2, 10**4: 8}[room]].tolist()
