"""All that was found in one graph, and what of it passes at a given sensitivity."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pyarrow as pa

from analysis.estimates.law import PowerLaw
from analysis.estimates.norm import Norm
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED, Kind
from analysis.findings.options import score_threshold
from analysis.findings.reasons import member_reason
from furl.graph.rows import Span
from furl.wording import Note, counted, in_series


class Membership(NamedTuple):
    """A node's group, and its place among that group's ``ids``."""

    group: Finding
    place: int

    @property
    def in_core(self) -> bool:
        """Whether it is in the core, and not in the periphery."""
        return self.place < len(self.group.nodes)

    def explaining(self, flag: Finding) -> Finding:
        """Reword the node's flag as a member's, with the group's number as the figure ``group``."""
        group, figures = self.group, flag.figures
        description = member_reason(group, self.place, figures["triangles"], figures["expected"])
        return replace(flag, description=description, figures=figures | {"group": group.number})


@dataclass(frozen=True, kw_only=True)
class Detection:
    """The findings of one graph, with the norm and the power law that they were measured against.

    ``by_kind`` has a list for each kind that was sought, strongest first. The lists reach a little
    below the threshold, so that the sensitivity can be raised without counting again.
    """

    by_kind: Mapping[Kind, Sequence[Finding]] = field(default_factory=dict)
    norm: Norm | None = None
    law: PowerLaw | None = None
    notes: list[Note] = field(default_factory=list)  # the limits of the search
    not_run: Mapping[str, str] = field(default_factory=dict)  # why, by the detector's name
    two_sided: bool = False
    windows: pa.Table | None = None  # a row of figures for each
    recent_kinds: frozenset[Kind] = frozenset()  # those sought in the newest records alone
    # The nodes that a watch has forgotten, but which its episodes still name. Their ids follow
    # those of the graph.
    former: dict[int, str] = field(default_factory=dict)

    def adding(
        self, kind: Kind, findings: Iterable[Finding], notes: Iterable[Note] = ()
    ) -> "Detection":
        """Set the findings of one kind, ranked and numbered by the size of their scores."""
        ranked = sorted(findings, key=lambda one: (-one.standing, -abs(one.score)))
        numbered = [
            finding if finding.number == rank else replace(finding, number=rank)
            for rank, finding in enumerate(ranked, 1)
        ]
        return replace(self, by_kind={**self.by_kind, kind: numbered}, notes=[*self.notes, *notes])

    def adding_flags(self, flags: list[Finding]) -> "Detection":
        """Set the red and the green nodes from one list. Equal scores are ranked by name."""
        by_name = sorted(flags, key=lambda flag: flag.name)
        red = [flag for flag in by_name if flag.kind is RED]
        green = [flag for flag in by_name if flag.kind is GREEN]
        return self.adding(RED, red).adding(GREEN, green)

    def only_within(self, span: Span, kinds: Sequence[Kind]) -> "Detection":
        """Mark the findings of some kinds as exact for only a stretch of a stream."""
        kinds = [kind for kind in kinds if kind in self.by_kind]
        dated = {kind: [one.only_within(span) for one in self.by_kind[kind]] for kind in kinds}
        recent_kinds = self.recent_kinds.union(kinds)
        return replace(self, by_kind={**self.by_kind, **dated}, recent_kinds=recent_kinds)

    def joining(self, other: "Detection") -> "Detection":
        """Add what some detectors that stand alone have found by themselves."""
        return replace(
            self.noting(other.notes),
            by_kind={**self.by_kind, **other.by_kind},
            not_run={**self.not_run, **other.not_run},
            recent_kinds=self.recent_kinds | other.recent_kinds,
        )

    def noting(self, notes: Iterable[Note]) -> "Detection":
        """Add notes."""
        return replace(self, notes=[*self.notes, *notes])

    @property
    def sought(self) -> list[Kind]:
        """The kinds that were looked for, in the order of their detectors."""
        return list(self.by_kind)

    @property
    def scored_nodes(self) -> list[Finding]:
        """The red and green nodes together, those below the threshold too, strongest first."""
        nodes = [*self.by_kind[RED], *self.by_kind[GREEN]]
        return sorted(nodes, key=lambda flag: (-abs(flag.score), flag.name))

    def of_kind(self, kind: Kind, sensitivity: float) -> list[Finding]:
        """List the findings of one kind that pass the threshold."""
        return list(self.by_kind.get(kind, ())[: self.count_of(kind, sensitivity)])

    def count_of(self, kind: Kind, sensitivity: float) -> int:
        """Count them, which reads only a few."""
        least = score_threshold(sensitivity)
        return bisect_right(self.by_kind.get(kind, ()), -least, key=lambda one: -one.standing)

    def findings(self, sensitivity: float) -> list[Finding]:
        """List all there is to review, strongest first. A group stands for its red members."""
        findings = [
            finding
            for kind in self.sought
            if not kind.is_flag
            for finding in self.of_kind(kind, sensitivity)
        ]
        findings += [flag for flag, group in self.flags_in_groups(sensitivity) if not group]
        return sorted(findings, key=lambda finding: -abs(finding.score))

    def flags(self, sensitivity: float) -> list[Finding]:
        """List the flagged nodes: the red ones by rank, and then the green ones.

        A red node in a group is explained by it, and has that group's number as the figure
        ``group``. A near-star is one for its other neighbours, whatever group it also touches.
        """
        return [
            membership.explaining(flag) if membership else flag
            for flag, membership in self.flags_in_groups(sensitivity)
        ]

    def flags_in_groups(self, sensitivity: float) -> list[tuple[Finding, Membership | None]]:
        """Pair each flagged node with the group that explains it, if any."""
        red_ids = (flag.ids[0] for flag in self.of_kind(RED, sensitivity))
        memberships = self.memberships(sensitivity, red_ids)
        return [
            (flag, memberships.get(flag.ids[0]) if kind is RED else None)
            for kind in self.sought
            if kind.is_flag
            for flag in self.of_kind(kind, sensitivity)
        ]

    def memberships(self, sensitivity: float, nodes: Iterable[int]) -> dict[int, Membership]:
        """Give the strongest group of each of some ids that has one. A core beats a periphery."""
        groups = self.of_kind(GROUP, sensitivity)
        parts = [(group, 0, group.main_ids) for group in groups]
        parts += [(group, len(group.nodes), group.ids[len(group.nodes) :]) for group in groups]
        sought, memberships = set(nodes), {}
        for group, first_place, ids in parts:
            for place, node in enumerate(ids, first_place):
                if node in sought:
                    sought.remove(node)
                    memberships[node] = Membership(group, place)
        return memberships

    def in_words(self, sensitivity: float) -> str:
        """Say how much of each kind was found."""
        counts = []
        for kind in self.sought:
            count = counted(self.count_of(kind, sensitivity), kind.noun)
            counts.append(f"{count} ({kind.remark})" if kind.remark else count)
        return f"{in_series(counts)}."
