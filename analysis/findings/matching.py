"""Whether two findings tell one story, and which of two views of a story is the better one.

One thing is seen many times: in overlapping windows, at several window lengths, and in a watch
again at every look. Merging windows, alerts, a watch's episodes, the Live page and cases all go by
these rules.
"""

from collections.abc import Iterable
from itertools import count

from analysis.findings.finding import MIN_COLLECTIVE_SIZE, Finding
from analysis.findings.kinds import BURST, FLOOD, GREEN, GROUP, RED

# A near-clique says more than a burst, and a burst more than one node's score. So another shape
# must score this much more before it is the better view.
_SHAPE_WEIGHTS = {GROUP.name: 2.0, BURST: 1.0, RED.name: 0.5, GREEN.name: 0.5}
# A story has grown if this share of its main nodes is new.
_MIN_GROWTH_SHARE = 0.25
_BASIS_RANKS = {"sample": 0, "journal": 1, "window": 2, "graph": 3}


def same_story(lead: Finding, other: Finding) -> bool:
    """Tell whether ``other`` is a view of the story that ``lead`` tells.

    It is if their main nodes share half of the smaller set, neither is a near-star unless both
    are, and, if both are of windows, their spans meet. A near-clique stands for its periphery too,
    but only for a finding of another shape that lies mostly inside it. A flood is only ever
    one with another, and then also if both are on one target.
    """
    if any((lead.shape == kind.name) != (other.shape == kind.name) for kind in (GREEN, FLOOD)):
        return False
    if lead.basis == other.basis == "window":
        assert lead.span is not None
        assert other.span is not None
        if lead.span.end < other.span.start or other.span.end < lead.span.start:
            return False
    if (
        lead.shape == FLOOD.name
        and len(targets := _targets(lead)) == 1
        and targets == _targets(other)
    ):
        return True
    if lead.shape == GROUP.name and other.shape != GROUP.name and other.kind.is_of_triangles:
        return 2 * len(lead.members.keys() & other.nodes) >= len(other.nodes)
    return share_half(lead, other)


def share_half(one: Finding, other: Finding) -> bool:
    """Tell whether two findings share half of the main nodes of the smaller."""
    shared = len(set(one.nodes).intersection(other.nodes))
    return 2 * shared >= min(len(one.nodes), len(other.nodes))


def _targets(flood: Finding) -> list[str]:
    return flood.nodes if flood.is_inward else flood.others


def covers(known: Finding, new: Finding) -> bool:
    """Tell whether a finding is no news beside a known one.

    It must be of the same story. Further, a few nodes cannot stand for many, and a finding of only
    a few is news if even one of them is.
    """
    if not same_story(known, new):
        return False
    if new.shape == FLOOD.name:  # other senders may join it, but a further victim is news
        victims = new.others if new.figures.get("is_to_others") else []
        return len(victims) >= MIN_COLLECTIVE_SIZE or known.members.keys() >= set(victims)
    return known.is_collective if new.is_collective else known.members.keys() >= set(new.nodes)


def has_grown(newcomers: int, main_nodes: int) -> bool:
    """Tell whether so many new nodes, among so many in all, make a story worth a second look."""
    return newcomers >= _MIN_GROWTH_SHARE * main_nodes


def strength(finding: Finding) -> float:
    """Give the size of its score, weighted by how much its shape says."""
    return abs(finding.score) * _SHAPE_WEIGHTS.get(finding.shape, 1.0)


def outranks(view: Finding, rival: Finding) -> bool:
    """Tell whether one view of a story is better than another.

    Of two windows' views, it is the one with more ``strength``, or else more nodes. Other scores
    are measured against different norms, and a group fades as a journal rolls on, so there the
    fuller view is better.
    """
    if view.basis == rival.basis == "window":
        return (strength(view), len(view.members)) > (strength(rival), len(rival.members))
    return fullness(view) > fullness(rival)


def fullness(view: Finding) -> tuple[bool, bool, int, int, float]:
    """Give a key by which the view that says more of a story sorts higher."""
    return (
        view.is_collective,
        view.shape == GROUP.name,
        # A flood says more than the shape that it leaves in the graph.
        len(_BASIS_RANKS) if view.shape == FLOOD.name else _BASIS_RANKS[view.basis],
        len(view.members),
        abs(view.score),
    )


def _telling_nodes(finding: Finding) -> list[str]:
    """List nodes of which any finding that covers this one has some."""
    return finding.nodes + (finding.others[:1] if finding.shape == FLOOD.name else [])


class FindingIndex:
    """Findings that are quick to look up by their nodes. Each gets a handle, in rising order."""

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        self.entries: dict[int, Finding] = {}  # by handle, oldest first
        self._handles_by_name: dict[str, set[int]] = {}
        self._handles = count()
        for finding in findings:
            self.add(finding)

    def exceeds(self, max_findings: int, max_names: int) -> bool:
        """Tell whether it holds too many findings or names. A single finding always fits."""
        if len(self.entries) <= 1:
            return False
        return len(self.entries) > max_findings or len(self._handles_by_name) > max_names

    def add(self, finding: Finding) -> int:
        """Enter a finding, and give its handle."""
        self._enter(handle := next(self._handles), finding)
        return handle

    def replace(self, handle: int, finding: Finding) -> None:
        """Put a newer view, whose nodes may differ, in an entry's place."""
        self._forget_names(handle)
        self._enter(handle, finding)

    def _enter(self, handle: int, finding: Finding) -> None:
        self.entries[handle] = finding
        for name in finding.members:
            self._handles_by_name.setdefault(name, set()).add(handle)

    def remove(self, handle: int) -> Finding:
        """Take a finding out, and give it."""
        self._forget_names(handle)
        return self.entries.pop(handle)

    def _forget_names(self, handle: int) -> None:
        for name in self.entries[handle].members:
            self._handles_by_name[name].remove(handle)
            if not self._handles_by_name[name]:
                del self._handles_by_name[name]

    def holding(self, names: Iterable[str]) -> list[int]:
        """List the entries that hold any of some nodes, oldest first."""
        return sorted({handle for name in names for handle in self._handles_by_name.get(name, ())})

    def covering(self, finding: Finding) -> dict[int, Finding]:
        """Give, by handle, the entries that ``covers`` a finding."""
        near = ((handle, self.entries[handle]) for handle in self.holding(_telling_nodes(finding)))
        return {handle: entry for handle, entry in near if covers(entry, finding)}

    def first_covering(self, finding: Finding) -> int | None:
        """Give the oldest entry that ``covers`` a finding, if any does."""
        handles = self.holding(_telling_nodes(finding))
        return next((handle for handle in handles if covers(self.entries[handle], finding)), None)

    def covered_by(self, finding: Finding) -> list[int]:
        """List the entries that a finding ``covers``."""
        handles = self.holding(finding.members)
        return [handle for handle in handles if covers(finding, self.entries[handle])]
