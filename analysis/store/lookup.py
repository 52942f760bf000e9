"""Find nodes in a run: by some text, or as an ordinary one to compare another with."""

from itertools import chain

import numpy as np

from analysis.store.run import Run
from furl.runtime.arrays import numbers

# A typical node is sought within this factor of a degree, and none is better than one this unlike.
_NEAR, _UNLIKE = 1.5, 1.5


def matching_nodes(run: Run, text: str, most: int) -> list[str]:
    """Nodes with some text in their name, label or attributes; that very name comes first."""
    import pyarrow.compute as pc

    found = dict.fromkeys([text] if run.graph.find(text) is not None else [])
    labels = [] if run.label_table is None else [run.label_table]
    for table in chain(run.graph.tables(["node"]), labels):
        for cells in table.columns:
            names = table["node"].filter(pc.match_substring(cells, text, ignore_case=True))
            found |= dict.fromkeys(names[:most].to_pylist())
        if len(found) >= most:
            break
    return list(found)[:most]


def typical_name(run: Run, degree: int, but: str) -> str | None:
    """A node of about this degree whose triangles are about the usual ones."""
    if (norm := run.summary.norm) is None or degree < 2:
        return None
    best, start = [], 0
    for table in run.graph.tables(["degree", "calibrated"]):
        degrees, triangles = numbers(table["degree"]), numbers(table["calibrated"])
        near = np.flatnonzero((degrees > degree / _NEAR) & (degrees < degree * _NEAR))
        near = run.graph.exact_egonets_among(start + near) - start
        usual = norm.usual(degrees[near])
        misfit = np.abs(np.log((triangles[near] + 1) / (usual + 1)))
        misfit += 3 * np.abs(np.log(degrees[near] / degree))
        best += [
            (misfit[i], start + near[i]) for i in np.argsort(misfit)[:2] if misfit[i] < _UNLIKE
        ]
        start += len(table)
    names = run.graph.names([node for _, node in sorted(best)[:2]])
    return next((name for name in names if name != but), None)
