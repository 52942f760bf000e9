"""A finding: what one detector saw. The same type goes to the disk, an alert and a page."""

import base64
import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from analysis.findings.kinds import Kind, Role
from furl.graph.rows import Rows, Span
from furl.runtime.jit import Array
from furl.wording import format_time

Basis = Literal["graph", "window", "journal", "sample"]
"""The edges that a finding's figures were counted in.

They are the whole graph's, those of a window of time, the newest ones that a watch still has in its
journal, or a sample. Only a sample's figures are estimates.
"""

# With this many main nodes, a finding is about what passes among them. With fewer there is too
# little of that, so it is about what those nodes do with anyone.
MIN_COLLECTIVE_SIZE = 5
_NODE_KEY_PREFIX = "node:"
FLAG_COLUMNS = (
    *("node", "kind", "rank", "score", "degree"),
    *("triangles", "expected", "confirmed", "group", "reason"),
)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Some nodes by role, with a score and a reason.

    ``nodes`` are the main ones, which it is about: a flagged node, a core, a ring's members.
    ``others`` are a periphery or shared items. A node may be in both, and is then a main one.
    """

    kind: Kind
    nodes: list[str]
    others: list[str] = field(default_factory=list)
    ids: list[int]  # of ``nodes`` and then of ``others``, in the graph at hand
    score: float  # shown by default if |score| >= 3; negative for a near-star
    description: str  # what the detector saw, in sentences
    story: str = ""  # what its records add to that
    figures: dict[str, Any] = field(default_factory=dict)  # the kind's own; must fit in JSON
    span: Span | None = None  # unless it is about all of history
    basis: Basis = "graph"
    number: int = 0  # its rank among its kind in a run, from 1; ``Detection.adding`` sets it
    lasting_key: str = ""  # overrides ``key``, so that a watch's episode keeps its first one
    held_at: float = 0.0  # the threshold that it counts as reaching: see ``holding``

    @property
    def standing(self) -> float:
        """The highest threshold at which it is shown."""
        return max(abs(self.score), self.held_at)

    @property
    def name(self) -> str:
        """A flagged node's name, or else the finding's number."""
        return self.nodes[0] if self.kind.is_flag else str(self.number)

    @property
    def title(self) -> str:
        """What people call it: a node's name, or "Group 2"."""
        return self.name if self.kind.is_flag else f"{self.kind.name.capitalize()} {self.number}"

    @property
    def reason(self) -> str:
        """Why it stands out."""
        return f"{self.description} {self.story}" if self.story else self.description

    def dated_reason(self, zone: str) -> str:
        """The reason, after the time at which it began if it has one."""
        if self.span is None:
            return self.reason
        start = format_time(self.span.start, self.span.unit, zone)
        return f"{start[0].upper()}{start[1:]}: {self.reason}"

    @property
    def shape(self) -> str:
        """The name of the structure that was seen. It is the kind's name, except in an episode."""
        return self.figures.get("shape", self.kind.name)

    @property
    def key(self) -> str:
        """What identifies it, whatever its number. Verdicts of format 1 were filed under this."""
        if self.lasting_key:
            return self.lasting_key
        if self.kind.is_flag:
            return _NODE_KEY_PREFIX + self.nodes[0]
        identity: object = sorted(self.nodes)
        if self.span and self.basis == "window":
            identity = [identity, self.span.start]
        return f"{self.kind.name}:{hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]}"

    @property
    def is_collective(self) -> bool:
        """Whether it has enough main nodes to be about what passes among them."""
        return len(self.nodes) >= MIN_COLLECTIVE_SIZE

    @cached_property
    def members(self) -> dict[str, None]:
        """The names of all its nodes as an ordered set, the main ones first."""
        return dict.fromkeys(self.nodes + self.others)

    @property
    def main_ids(self) -> list[int]:
        """The ids of ``nodes``."""
        return self.ids[: len(self.nodes)]

    @property
    def other_ids(self) -> list[int]:
        """The ids of those of ``others`` that are not main nodes too."""
        # The main ids come first, so removing duplicates removes those others.
        return list(dict.fromkeys(self.ids))[len(self.nodes) :]

    @property
    def main_role(self) -> Role:
        """The role of its main nodes."""
        if not self.others and self.kind.sole_role:
            return self.kind.sole_role
        return self.kind.other_role if self.is_inward else self.kind.main_role

    @property
    def other_role(self) -> Role:
        """The role of its others."""
        return self.kind.main_role if self.is_inward else self.kind.other_role

    @property
    def is_inward(self) -> bool:
        """Whether its main node is at the receiving end, so that its kind's roles are swapped."""
        return self.figures.get("direction") == "received"

    @property
    def roles(self) -> dict[str, str]:
        """The name of each member's role."""
        roles = dict.fromkeys(self.members, self.other_role.name)
        return roles | dict.fromkeys(self.nodes, self.main_role.name)

    def owns(self, ends: Array) -> Array:
        """Mark the records that are about it, whatever their time, given the ids of their ends.

        Those of a collective finding join two of its members. Those of a smaller one have a main
        node at either end.
        """
        if self.is_collective:
            return np.logical_and(*np.isin(ends, self.ids).T)
        return np.logical_or(*np.isin(ends, self.main_ids).T)

    def flood_records(self, rows: Rows) -> Rows:
        """Select a flood's records, and those of any other time that go the same way."""
        own = np.isin(rows.ends[:, int(self.is_inward)], self.main_ids)
        if self.figures.get("is_to_others"):
            own &= np.isin(rows.ends[:, 1], self.other_ids)
        return rows.take(own & (rows.ends[:, 0] != rows.ends[:, 1])).once()

    def own_records(self, rows: Rows) -> Rows:
        """Select the records that it ``owns`` and that lie within its span."""
        rows = rows.take(self.owns(rows.ends))
        return rows.during(self.span) if self.span else rows

    def only_within(self, span: Span) -> "Finding":
        """Mark a finding of a graph as exact for only the stretch of a stream that made it."""
        if self.basis != "graph":
            return self
        return replace(self, basis="journal", span=self.span or span)

    def with_ids(self, id_of: dict[str, int]) -> "Finding":
        """Give it the ids that its nodes have in another graph."""
        return replace(self, ids=[id_of[name] for name in self.nodes + self.others])

    @property
    def fields(self) -> dict[str, Any]:
        """The public fields that its kind lists, as exports and alerts give them."""
        kind = self.kind
        available = {
            **self.figures,
            **(self.span.exported() if self.span else {}),
            kind.main_field: self.nodes[0] if kind.is_flag else self.nodes,
            kind.other_field: self.others,
            "kind": self.shape,
            "score": self.score,
            "confirmed": self.basis != "sample",
        }
        return {name: available[name] for name in kind.fields}

    @property
    def exported(self) -> dict[str, Any]:
        """Its entry in its kind's file, such as ``groups.json``."""
        return {"id": self.number, **self.fields, "reason": self.reason}

    @property
    def as_flag_row(self) -> dict[str, Any]:
        """A flag's cells under ``FLAG_COLUMNS``. Those that its kind has no figure for are None."""
        cells = self.figures | {
            "node": self.name,
            "kind": self.kind.name,
            "rank": self.number,
            "score": self.score,
            "confirmed": self.basis != "sample",
            "reason": self.reason,
        }
        return {name: cells.get(name) for name in FLAG_COLUMNS}

    def to_json(self) -> dict[str, Any]:
        """Give the form in which runs and checkpoints store it. Empty fields are left out."""
        stored = {
            "kind": self.kind.name,
            "nodes": self.nodes,
            "ids": self.ids,
            "score": self.score,
            "description": self.description,
            "basis": self.basis,
        }
        optional = {
            "others": self.others,
            "story": self.story,
            "figures": self.figures,
            "span": self.span and vars(self.span),
            "number": self.number,
            "lasting_key": self.lasting_key,
            "held_at": self.held_at,
        }
        return stored | {name: value for name, value in optional.items() if value}

    @classmethod
    def from_json(cls, stored: dict[str, Any], kinds: dict[str, Kind]) -> "Finding":
        """Read what ``to_json`` gave, given the kinds by name."""
        span = Span(**stored["span"]) if "span" in stored else None
        fields: dict[str, Any] = stored | {"kind": kinds[stored["kind"]], "span": span}
        return cls(**fields)


def node_of_key(key: str) -> str | None:
    """Give the node that a key is of, or None if it is a larger finding's key."""
    return key.removeprefix(_NODE_KEY_PREFIX) if key.startswith(_NODE_KEY_PREFIX) else None


def pack_links(links: Array) -> str:
    """Encode a boolean matrix of main nodes by others in base 64, for ``figures["links"]``."""
    return base64.b64encode(np.packbits(links).data).decode()


def unpack_links(finding: Finding) -> Array:
    """Decode the matrix in a finding's ``figures["links"]``."""
    bits = np.unpackbits(np.frombuffer(base64.b64decode(finding.figures["links"]), np.uint8))
    shape = len(finding.nodes), len(finding.others)
    return bits[: shape[0] * shape[1]].reshape(shape)
