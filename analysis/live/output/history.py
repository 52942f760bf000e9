"""How the nodes near or past the threshold change from one snapshot to the next."""

import json

from analysis.store.run import Run

_MOST_TRACKED, _MOST_POINTS = 2000, 60


def history_with(history: dict[str, list[list[float]]], run: Run) -> bytes:
    """Add a snapshot to what ``Board.history`` gave, and give the stored form."""
    for node in run.detection.candidates[:_MOST_TRACKED]:
        points = [point for point in history.pop(node.name, []) if point[0] < run.summary.records]
        points.append([run.summary.records, node.degree, node.triangles, round(node.score, 2)])
        history[node.name] = points[::2] if len(points) > _MOST_POINTS else points
    return json.dumps(dict(list(history.items())[-2 * _MOST_TRACKED :])).encode()
