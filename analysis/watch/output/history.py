"""Track how the nodes near or past the threshold change from one snapshot to the next."""

import json

from analysis.detectors.detection import Detection

_MAX_NODES_PER_SNAPSHOT = 2000
# Nodes that no longer stand out stay until this many have been updated since.
_MAX_NODES = 4000
# A longer history loses every second point.
_MAX_POINTS = 60


def add_to_history(
    history: dict[str, list[list[float]]], detection: Detection, position: int
) -> bytes:
    """Add a snapshot at ``position`` to what ``WatchFiles.history`` gave, and give its bytes."""
    for flag in detection.scored_nodes[:_MAX_NODES_PER_SNAPSHOT]:
        # After a crash, the points that are newer than the checkpoint are made again.
        points = [point for point in history.pop(flag.name, []) if point[0] < position]
        figures = flag.figures
        points.append([position, figures["degree"], figures["triangles"], round(flag.score, 2)])
        history[flag.name] = points[::2] if len(points) > _MAX_POINTS else points
    return json.dumps(dict(list(history.items())[-_MAX_NODES:])).encode()
