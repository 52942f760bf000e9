"""Every figure and every reason, against what pandas and networkx make of the records."""

import re
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.leads.connections import connections_among
from analysis.leads.reasons import _WORDINGS
from analysis.tracing import activity, indexing
from furl.graph import partitions
from furl.runtime.progress import silent
from furl.wording import amount, duration, percent
from tests.analysis.leads.worlds import alike, bad_names, tied

pytestmark = pytest.mark.filterwarnings("ignore:These leads are no better")


def untidy(log, seed):
    """Add negatives, blanks, replies, repeats and self-loops."""
    random = np.random.default_rng(seed)
    replies = log.sample(frac=0.2, random_state=seed).rename(
        columns={"source": "target", "target": "source"}
    )
    loops = log[:20].assign(target=log.source[:20])
    log = pd.concat([log, replies, loops, log[:99]], ignore_index=True)
    log["time"] += random.integers(9999, size=len(log))
    log.loc[log.target.isin(bad_names()) | (random.random(len(log)) < 0.03), "amount"] *= -1
    log.loc[random.random(len(log)) < 0.02, "amount"] = np.nan
    return log


def graph_of(log):
    return nx.Graph((u, v) for u, v in zip(log.source, log.target, strict=True) if u != v)


def figures_of(log):
    graph, rows = graph_of(log), {}
    for node in graph:
        sent, received = log[log.source == node], log[log.target == node]
        targets, sources = set(sent.target) - {node}, set(received.source) - {node}
        own = log[(log.source == node) | (log.target == node)]
        gaps = np.diff(np.sort(own.time)) * 1e6
        row = rows[node] = {
            "degree": graph.degree[node],
            "triangles": nx.triangles(graph, node),
            "clustering": nx.clustering(graph, node) if graph.degree[node] > 1 else np.nan,
            "sent": len(sent),
            "received": len(received),
            "sent_share": len(sent) / (len(sent) + len(received)),
            "targets": len(targets),
            "sources": len(sources),
            "reciprocity": len(targets & sources) / graph.degree[node],
            "records_per_link": (own.source != own.target).sum() / graph.degree[node],
            "span": gaps.sum(),
            "mean_gap": gaps.mean() if len(gaps) else np.nan,
            "burstiness": (gaps.std() - gaps.mean()) / (gaps.std() + gaps.mean())
            if len(gaps) > 1
            else np.nan,
        }
        for verb, values in (
            ("sent", sent.amount.dropna()),
            ("received", received.amount.dropna()),
        ):
            row |= {
                f"total_{verb}": values.sum(min_count=1),
                f"mean_{verb}": values.mean(),
                f"least_{verb}": values.min(),
                f"greatest_{verb}": values.max(),
                f"negative_{verb}": (values < 0).mean(),
            }
    return pd.DataFrame.from_dict(rows, orient="index").astype(float)


@pytest.fixture(scope="module", params=[(tied, 0), (alike, 1)])
def world(request):
    make, seed = request.param
    log = untidy(make(420, seed), seed)
    return log, figures_of(log)


def test_figures_and_their_percentiles_in_many_parts(world, monkeypatch):
    log, figures = world
    monkeypatch.setattr(activity, "_RANGE_ENTRIES", 500)
    monkeypatch.setattr(indexing, "_SLICE_ROWS", 500)
    monkeypatch.setattr(indexing, "part_count", lambda rows: 7 * partitions.part_count(rows))
    run = analysis.scan(log)
    features, names = run.leadbook._opened_features(silent), run.nodes().node
    ids, listed = np.arange(len(names)), features.description.figures
    assert set(figures) <= set(listed)
    rows = features.rows(ids)
    links = nx.to_numpy_array(graph_of(log), list(names))
    for name, expected in figures.loc[names].items():
        np.testing.assert_allclose(features.figure(name, ids), expected, 1e-5, 1e-4, err_msg=name)
        own, near, far = rows[:, listed.index(name) :: len(listed)].T
        for found, values in (
            (own, expected),
            (near, links @ own / links.sum(1)),
            (far, links @ near / links.sum(1)),
        ):
            values = pd.Series(np.asarray(values)).round(7)
            percentiles = ((values.rank() - 0.5) / values.count()).fillna(0.5)
            assert np.abs(found - percentiles).mean() < 0.01, name


def as_told(value, form):
    if form == "share":
        return percent(value)
    return duration(round(value)) if form == "duration" else amount(value)


def agrees(text, value, form):
    """Figures are stored in 32 bits, so the last digit may round either way."""
    text = text.removesuffix("s").removesuffix(f" {form}") if form != "duration" else text
    return text in {as_told(value * (1 + error), form) for error in (-1e-6, 0, 1e-6)}


@pytest.mark.parametrize("known", [bad_names()[:1], bad_names()[:7]])
def test_every_statement_of_a_reason(world, known):
    log, figures = world
    graph, told = graph_of(log), 0
    for node, reason in analysis.scan(log).leads(known, top=150)[["node", "reason"]].to_numpy():
        linked = [name for name in known if graph.has_edge(node, name)]
        sharing = [name for name in known if set(graph[node]) & set(graph[name])]
        shared = {
            other for other in graph[node] if any(graph.has_edge(other, name) for name in known)
        }
        assert (f"Linked to {len(linked)} known" in reason) == bool(linked) == ("Linked" in reason)
        assert (f"with {len(sharing)} known" in reason) == bool(shared) == ("Shares" in reason)
        if 0 < len(shared) < graph.degree[node]:
            assert f"Shares {len(shared)} of its {graph.degree[node]} neighbours" in reason
        checked = 0
        for name, template in _WORDINGS.items():
            wording = template.counting("record")
            clause = re.escape(wording.clause).replace(
                r"\{\}", r"((?:under |over )?-?[\d,.]+%?(?: [a-z]+)??)"
            )
            match = re.search(rf"(?:, |and ){clause} \(known: ([^;]+); usual: ([^)]+)\)", reason)
            if match and (
                wording.form in ("share", "amount", "number", "duration")
                or wording.form in match[1]
            ):
                values = (
                    figures[name][node],
                    *(
                        column.quantile(0.5, "lower")
                        for column in (figures[name][known], figures[name])
                    ),
                )
                for text, value in zip(match.groups(), values, strict=True):
                    assert agrees(text, value, wording.form), (name, reason)
                its, theirs, usually = values if wording.form == "share" else np.arcsinh(values)
                assert abs(its - theirs) < abs(its - usually) + 1e-5, (name, reason)
                checked += 1
        assert checked == reason.count("(known: "), reason
        told += checked
    assert told > 100


def test_no_reason_quotes_an_estimate_or_a_part_of_the_records():
    run = analysis.scan(alike(30_000, seed=0), fraction=0.3, keep_records="3MB")
    leads = run.leads(bad_names()[:8])
    assert "kept only" in " ".join(leads.attrs["notes"])
    assert not leads.reason.str.contains("triangle|value|record|pairs").any()


@pytest.mark.parametrize("seed", range(6))
def test_paths_join_all_that_three_links_can(seed):
    graph = nx.gnm_random_graph(400, 520, seed)
    run = analysis.scan(graph.edges)
    names = run.nodes().node.astype(int).to_numpy()
    known = np.sort(np.random.default_rng(seed).choice(len(names), 25, replace=False))
    found = connections_among(run.graph.adjacency, known)

    near = nx.empty_graph(names[known])
    for node in names[known]:
        lengths = nx.single_source_shortest_path_length(graph, node, 3)
        near.add_weighted_edges_from(
            (node, other, lengths[other]) for other in near if other != node and other in lengths
        )
    assert all(graph.has_edge(*names[[u, v]]) for path in found.paths for u, v in pairwise(path))
    assert sum(len(path) - 1 for path in found.paths) == nx.minimum_spanning_tree(near).size(
        "weight"
    )
    assert set(names[found.apart]) == set(nx.isolates(near))
    shared = {node: set(graph[node]) & set(near) for node in graph if node not in near}
    assert {names[one.node]: set(names[one.known]) for one in found.shared} == {
        node: users for node, users in shared.items() if len(users) > 1
    }


def test_a_lead_that_only_rated_the_known_nodes_down_is_said_to(world):
    log, _ = world
    known = bad_names()[:6]
    leads = analysis.scan(log).leads(known, top=None)
    to_known = log[log.target.isin(known) & ~log.source.isin(known)].dropna(subset="amount")
    hostile = to_known.groupby("source").amount.max() < 0
    told = leads.node[leads.reason.str.contains("may be an accuser")]
    assert set(told) == set(hostile.index[hostile]) != set()
