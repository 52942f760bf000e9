"""An egonet or a case as GraphML, for Gephi and other graph tools."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from analysis.cases.case import Case
from analysis.cases.verdicts import Verdicts
from analysis.store.run import Run
from furl.errors import InputError
from furl.graph.egonet import Egonet, links_among
from furl.graph.rows import Span
from furl.runtime.jit import Array

# More would take gigabytes to write, and Gephi could not lay it out.
MAX_EDGES = 1_000_000


def egonet_graphml(run: Run, egonet: Egonet) -> bytes:
    """Write a node, its neighbours and all edges among them."""
    roles = ["centre"] + ["neighbour"] * egonet.degree
    verdicts = run.casebook.verdicts()
    entry = verdicts.of(egonet.node)
    about = {"verdict": entry.verdict, "note": entry.note, "saved": entry.saved}
    return _graphml(run, egonet.ids, roles, verdicts, about)


def case_graphml(run: Run, case: Case, span: Span | None = None) -> bytes:
    """Write a case's nodes and the edges among them, of all time or of a ``span``."""
    whole = case.as_finding
    partners = run.partners(replace(whole, span=span))
    roles = [*map(case.roles.__getitem__, whole.members), *["neighbour"] * len(partners)]
    verdicts = run.casebook.verdicts()
    verdict = verdicts.review_of(case).verdict
    about = {"headline": case.headline, "verdict": verdict, "note": verdicts.note_on(case)}
    about |= {"summary": case.file.summary, "owner": case.file.owner}
    return _graphml(run, np.array(whole.ids + partners, np.int64), roles, verdicts, about, span)


def _graphml(
    run: Run,
    nodes: Array,
    roles: Sequence[str],
    verdicts: Verdicts,
    about: dict[str, str],
    span: Span | None = None,
) -> bytes:
    """Write the subgraph that some ids induce, with some attributes ``about`` it as a whole.

    Edges have a direction and their records' figures, if the run has all the records needed.
    """
    names = run.graph.names(nodes)
    xml_ids = [_escape_controls(name) for name in names]
    if len(set(xml_ids)) < len(xml_ids):  # escaping made two names equal
        xml_ids = [f"n{i}" for i in range(len(xml_ids))]

    is_directed = _has_all_records(run, span)
    graph = nx.DiGraph() if is_directed else nx.Graph()
    graph.graph |= _xml_attributes(about)
    graph.add_nodes_from(zip(xml_ids, _node_attributes(run, names, roles, verdicts), strict=True))
    xml_id_of = dict(zip(nodes.tolist(), xml_ids, strict=True))
    if is_directed:
        for (u, v), figures in _directed_edges(run, nodes, span).items():
            graph.add_edge(xml_id_of[u], xml_id_of[v], **figures)
    else:
        graph.add_edges_from((xml_id_of[u], xml_id_of[v]) for u, v in _undirected_edges(run, nodes))
    file = io.BytesIO()
    nx.write_graphml(graph, file)
    return file.getvalue()


def _has_all_records(run: Run, span: Span | None) -> bool:
    """Tell whether a run kept every record of an episode's span, or of all time for None."""
    if run.kept_records is None:
        return False
    contents = run.kept_records.contents
    # A watch that drops its older records keeps those of its episodes.
    return contents.is_complete or (span is not None and contents.newest > 0)


def _node_attributes(
    run: Run, names: list[str], roles: Sequence[str], verdicts: Verdicts
) -> Iterator[dict[str, str]]:
    """Give each node's cells in the node table, and its label, role and verdict."""
    labels = run.labels(names)
    columns = run.attributes(names)
    for row, (name, role) in enumerate(zip(names, roles, strict=True)):
        texts = {heading: cells[row] for heading, cells in columns.items()}
        texts["label"] = labels[name].text or name
        texts["role"] = role
        texts["verdict"] = verdicts.of(name).verdict
        yield _xml_attributes(texts)


def _xml_attributes(texts: dict[str, str]) -> dict[str, str]:
    """Escape some attributes, and leave out the blank ones."""
    return {_escape_controls(name): _escape_controls(text) for name, text in texts.items() if text}


def _undirected_edges(run: Run, nodes: Array) -> Iterator[tuple[int, int]]:
    """List the edges among some ids, from the neighbour lists."""
    stored = nodes[nodes < run.summary.nodes]  # later ids are nodes that a watch has forgotten
    links = sparse.triu(links_among(run.graph.adjacency, stored))
    _check_size(links.nnz)
    rows, columns = links.nonzero()
    return zip(stored[rows].tolist(), stored[columns].tolist(), strict=True)


def _directed_edges(
    run: Run, nodes: Array, span: Span | None
) -> dict[tuple[int, int], dict[str, Any]]:
    """Aggregate the records among some ids by source and target.

    Each edge has its number of ``records``. If their values add up it has their total
    ``value``, and if they have times, the ``first`` and ``last``.
    """
    rows = run.rows_touching(nodes.tolist(), ends=2)
    kept = run.kept_records
    assert rows is not None
    assert kept is not None
    rows = rows.during(span) if span else rows
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    frame = pd.DataFrame({"u": rows.ends[:, 0], "v": rows.ends[:, 1], "value": rows.value})
    figures = {"records": ("u", "size")}
    if rows.time is not None:
        frame["time"] = kept.times(rows.time)
        figures |= {"first": ("time", "min"), "last": ("time", "max")}
    edges = frame.groupby(["u", "v"]).agg(**figures)
    if kept.values_add_up:  # with no value at all, an edge has no total
        edges["value"] = frame.groupby(["u", "v"]).value.sum(min_count=1)
    _check_size(len(edges))
    return {
        pair: {
            name: cell.isoformat() if isinstance(cell, pd.Timestamp) else cell
            for name, cell in cells.items()
            if pd.notna(cell)
        }
        for pair, cells in edges.to_dict("index").items()
    }


def _check_size(edges: int) -> None:
    if edges > 2 * MAX_EDGES:  # each may go both ways
        raise InputError(f"GraphML is limited to {MAX_EDGES:,} edges, and this has {edges:,}.")


def _escape_controls(text: str) -> str:
    """Spell out control characters as Python does. XML cannot hold most, even as entities."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", lambda match: repr(match[0])[1:-1], text)
