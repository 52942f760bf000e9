"""An egonet or a finding as GraphML, for Gephi and other graph tools."""

import io
import re
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from analysis.detection.egonet import Egonet, links_among
from analysis.findings.finding import Finding, node_key
from analysis.store.run import Run
from analysis.store.verdicts import Verdict, load_verdicts, verdicts_by_node
from furl.edges.rows import Span
from furl.errors import InputError
from furl.runtime.jit import Array

# More would take gigabytes to write, and Gephi could not lay it out.
MAX_EDGES = 1_000_000


def egonet_graphml(run: Run, egonet: Egonet) -> bytes:
    """The node, its neighbours and all edges among them."""
    return _graphml(
        run, egonet.ids, ["centre", *["neighbour"] * egonet.degree], node_key(egonet.node)
    )


def finding_graphml(run: Run, finding: Finding) -> bytes:
    """Write its members and the edges among them; for an episode, those of its own time."""
    others = run.counterparts(finding)
    other_role = finding.kind.other_role.name if finding.others else "neighbour"
    roles = [finding.kind.main_role.name] * len(finding.nodes) + [other_role] * len(others)
    return _graphml(run, np.array(finding.main_ids + others), roles, finding.key, finding.span)


def _graphml(
    run: Run, nodes: Array, roles: Sequence[str], key: str, span: Span | None = None
) -> bytes:
    """Edges have a direction and their records' figures, if the run has all its records."""
    names, verdicts = run.graph.names(nodes), load_verdicts(run.path)
    known, ids = run.labels(names), list(map(_for_xml, names))
    if len(set(ids)) < len(ids):
        ids = [f"n{i}" for i in range(len(ids))]
    kept = run.kept_records and run.kept_records.contents
    whole = kept and (not kept.caveat or (span and kept.newest))  # a watch keeps an episode's
    graph = nx.DiGraph() if whole else nx.Graph()
    graph.graph |= {
        name: _for_xml(text) for name, text in vars(verdicts.get(key, Verdict())).items() if text
    }
    judged, attributes = (
        verdicts_by_node(run.findings() if verdicts else [], verdicts),
        run.attributes(names),
    )
    for place, (name, role) in enumerate(zip(names, roles, strict=True)):
        texts = {heading: cells[place] for heading, cells in attributes.items()}
        texts |= {"label": known[name].text or name, "role": role, "verdict": judged.get(name, "")}
        graph.add_nodes_from(
            [
                (
                    ids[place],
                    {_for_xml(heading): _for_xml(text) for heading, text in texts.items() if text},
                )
            ]
        )
    if whole:
        id_of = dict(zip(nodes.tolist(), ids, strict=True))
        graph.add_edges_from(
            (id_of[u], id_of[v], figures)
            for (u, v), figures in _directed_edges(run, nodes, span).items()
        )
    else:
        known_ids = [
            xml_id for node, xml_id in zip(nodes, ids, strict=True) if node < run.summary.nodes
        ]
        links = sparse.triu(links_among(run.graph.adjacency, nodes[nodes < run.summary.nodes]))
        _check_size(links.nnz)
        graph.add_edges_from(
            (known_ids[u], known_ids[v]) for u, v in zip(*links.nonzero(), strict=True)
        )
    file = io.BytesIO()
    nx.write_graphml(graph, file)
    return file.getvalue()


def _directed_edges(
    run: Run, nodes: Array, span: Span | None
) -> dict[tuple[int, int], dict[str, Any]]:
    """By source and target: ``records``, and any ``value`` in all, ``first`` and ``last``."""
    rows, kept = run.rows_touching(nodes.tolist(), ends=2), run.kept_records
    assert rows is not None
    assert kept is not None
    rows = rows.during(span) if span else rows
    rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
    frame = pd.DataFrame({"u": rows.ends[:, 0], "v": rows.ends[:, 1], "value": rows.value})
    figures = {"records": ("u", "size")} | (
        {"value": ("value", "sum")} if rows.value is not None else {}
    )
    if rows.time is not None:
        frame["time"] = kept.times(rows.time)
        figures |= {"first": ("time", "min"), "last": ("time", "max")}
    edges = frame.groupby(["u", "v"]).agg(**figures)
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


def _for_xml(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", lambda match: repr(match[0])[1:-1], text)
