"""An egonet or a group as GraphML, for Gephi and other graph tools."""

import io
import re
from collections.abc import Sequence

import networkx as nx
from scipy import sparse

from analysis.detection.egonet import Egonet
from analysis.store.run import Run
from furl.errors import InputError

# More would take gigabytes to write, and Gephi could not lay it out.
MAX_EDGES = 1_000_000


def egonet_graphml(run: Run, egonet: Egonet) -> bytes:
    """The node, its neighbours and all edges among them."""
    roles = ["centre", *["neighbour"] * egonet.degree]
    return graphml(run, [egonet.node, *egonet.neighbours], roles, egonet.with_centre())


def graphml(run: Run, names: Sequence[str], roles: Sequence[str], links: sparse.csr_array) -> bytes:
    """Nodes have a ``role``, and a ``label``: the node table's, or else their name."""
    if links.nnz // 2 > MAX_EDGES:
        raise InputError(
            f"GraphML is limited to {MAX_EDGES:,} edges, and this has {links.nnz // 2:,}."
        )
    known, ids = run.labels(names), list(map(_for_xml, names))
    labels = [_for_xml(known[name].text or name) for name in names]
    if len(set(ids)) < len(ids):
        ids = [f"n{i}" for i in range(len(ids))]
    graph = nx.Graph()
    for node, label, role in zip(ids, labels, roles, strict=True):
        graph.add_node(node, label=label, role=role)
    graph.add_edges_from(
        (ids[u], ids[v]) for u, v in zip(*sparse.triu(links).nonzero(), strict=True)
    )
    file = io.BytesIO()
    nx.write_graphml(graph, file, named_key_ids=True)
    return file.getvalue()


def _for_xml(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", lambda match: repr(match[0])[1:-1], text)
