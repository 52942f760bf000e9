"""A finding: something to look at. Lists, verdicts, exports, reports and alerts all take these."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from analysis.detection.groups import FEWEST
from analysis.detection.reasons import group_reason
from analysis.detection.results import Detection, Flag
from furl.edges.rows import Rows, Span
from furl.wording import moment


@dataclass(frozen=True)
class Finding:
    """``name`` is the node's, or a number within the kind. ``key`` outlasts a new scan.

    ``figures`` are the fields that its export and its alert give.
    """

    kind: str
    name: str
    key: str
    nodes: list[str]
    periphery: list[str]
    score: float
    reason: str
    figures: dict[str, Any]
    ids: list[int]  # of ``nodes``, then of ``periphery``
    span: Span | None = None  # if it is not about all of history

    @classmethod
    def of_flag(cls, flag: Flag) -> "Finding":
        """A flagged node by itself."""
        names = "node", "score", "degree", "triangles", "expected", "confirmed"
        figures = {name: getattr(flag, name) for name in names}
        return cls(
            flag.kind,
            flag.node,
            node_key(flag.node),
            [flag.node],
            [],
            flag.score,
            flag.reason,
            figures,
            [flag.id],
        )

    @property
    def subject(self) -> str:
        """What it is about, as addresses say it: ``node``, ``group``, ``episode`` or ``ring``."""
        return "node" if self.kind in ("red", "green") else self.kind

    @property
    def title(self) -> str:
        """What people call it."""
        return self.name if self.subject == "node" else f"{self.kind.capitalize()} {self.name}"

    @property
    def account(self) -> str:
        """Its reason, after when it began if it is an episode."""
        return (
            f"{moment(self.span.start, self.span.unit).capitalize()}: {self.reason}"
            if self.span
            else self.reason
        )

    @property
    def exported(self) -> dict[str, Any]:
        """Its entry in ``groups.json``, or in the like file of its kind."""
        return {"id": int(self.name), **self.figures, "reason": self.reason}

    @property
    def roles(self) -> dict[str, str]:
        """Each of its nodes' part in it."""
        inner, outer = ("member", "shared") if self.kind == "ring" else ("core", "periphery")
        inner = inner if self.periphery else "member"
        return dict.fromkeys(self.nodes, inner) | dict.fromkeys(self.periphery, outer)

    def own(self, rows: Rows) -> Rows:
        """Those of some records that are about it: among its members, or all those of a few."""
        rows = rows.among(self.ids) if len(self.ids) >= FEWEST else rows.touching(self.ids)
        return rows.during(self.span) if self.span else rows

    @property
    def parts(self) -> tuple[list[int], list[int]]:
        """The ids of its core, and of its periphery."""
        return self.ids[: len(self.nodes)], self.ids[len(self.nodes) :]


def group_findings(
    detection: Detection, sensitivity: float, names_of: Callable[[list[int]], list[str]]
) -> list[Finding]:
    """The groups, by number."""
    groups = detection.groups_at(sensitivity)
    members = [node for group in groups.values() for node in group.core + group.periphery]
    names = dict(zip(members, names_of(members), strict=True))
    found = []
    for number, group in groups.items():
        core, periphery = ([names[node] for node in part] for part in (group.core, group.periphery))
        figures: dict[str, Any] = {"core": core, "periphery": periphery}
        for name in (
            "core_density",
            "cross_density",
            "periphery_density",
            "missing_edges",
            "score",
        ):
            figures[name] = getattr(group, name)
        reason = group_reason(group)
        found.append(
            Finding(
                "group",
                str(number),
                group_key(core),
                core,
                periphery,
                group.score,
                reason,
                figures,
                group.core + group.periphery,
            )
        )
    return found


def episode_findings(
    detection: Detection, sensitivity: float, names_of: Callable[[list[int]], list[str]]
) -> list[Finding]:
    """The episodes, by number."""
    episodes = detection.episodes_at(sensitivity)
    members = [node for own in episodes.values() for node in own.nodes + own.periphery]
    names = dict(zip(members, names_of(members), strict=True))
    found = []
    for number, own in episodes.items():
        nodes, periphery = ([names[node] for node in part] for part in (own.nodes, own.periphery))
        figures = {
            "kind": own.kind,
            "nodes": nodes,
            "periphery": periphery,
            **own.span.exported(),
            "score": own.score,
        }
        key = own.key or "episode:" + _digest([sorted(nodes), own.span.start])
        ids = own.nodes + own.periphery
        found.append(
            Finding(
                "episode",
                str(number),
                key,
                nodes,
                periphery,
                own.score,
                own.reason,
                figures,
                ids,
                own.span,
            )
        )
    return found


def ring_findings(
    detection: Detection, sensitivity: float, names_of: Callable[[list[int]], list[str]]
) -> list[Finding]:
    """The rings, by number. A ring's periphery is its shared items, less any that are members."""
    rings = detection.rings_at(sensitivity)
    ids = [node for own in rings.values() for node in own.members + own.shared]
    names, found = dict(zip(ids, names_of(ids), strict=True)), []
    for number, own in rings.items():
        ids = list(dict.fromkeys(own.members + own.shared))
        members, shared = ([names[node] for node in part] for part in (own.members, own.shared))
        density = float(own.links.mean())
        figures = {"members": members, "shared": shared, "density": density, "score": own.score}
        key, items = "ring:" + _digest(sorted(members)), [names[i] for i in ids[len(members) :]]
        found.append(
            Finding("ring", str(number), key, members, items, own.score, own.reason, figures, ids)
        )
    return found


def node_findings(detection: Detection, sensitivity: float) -> list[Finding]:
    """The flagged nodes that no group stands for."""
    return [Finding.of_flag(flag) for flag in detection.flags_at(sensitivity) if flag.group is None]


def node_key(name: str) -> str:
    """What a verdict on a node is filed under."""
    return f"node:{name}"


def group_key(core: Iterable[str]) -> str:
    """A group is filed under its core's names: its number may differ if the run is made again."""
    return "group:" + _digest(sorted(core))


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
