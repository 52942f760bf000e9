"""Announce each finding once, when it has stopped forming."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from analysis.detection.groups import FEWEST
from analysis.live.board import Board
from analysis.live.sightings import Ledger, Seen, Subject

# A finding waits until it has not grown for this many seconds. A red node may be the first sign
# of a group, and an estimate may yet be confirmed, so those wait longest.
_QUIET_SECONDS = {"group": 0.75, "green": 1.5, "burst": 3.0, "red": 5.0, "sample": 5.0}
_LONGEST_WAIT = 30.0
# Any node of a running stream grows, so less than this is not forming.
_NODE_GROWTH = 1.05
# What was announced is remembered up to this many alerts and names, and then oldest first.
_MOST_ALERTS, _MOST_NAMES = 20_000, 100_000


@dataclass
class _Waiting:
    """Times are by the monotonic clock. It had ``size`` when it last ``grew``."""

    seen: Seen
    since: float
    grew: float
    size: float


class Announcer:
    """An alert is logged before it is printed, so a crash between the two cannot repeat it."""

    def __init__(self, board: Board) -> None:
        self._board, self._groups = board, 0
        self._told, self._waiting = Ledger[None](), Ledger[_Waiting]()
        for alert in board.alerts(older_too=True):
            self._remember(Subject.of(alert))
            self._groups = max(self._groups, alert.get("group", 0))

    def offer(
        self, sightings: Iterable[Seen], now: float, position: int, examined: Collection[str] | None
    ) -> None:
        """Take what was seen after ``position`` records, on examining some nodes or else all.

        Any of those that was waiting and is no longer seen is dropped.
        """
        for seen in sightings:
            self._take(seen, now)
        for number, (_, waiting) in list(self._waiting.entries.items()):
            seen = waiting.seen
            looked_at = examined is None or (
                seen.evidence != "sample" and seen.finding.name in examined
            )
            if looked_at and seen.finding.subject == "node" and seen.position < position:
                self._waiting.pop(number)

    def due(self, now: float, closing: bool = False) -> Iterator[str]:
        """JSON lines for the findings that had settled when the stream was last looked at."""
        entries = self._waiting.entries
        for number in sorted(entries, key=lambda number: len(entries[number][0].nodes) < FEWEST):
            subject, waiting = entries[number]
            quiet = _QUIET_SECONDS["sample" if waiting.seen.evidence == "sample" else subject.kind]
            if closing or now - waiting.grew >= quiet or now - waiting.since >= _LONGEST_WAIT:
                self._waiting.pop(number)
                if not self._is_told(subject) and (closing or not self._in_a_crowd(waiting.seen)):
                    yield self._announce(subject, waiting.seen)

    def _take(self, seen: Seen, now: float) -> None:
        if self._is_told(subject := seen.subject):
            return
        waiting = _Waiting(seen, now, now, _size(seen))
        if (number := self._waiting.covering(subject)) is not None:
            known, before = self._waiting.entries[number]
            if _standing(subject, seen) < _standing(known, before.seen):
                return
            if _standing(subject, seen) == _standing(known, before.seen):
                if seen.position <= before.seen.position:
                    return
                single = len(subject.nodes) == 1
                if waiting.size <= before.size * (_NODE_GROWTH if single else 1):
                    # A node's newer sighting shows that it still stands out.
                    before.seen = seen if single else before.seen
                    return
            waiting.since = before.since
        for number in self._waiting.covered(subject):
            self._waiting.pop(number)
        self._waiting.add(subject, waiting)

    def _is_told(self, subject: Subject) -> bool:
        if (number := self._told.covering(subject)) is None:
            return False
        known = self._told.entries[number][0]
        if len(subject.nodes) >= FEWEST and not subject.members <= known.members:
            self._told.pop(number)
            nodes, periphery = known.nodes | subject.nodes, known.periphery | subject.periphery
            self._remember(replace(known, nodes=nodes, periphery=periphery))
        return True

    def _in_a_crowd(self, seen: Seen) -> bool:
        """Red nodes around one that was announced are most likely a group that is forming."""
        crowd = len(seen.company) >= FEWEST - 1
        return crowd and any(self._is_told(Subject("red", frozenset([n]))) for n in seen.company)

    def _announce(self, subject: Subject, seen: Seen) -> str:
        self._remember(subject)
        self._groups += subject.kind == "group"
        number = {"group": self._groups} if subject.kind == "group" else {}
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._board.log(line := json.dumps({"kind": "", **number, **seen.fields, "time": now}))
        return line

    def _remember(self, subject: Subject) -> None:
        told = self._told
        told.add(subject, None)
        while len(told.entries) > (_MOST_ALERTS if len(told.holding) <= _MOST_NAMES else 1):
            told.pop(next(iter(told.entries)))


def _standing(subject: Subject, seen: Seen) -> tuple[bool, ...]:
    """Of two sightings of one thing, the one that says more stands higher."""
    several, group = len(subject.nodes) >= FEWEST, subject.kind == "group"
    return several, group, seen.evidence != "sample", subject.during is None


def _size(seen: Seen) -> float:
    found, figures = seen.finding, seen.finding.figures
    if found.span:
        return len(found.ids) + abs(found.score)
    if found.kind != "group":
        return figures["triangles" if found.kind == "red" else "degree"]
    core = len(found.nodes)
    across = core * len(found.periphery) * figures["cross_density"]
    return round(core * (core - 1) / 2 - figures["missing_edges"] + across)
