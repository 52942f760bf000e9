"""Announce each finding when it has stopped forming, and again only if it has grown.

The analyses *offer* what they see, again and again. A finding that is news waits here, and is
replaced by better views of its story, until it has not grown for a while. Then it is *due*.
"""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace

from analysis.detectors.groups import MIN_CORE_SIZE, edges_with_core
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, EPISODE, FLOOD, GREEN, GROUP, ISLAND, RED
from analysis.findings.matching import FindingIndex, has_grown, outranks
from analysis.watch.output.alerts import alert_of, finding_of
from analysis.watch.output.files import WatchFiles

# A finding waits until it has not grown for this many seconds, by its shape.
_QUIET_SECONDS = {GROUP.name: 0.75, GREEN.name: 1.5, BURST: 3.0, FLOOD.name: 0.75}
# Anything else waits longest: a red node may be the first sign of a group, and an estimate may yet
# be confirmed.
_LONGEST_QUIET_SECONDS = 5.0
# What never stops growing is announced after this long.
_MAX_WAIT_SECONDS = 30.0
# Any node of a running stream grows, so a single one is forming only if it grows by this factor.
_MIN_NODE_GROWTH = 1.05
# What was announced is remembered within both of these limits. The oldest is forgotten first.
_MAX_REMEMBERED_ALERTS = 20_000
_MAX_REMEMBERED_NAMES = 100_000


@dataclass
class _Wait:
    """How long a finding has waited. Times are by the monotonic clock."""

    position: int  # the records that had been read when it was seen
    since: float  # when its story was first offered
    last_grew: float
    size: float  # when it last grew


class Announcer:
    """Decides which findings become alerts, and when.

    An alert is logged before it is printed, so a crash between the two cannot repeat it.
    """

    def __init__(self, files: WatchFiles, resumed_at: int | None = None) -> None:
        """``resumed_at`` is the time that the records had reached at the checkpoint."""
        self._files = files
        # What was announced. Nodes that joined one since, too few to be news, are among its others.
        self._announced = FindingIndex()
        self._waiting = FindingIndex()
        self._waits: dict[int, _Wait] = {}  # by the handles of ``_waiting``
        self._last_number = self._last_group_number = 0
        for alert in files.alerts(older_too=True):
            finding = finding_of(alert)
            if (
                finding.kind is FLOOD and finding.span and resumed_at
            ):  # its alert has only its start
                span = replace(finding.span, end=max(finding.span.end, resumed_at))
                finding = replace(finding, span=span)
            self._remember(finding)
            self._last_number = finding.number
            self._last_group_number = max(self._last_group_number, alert.get("group", 0))

    def offer(
        self,
        findings: Iterable[Finding],
        now: float,
        position: int,
        examined: Collection[str] | None,
        is_estimated: bool = False,
    ) -> None:
        """Take what an analysis saw after ``position`` records.

        It ``examined`` some nodes exactly, or with None, all. A flag or an island that was
        waiting, and is not offered again, no longer stands out and is dropped. But an analysis
        that ``is_estimated`` drops no confirmed flag, whose records it may lack.
        """
        for finding in findings:
            if not self._absorb_if_announced(finding):
                self._queue(finding, now, position)
        for handle, finding in list(self._waiting.entries.items()):
            if (
                not (finding.kind.is_flag or finding.kind is ISLAND)
                or self._waits[handle].position >= position
            ):
                continue
            is_confirmed = finding.basis != "sample"
            if examined is None:
                is_outdated = not (is_estimated and is_confirmed)
            else:
                is_outdated = is_confirmed and finding.kind.is_flag and finding.name in examined
            if is_outdated:
                self._dequeue(handle)

    @property
    def waiting(self) -> list[tuple[Finding, int]]:
        """The findings that are not due yet, each with the position at which it was seen."""
        entries = self._waiting.entries
        return [(finding, self._waits[handle].position) for handle, finding in entries.items()]

    def due(
        self,
        now: float,
        closing: bool = False,
        stream_time: str | float | None = None,
        complete: Callable[[list[Finding]], list[Finding]] = list,
    ) -> Iterator[str]:
        """Log and yield a JSON line for each finding that had settled by the time ``now``.

        ``stream_time`` is the time that the records have reached, as an export gives it.
        ``complete`` adds to their reasons what is too slow to work out at every look.
        """
        waiting = self._waiting.entries
        handles = [
            handle
            for handle, wait in self._waits.items()
            if closing
            or now - wait.last_grew >= _quiet_seconds(waiting[handle])
            or now - wait.since >= _MAX_WAIT_SECONDS
        ]
        # Collective findings go first, as each stands for its members.
        handles.sort(key=lambda handle: not waiting[handle].is_collective)
        findings = complete([waiting[handle] for handle in handles]) if handles else []
        for handle, finding in zip(handles, findings, strict=True):
            wait = self._waits[handle]
            self._dequeue(handle)
            if not self._absorb_if_announced(finding) and (
                closing or not self._may_join_group(finding)
            ):
                yield self._announce(finding, wait.position, stream_time)

    def _queue(self, finding: Finding, now: float, position: int) -> None:
        """Let a finding wait, in place of any lesser views of its story."""
        wait = _Wait(position=position, since=now, last_grew=now, size=_size(finding))
        handle = self._waiting.first_covering(finding)
        if handle is not None:
            if not self._supersedes(finding, wait, handle):
                self._refresh(handle, finding, position)
                return
            wait.since = self._waits[handle].since
            self._dequeue(handle)
        for handle in self._waiting.covered_by(finding):
            self._dequeue(handle)
        self._waits[self._waiting.add(finding)] = wait

    def _supersedes(self, finding: Finding, wait: _Wait, handle: int) -> bool:
        """Tell whether a finding is a better view than a waiting one, or that one grown."""
        known, known_wait = self._waiting.entries[handle], self._waits[handle]
        if _has_outgrown(finding, [known]):
            return True
        if not _are_comparable(finding, known):
            return outranks(finding, known)
        growth = _MIN_NODE_GROWTH if len(finding.nodes) == 1 else 1
        return wait.position > known_wait.position and wait.size > known_wait.size * growth

    def _refresh(self, handle: int, finding: Finding, position: int) -> None:
        """Give a waiting single node its newer figures, which show that it still stands out."""
        known, wait = self._waiting.entries[handle], self._waits[handle]
        same_node = len(finding.nodes) == 1 and finding.nodes == known.nodes
        if same_node and _are_comparable(finding, known) and position > wait.position:
            self._waiting.replace(handle, finding)
            wait.position = position

    def _dequeue(self, handle: int) -> None:
        self._waiting.remove(handle)
        del self._waits[handle]

    def _absorb_if_announced(self, finding: Finding) -> bool:
        """If a finding is no news beside an earlier alert, add its members to it and give True."""
        covering = self._announced.covering(finding)
        if not covering or _has_outgrown(finding, list(covering.values())):
            return False
        handle, known = max(covering.items())
        if finding.kind is FLOOD and finding.span and known.span:  # which may go on for days
            span = replace(known.span, end=max(known.span.end, finding.span.end))
            self._announced.replace(handle, replace(known, span=span))
            return True
        joined = [name for name in finding.members if name not in known.members]
        if finding.is_collective and joined:
            self._announced.remove(handle)
            figures = known.figures | {"joined": [*known.figures.get("joined", ()), *joined]}
            self._remember(replace(known, others=known.others + joined, figures=figures))
        return True

    def _may_join_group(self, finding: Finding) -> bool:
        """Red nodes around one that was announced are most likely a group that is forming."""
        neighbours = finding.figures.get("red_neighbours", ())
        if len(neighbours) + 1 < MIN_CORE_SIZE:
            return False
        announced = self._announced
        return any(
            announced.entries[handle].shape != GREEN.name
            for handle in announced.holding(neighbours)
        )

    def _announce(self, finding: Finding, position: int, stream_time: str | float | None) -> str:
        if finding.shape == GROUP.name:
            self._last_group_number += 1
        self._last_number += 1
        covering = self._announced.covering(finding).values()
        alert = alert_of(
            finding,
            number=self._last_number,
            position=position,
            group_number=self._last_group_number,
            earlier=max(covering, key=lambda known: known.number, default=None),
        )
        self._remember(finding_of(alert))  # just as a resumed watch would read it from the log
        line = json.dumps(alert | {"stream_time": stream_time})
        self._files.log(line)
        return line

    def _remember(self, finding: Finding) -> None:
        announced = self._announced
        announced.add(finding)
        while announced.exceeds(_MAX_REMEMBERED_ALERTS, _MAX_REMEMBERED_NAMES):
            announced.remove(next(iter(announced.entries)))


def _has_outgrown(finding: Finding, views: list[Finding]) -> bool:
    """Tell whether enough of a finding's main nodes are missing from earlier views to be news."""
    if not finding.is_collective or finding.kind is FLOOD:
        return False
    is_group = finding.shape == GROUP.name
    if not is_group and any(view.shape != finding.shape for view in views):
        return False  # a burst around a near-clique shows only that its neighbours were busy too
    newcomers = set(finding.nodes)
    for view in views:
        if is_group and view.shape == GROUP.name:
            newcomers -= set(view.nodes)
        else:
            newcomers -= view.members.keys() - set(view.figures.get("joined", ()))
    return has_grown(len(newcomers), len(finding.nodes))


def _are_comparable(one: Finding, other: Finding) -> bool:
    """Tell whether two views are successive looks at one thing, so that their sizes show growth.

    The journal's edges go on where the whole graph's leave off.
    """
    bases = {one.basis, other.basis}
    return one.shape == other.shape and (len(bases) == 1 or bases == {"graph", "journal"})


def _quiet_seconds(finding: Finding) -> float:
    if finding.basis == "sample":
        return _LONGEST_QUIET_SECONDS
    return _QUIET_SECONDS.get(finding.shape, _LONGEST_QUIET_SECONDS)


def _size(finding: Finding) -> float:
    """Give a figure that rises for as long as a finding is forming."""
    if finding.kind is FLOOD:  # it is news while it goes on
        return 0
    if finding.kind is GROUP:
        return edges_with_core(finding)
    if finding.kind is RED:
        return finding.figures["triangles"]
    if finding.kind is GREEN:
        return finding.figures["degree"]
    # Any other score may creep up for ever, as the graph around it grows.
    return len(finding.members) + (abs(finding.score) if finding.kind is EPISODE else 0)
