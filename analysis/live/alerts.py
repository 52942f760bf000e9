"""Announce each finding once, however often it crosses the threshold, and keep nodes' histories."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from analysis.live.board import Board
from analysis.store.run import Run

_MOST_TRACKED, _MOST_POINTS = 2000, 60
# Groups go first, as each stands for its members.
_KINDS = ("group", "red", "green")


class Announcer:
    """An alert is logged before it is printed, so a crash between the two cannot repeat it."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._nodes: set[tuple[str, str]] = set()
        self._cores: list[set[str]] = []
        self._cores_of: dict[str, list[int]] = {}
        self._history = board.history()
        for alert in board.alerts():
            self._remember(alert)
        if board.alert_log.exists() and board.alert_log.read_bytes()[-1:] not in (b"", b"\n"):
            self._log("")  # ends a line that a crash cut short

    def new_alerts(self, run: Run) -> Iterator[str]:
        """JSON lines for the findings not announced before."""
        when = {
            "position": run.summary.records,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        for finding in self._new_findings(run):
            self._remember(finding)
            self._log(line := json.dumps(finding | when))
            yield line

    def history_with(self, run: Run) -> bytes:
        """The histories once this snapshot is added, in their stored form."""
        for node in run.detection.candidates[:_MOST_TRACKED]:
            points = self._history.pop(node.name, [])
            points = [point for point in points if point[0] < run.summary.records]
            points.append([run.summary.records, node.degree, node.triangles, round(node.score, 2)])
            self._history[node.name] = points[::2] if len(points) > _MOST_POINTS else points
        self._history = dict(list(self._history.items())[-2 * _MOST_TRACKED :])
        return json.dumps(self._history).encode()

    def _new_findings(self, run: Run) -> Iterator[dict[str, Any]]:
        for found in sorted(run.findings(), key=lambda found: _KINDS.index(found.kind)):
            if found.kind == "group":
                if not self._absorb(set(found.nodes)):
                    figures = {"group": len(self._cores) + 1, **found.figures, "confirmed": True}
                    yield {"kind": found.kind, **figures, "reason": found.reason}
                self._nodes.update((name, "red") for name in found.nodes + found.periphery)
            elif (found.name, found.kind) not in self._nodes:
                yield {"kind": found.kind, **found.figures, "reason": found.reason}

    def _absorb(self, core: set[str]) -> bool:
        """A group grows and shifts. It is an earlier one if half of the smaller core is shared."""
        for number in sorted({i for name in core for i in self._cores_of.get(name, ())}):
            if 2 * len(core & self._cores[number]) >= min(len(core), len(self._cores[number])):
                self._extend(number, core)
                return True
        return False

    def _extend(self, number: int, core: set[str]) -> None:
        for name in core - self._cores[number]:
            self._cores_of.setdefault(name, []).append(number)
        self._cores[number] |= core

    def _remember(self, alert: dict[str, Any]) -> None:
        if alert["kind"] != "group":
            self._nodes.add((alert["node"], alert["kind"]))
            return
        self._cores.append(set())
        self._extend(len(self._cores) - 1, set(alert["core"]))
        self._nodes.update((name, "red") for name in alert["core"] + alert["periphery"])

    def _log(self, line: str) -> None:
        with self._board.alert_log.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
