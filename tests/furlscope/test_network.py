"""The network figure says truly what passed between the nodes that it draws."""

from collections import Counter

import numpy as np
import pytest

from furl.graph.rows import Rows
from furlscope.figures.network import labelled_network
from furlscope.figures.style import NEGATIVE
from furlscope.figures.subgraph import MAX_PAIRS_DRAWN, NetworkNode

COLOUR = "#8E5BE8"


def nodes_of(main, others, role="periphery"):
    """Ids run downwards, so that they are not places."""
    count = main + others
    return [
        NetworkNode(2 * (count - i), f"n{i}", "core" if i < main else role, i < main, "")
        for i in range(count)
    ]


def rows_of(nodes, pairs, values=None):
    ids = np.array([node.id for node in nodes], np.int32)
    ends = ids[np.array(pairs, np.int64).reshape(-1, 2)]
    return Rows(np.arange(len(ends)), ends, value=None if values is None else np.array(values))


def draw(run, nodes, rows, two_sided=False, height=440):
    return labelled_network(run, nodes, rows, colour=COLOUR, two_sided=two_sided, height=height)


def test_amounts_are_summed_for_each_direction(payments_run):
    nodes = nodes_of(2, 1)
    pairs = [(0, 1), (0, 1), (1, 0), (2, 0), (2, 0), (1, 2), (2, 2)]
    rows = rows_of(nodes, pairs, [1000, 250.5, -3, 4, -4, np.nan, 9])
    _, _, links, _ = draw(payments_run, nodes, rows)
    assert {link["tip"] for link in links} == {
        "n0 → n1\n1,250.50, in 2 records",
        "n1 → n0\n-3, in 1 record",
        "n2 → n0\n0, in 2 records",
        "n1 → n2\nunknown value, in 1 record",
    }
    (negative,) = (link for link in links if link["colour"] == NEGATIVE)
    assert (negative["source"], negative["target"], negative["text"]) == (
        "node n1",
        "node n0",
        "-3",
    )


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("height", [260, 440])
@pytest.mark.parametrize(
    ("main", "others", "records"),
    [(1, 0, 0), (3, 0, 5), (0, 70, 90), (1, 150, 200), (14, 42, 900), (60, 3, 70), (200, 9, 50000)],
)
def test_every_link_among_the_drawn_nodes_is_there_and_the_rest_is_counted(
    web_run, main, others, records, height, two_sided
):
    nodes = nodes_of(main, others)
    pairs = np.random.default_rng(records).integers(len(nodes), size=(records, 2))
    if main == 1:
        pairs[:, 0] = 0
    drawn, elements, links, caption = draw(web_run, nodes, rows_of(nodes, pairs), two_sided, height)
    counts = Counter((f"n{u}", f"n{v}") for u, v in pairs.tolist() if u != v)
    names = {node.name for node in drawn}
    shown = {pair: count for pair, count in counts.items() if set(pair) <= names}
    assert {link["tip"].removesuffix("s") for link in links} == {
        f"{u} → {v}\n{count} record" for (u, v), count in shown.items()
    }
    assert len(set(map(frozenset, shown))) <= MAX_PAIRS_DRAWN
    assert {node.role for node in drawn} == {node.role for node in nodes}
    if len(nodes) > 3:
        assert f"{len(drawn)} of {len(nodes)} nodes and {len(shown)} of {len(counts):,}" in caption
    for side in (-1, 1):  # each name has a line to itself
        assert (np.diff(sorted(one["y"] for one in elements if one["side"] == side)) >= 16).all()


def test_a_hub_keeps_its_strongest_partners(payments_run):
    nodes = nodes_of(1, 150, "partner")
    values = np.random.default_rng(0).permutation(150) - 100.25
    rows = rows_of(nodes, [(0, partner) for partner in range(1, 151)], values)
    partners = set(map(nodes.index, draw(payments_run, nodes, rows)[0])) - {0}
    assert len(partners) > 30
    assert partners == set(1 + np.argsort(-np.abs(values))[: len(partners)])


def test_two_sides_face_each_other(web_run):
    nodes = nodes_of(22, 11, "shared")
    rows = rows_of(nodes, [(member, item) for member in range(22) for item in range(22, 33)])
    _, elements, _, _ = draw(web_run, nodes, rows, two_sided=True)
    assert [element["x"] < 0 for element in elements] == [node.is_main for node in nodes]


def test_roles_and_verdicts_are_marked(web_run):
    nodes = [
        NetworkNode(0, "<b>a</b>", "core", True, "suspicious"),
        NetworkNode(1, "{x}", "member", True, "benign"),
        NetworkNode(2, "c" * 5000, "new", False, ""),
    ]
    _, elements, _, caption = draw(web_run, nodes, rows_of(nodes, [(0, 1), (1, 2)]))
    assert [element["text"] for element in elements[:2]] == ["⚑ <b>a</b>", "✓ {x}"]
    assert len(elements[2]["text"]) < 60
    assert len({element["shape"] for element in elements}) == 3
    assert caption.startswith("Shapes: ● core, ■ member, ◆ new. ⚑ is suspicious. ✓ is benign.")


def test_with_no_records_the_links_are_the_graphs(web_run, monkeypatch):
    ids = web_run.findings()[0].main_ids[:8][::-1]
    forgotten = web_run.summary.nodes
    monkeypatch.setitem(web_run.graph.former, forgotten, "gone")
    nodes = [NetworkNode(node, str(node), "core", True, "") for node in [forgotten, *ids]]
    drawn, _, links, _ = draw(web_run, nodes, None)
    edges = sum(np.isin(web_run.graph.adjacency.neighbours(node), ids).sum() for node in ids) // 2
    assert [link["arrow"] for link in links] == ["none"] * edges != []
    assert drawn == nodes
