"""Find nodes in a run: by some text, or as an ordinary one to compare another with."""

from itertools import chain

import numpy as np

from analysis.store.stored_run import StoredRun
from furl.runtime.arrays import to_numpy

# A typical node's degree is within this factor of the one asked for.
_MAX_DEGREE_RATIO = 1.5
# Its misfit is |log(triangles / usual)| + _DEGREE_WEIGHT × |log(its degree / the one asked for)|.
_DEGREE_WEIGHT = 3
# It is better to show no node than one with a larger misfit.
_MAX_MISFIT = 1.5
# And there is no need to look further than one with a misfit this small.
_GOOD_MISFIT = 0.1


def matching_nodes(run: StoredRun, text: str, limit: int) -> list[str]:
    """Search the nodes' names, labels and attributes for a text. The one it names is first."""
    import pyarrow.compute as pc

    match = run.names.find([text]).get(text)
    matches = dict.fromkeys(name for name in (match.name, match.namesake) if name) if match else {}
    labels = [] if run.label_table is None else [run.label_table]
    for table in chain(run.graph.tables(["node"]), labels):
        for cells in table.columns:
            names = table["node"].filter(pc.match_substring(cells, text, ignore_case=True))
            matches |= dict.fromkeys(names[:limit].to_pylist())
        if len(matches) >= limit:
            break
    return list(matches)[:limit]


def typical_name(run: StoredRun, degree: int, excluding: str) -> str | None:
    """Find a node of about this degree with about the usual triangles, but for ``excluding``."""
    norm = run.summary.norm
    if norm is None or degree < 2:
        return None
    best = []  # each slice's two best, in case one is the excluded node
    start = 0
    for table in run.graph.tables(["degree", "calibrated"]):
        degrees, triangles = to_numpy(table["degree"]), to_numpy(table["calibrated"])
        near = np.flatnonzero(
            (degrees > degree / _MAX_DEGREE_RATIO) & (degrees < degree * _MAX_DEGREE_RATIO)
        )
        near = run.graph.exact_egonets_among(start + near) - start
        usual = norm.usual(degrees[near])
        misfit = np.abs(np.log((triangles[near] + 1) / (usual + 1)))
        misfit += _DEGREE_WEIGHT * np.abs(np.log(degrees[near] / degree))
        best += [
            (misfit[i], start + near[i]) for i in np.argsort(misfit)[:2] if misfit[i] < _MAX_MISFIT
        ]
        start += len(table)
        if sum(misfit < _GOOD_MISFIT for misfit, _ in best) >= 2:
            break
    names = run.graph.names([node for _, node in sorted(best)[:2]])
    return next((name for name in names if name != excluding), None)
