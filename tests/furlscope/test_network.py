"""The labelled network shows what the records say, and says what it leaves out."""

import html
import re
from collections import Counter

import numpy as np
import pytest
from furlscope.figures.labelled_network import NetworkNode, labelled_network

from furl.graph.rows import Rows
from furlscope.figures.style import NEGATIVE, tint
from furlscope.figures.subgraph import MAX_PAIRS_DRAWN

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


def traces(network, name):
    return [trace for trace in network.figure.data if trace.name == name]


def plain(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup.replace("<br>", "\n")))


def positions(network):
    return {
        data[0]: (x, y)
        for trace in network.figure.data
        if trace.customdata
        for data, x, y in zip(trace.customdata, trace.x, trace.y, strict=True)
    }


def link_hovers(network):
    return {plain(text) for trace in traces(network, "amounts") for text in trace.hovertext}


def test_amounts_are_summed_for_each_direction(web_run):
    nodes = nodes_of(2, 1)
    pairs = [(0, 1), (0, 1), (1, 0), (2, 0), (2, 0), (1, 2), (2, 2)]
    network = draw(web_run, nodes, rows_of(nodes, pairs, [1000, 250.5, -3, 4, -4, np.nan, 9]))
    assert link_hovers(network) == {
        "n0 → n1\n1,250.50 in 2 records",
        "n1 → n0\n-3 in 1 record",
        "n2 → n0\n0 in 2 records",
        "n1 → n2\nunknown value in 1 record",
    }
    assert {"1.25k", "-3"} <= set(map(plain, traces(network, "amounts")[0].text))
    assert "1 record from a node to itself" in network.caption
    (negative,) = (t for t in traces(network, "links") if t.line.color == tint(NEGATIVE, 1))
    assert (negative.x[0], negative.y[0]) == pytest.approx(positions(network)[1], abs=0.1)


@pytest.mark.parametrize("source", [0, 1])
def test_an_arrow_points_at_the_receiver(web_run, source):
    nodes = nodes_of(1, 1)
    network = draw(web_run, nodes, rows_of(nodes, [(source, 1 - source)]))
    (arrow,) = traces(network, "arrowheads")
    behind, tip = (abs(x - positions(network)[1 - source][0]) for x in arrow.x)
    assert tip < min(behind, 20)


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
    network = draw(web_run, nodes, rows_of(nodes, pairs), two_sided, height)
    drawn = positions(network)
    counts = Counter((u, v) for u, v in pairs.tolist() if u != v)
    shown = {pair: count for pair, count in counts.items() if set(pair) <= set(drawn)}
    assert {hover.removesuffix("s") for hover in link_hovers(network)} == {
        f"n{u} → n{v}\n{count} record" for (u, v), count in shown.items()
    }
    assert len(set(map(frozenset, shown))) <= MAX_PAIRS_DRAWN
    assert {nodes[place].role for place in drawn} == {node.role for node in nodes}
    if len(nodes) <= 3:
        assert len(drawn) == len(nodes)
        assert "strongest part" not in network.caption
    else:
        assert f"{len(drawn)} of {len(nodes)} nodes" in network.caption
        assert f"{len(shown)} of {len(counts):,} links" in network.caption
    for sign in (-1, 1):  # each name has a line to itself
        assert (np.diff(sorted(y for x, y in drawn.values() if sign * x > 0)) >= 15.8).all()
    again = draw(web_run, nodes, rows_of(nodes, pairs), two_sided, height)
    assert again.figure.to_json() == network.figure.to_json()


def test_a_hub_keeps_its_strongest_partners(web_run):
    nodes = nodes_of(1, 150, "partner")
    values = np.random.default_rng(0).permutation(150) - 100.25
    rows = rows_of(nodes, [(0, partner) for partner in range(1, 151)], values)
    partners = set(positions(draw(web_run, nodes, rows))) - {0}
    assert len(partners) > 30
    assert partners == set(1 + np.argsort(-np.abs(values))[: len(partners)])


def test_two_sides_face_each_other(web_run):
    nodes = nodes_of(22, 11, "shared")
    rows = rows_of(nodes, [(member, item) for member in range(22) for item in range(22, 33)])
    drawn = positions(draw(web_run, nodes, rows, two_sided=True))
    assert [drawn[place][0] < 0 for place in range(33)] == [node.is_main for node in nodes]


def test_names_stay_text_and_roles_and_verdicts_are_marked(web_run):
    nodes = [
        NetworkNode(0, "<b>a</b>&amp;", "core", True, "suspicious"),
        NetworkNode(1, "<br>%{x}", "member", True, "benign"),
        NetworkNode(2, "c" * 5000, "<i>new", False, ""),
    ]
    network = draw(web_run, nodes, rows_of(nodes, [(0, 1), (1, 2)]))
    names = set(map(plain, traces(network, "names")[0].text))
    assert {"⚑ <b>a</b>&amp;", "✓ <br>%{x}"} < names
    assert max(map(len, names)) < 60
    roles = {plain(t.name): t.marker.symbol for t in network.figure.data if t.customdata}
    assert list(roles) == ["Core", "Member", "<i>new"]
    assert len(set(roles.values())) == 3
    for place, verdict in enumerate(["suspicious", "benign"]):
        (outline,) = traces(network, verdict)
        assert (*outline.x, *outline.y) == positions(network)[place]
        assert verdict in network.caption.lower()


def test_with_no_records_the_links_are_the_graphs(web_run, monkeypatch):
    ids = web_run.findings()[0].main_ids[:8][::-1]
    forgotten = web_run.summary.nodes
    monkeypatch.setitem(web_run.graph.former, forgotten, "gone")
    nodes = [NetworkNode(node, str(node), "core", True, "") for node in [forgotten, *ids]]
    network = draw(web_run, nodes, None)
    edges = sum(np.isin(web_run.graph.adjacency.neighbours(node), ids).sum() for node in ids) // 2
    assert sum(np.isnan(trace.x).sum() for trace in traces(network, "links")) == edges > 0
    assert len(positions(network)) == len(nodes)
    assert not traces(network, "arrowheads")
    assert "no link" in draw(web_run, nodes[:1], None).caption
    assert not positions(draw(web_run, [], None))


def test_a_role_in_two_colours_has_two_names_in_the_legend(web_run):
    nodes = nodes_of(1, 2, role="core")
    network = draw(web_run, nodes, rows_of(nodes, [(0, 1), (0, 2)]))
    assert [len(trace.x) for trace in traces(network, "Core")] == [1]
    assert [len(trace.x) for trace in traces(network, "Other core")] == [2]
