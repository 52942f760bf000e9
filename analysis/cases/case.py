"""A case is the findings that tell one story. It is what a person reviews."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

from analysis.cases.case_file import OWN_IDS, CaseFile
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, FLOOD, GREEN, MEMBERS, OWN, SHARED_ITEMS, Picture
from analysis.findings.matching import fullness, same_story, share_half
from furl.graph.rows import Span

Status = Literal["new", "grown", "same"]

ACCUSER = "accuser"
# The role of a node that is a main one only in a finding which does not speak for the case.
NEARBY = "nearby"
ADDED = "added"  # to a found case, by a person
# What to call all the nodes of a role, where that is not its name.
ROLE_LABELS = {ACCUSER: "Accusers"} | {role.name: role.label for role in (MEMBERS, SHARED_ITEMS)}
_MAX_UNDATED_SHARE = 0.25  # what a few of a case's nodes did one day does not date the rest
_NO_FINDING = Finding(kind=OWN, nodes=[], ids=[], score=0.0, description="")


@dataclass(frozen=True, kw_only=True)
class Case:
    """Its ``nodes`` are those that its verdict falls on. ``others`` are never blamed unasked."""

    findings: list[Finding]  # the leading one first, and then by score
    nodes: list[str]
    others: list[str]
    accusers: list[str] = field(
        default_factory=list
    )  # those of the others that only sent negatives
    number: int = 0  # its id, which it keeps from run to run
    headline: str = ""
    status: Status | None = None  # against the previous run, if there is one
    newcomers: list[str] = field(default_factory=list)  # main nodes that it did not have then
    is_known: bool = False  # whether any earlier run had it, even if the previous one did not
    file: CaseFile = field(default_factory=CaseFile)
    # Of a case with a file: the ids of the nodes that no finding gave it, or None for those that
    # the run lacks; and the main nodes and the headline that it would have without the file.
    placed: dict[str, int | None] = field(default_factory=dict)
    found: list[str] = field(default_factory=list)
    found_headline: str = ""

    @property
    def lead(self) -> Finding:
        """The finding that says most of it. The others joined the case by matching this one."""
        return self.findings[0] if self.findings else self.as_finding

    @property
    def is_own(self) -> bool:
        """Whether a person made it."""
        return self.number in OWN_IDS

    @property
    def absent(self) -> list[str]:
        """Those of its nodes that the run lacks."""
        return [name for name, node in self.placed.items() if node is None]

    @property
    def short_name(self) -> str:
        """What it is called beside a node: its id or, as that is long, a person's title."""
        return f"“{self.headline:.40}”" if self.is_own else f"case {self.number}"

    @property
    def title(self) -> str:
        """What people call it."""
        return f"Case {self.number}"

    @property
    def score(self) -> float:
        """The size of its strongest finding's score."""
        return max((abs(finding.score) for finding in self.findings), default=0.0)

    @property
    def span(self) -> Span | None:
        """When it happened: the period of its dated findings, if they have most of its main nodes.

        A few nodes may have many episodes, so their case has a span only if it is one finding.
        """
        if self.placed or not self.findings:
            return None
        if not self.lead.is_collective:
            return self.lead.span if len(self.findings) == 1 else None
        dated = [one for one in self.findings if one.span and one.is_collective]
        undated = set(self.nodes).difference(*(one.nodes for one in dated))
        spans = [one.span for one in dated if one.span]
        if len(undated) > _MAX_UNDATED_SHARE * len(self.nodes) or len({s.unit for s in spans}) != 1:
            return None
        return Span(min(s.start for s in spans), max(s.end for s in spans), spans[0].unit)

    @cached_property
    def roles(self) -> dict[str, str]:
        """Each node's role, the main nodes first, as the first finding to have it gives it."""
        main: dict[str, str] = {}
        other: dict[str, str] = {}
        for finding in reversed(self.findings):
            main |= dict.fromkeys(finding.nodes, finding.main_role.name)
            other |= dict.fromkeys(finding.others, finding.other_role.name)
        other |= dict.fromkeys(self.accusers, ACCUSER)
        main |= dict.fromkeys(self.placed, ADDED if self.findings else MEMBERS.name)
        roles = {name: main[name] for name in self.nodes}
        return roles | {name: other.get(name, NEARBY) for name in self.others}

    @cached_property
    def as_finding(self) -> Finding:
        """The whole case as one finding, for the code that draws findings and selects records.

        It leaves out the nodes that the run lacks.
        """
        id_of = {
            name: node
            for finding in self.findings
            for name, node in zip(finding.nodes + finding.others, finding.ids, strict=True)
        }
        id_of |= {name: node for name, node in self.placed.items() if node is not None}
        lead = self.findings[0] if self.findings else _NO_FINDING
        nodes = [name for name in self.nodes if name in id_of]
        return replace(lead, nodes=nodes, others=self.others, span=self.span).with_ids(id_of)

    def place_of(self, finding: Finding) -> int | None:
        """Give the index of one of its findings, which goes by its kind and its number."""
        keys = [(one.kind, one.number) for one in self.findings]
        key = finding.kind, finding.number
        return keys.index(key) if key in keys else None

    def as_drawn(self, finding: Finding) -> Finding:
        """Give one of its findings for a picture, with the nodes set aside among the others."""
        # Nothing but siding with the accusers takes a node of the lead out of the main ones.
        aside = {*self.accusers, *set(self.lead.nodes).difference(self.nodes)}
        nodes = [name for name in finding.nodes if name not in aside]
        if finding.kind.picture is not Picture.ADJACENCY or nodes in ([], finding.nodes):
            return finding
        others = [name for name in finding.nodes if name in aside] + finding.others
        id_of = dict(zip(finding.nodes + finding.others, finding.ids, strict=True))
        return replace(finding, nodes=nodes, others=others).with_ids(id_of)

    def without_accusers(self, accusers: list[str], allies: list[str]) -> "Case":
        """Name some of its nodes as accusers. They and their ``allies`` are no longer main ones."""
        moved = {*accusers, *allies}
        return replace(
            self,
            nodes=[name for name in self.nodes if name not in moved],
            others=[name for name in self.nodes if name in moved] + self.others,
            accusers=accusers,
        )

    def entry_of(self, finding: Finding) -> dict[str, Any]:
        """Give a finding's entry in its kind's file, with the accusers among its nodes."""
        accusers = [name for name in self.accusers if name in finding.members]
        return finding.exported | {"accusers": accusers}

    @property
    def exported(self) -> dict[str, Any]:
        """Its entry in ``cases.json``."""
        return {
            "id": self.number,
            "headline": self.headline,
            "score": self.score,
            "nodes": self.nodes,
            "others": self.others,
            "findings": [_reference(finding) for finding in self.findings],
            "status": self.status,
            "newcomers": self.newcomers,
            "roles": self.roles,
            "summary": self.file.summary,
            "owner": self.file.owner,
        }


def as_exported(findings: list[Finding], entries: list[dict[str, Any]]) -> list[Case] | None:
    """Rebuild the cases of some findings from their entries in ``cases.json``.

    Gives None if the entries are of other findings or nodes, or are not strongest first.
    """
    unused = {(finding.kind.name, finding.name): finding for finding in findings}
    cases = []
    for entry in entries:
        keys = ((one["kind"], str(one.get("node", one.get("id")))) for one in entry["findings"])
        evidence = [unused.pop(key) for key in keys if key in unused]
        members = {name for finding in evidence for name in (*finding.nodes, *finding.others)}
        has_same_nodes = members == {*entry["nodes"], *entry["others"]}
        if not has_same_nodes or entry["findings"] != list(map(_reference, evidence)):
            return None
        cases.append(
            Case(
                findings=evidence,
                nodes=entry["nodes"],
                others=entry["others"],
                accusers=[name for name, role in entry["roles"].items() if role == ACCUSER],
                number=entry["id"],
                headline=entry["headline"],
            )
        )
    is_ranked = all(case.score >= after.score for case, after in pairwise(cases))
    return cases if is_ranked and not unused else None


def _reference(finding: Finding) -> dict[str, Any]:
    """Say which finding is meant, by its place in its kind's file, and what it shows."""
    which = {"node": finding.name} if finding.kind.is_flag else {"id": finding.number}
    return {"kind": finding.kind.name, **which, "score": finding.score, "reason": finding.reason}


def same_case(lead: Finding, other: Finding) -> bool:
    """Tell whether two findings belong in one case: one is a view of the other's story.

    Time is set aside. The same nodes doing it again are the same people to investigate. So is
    one node that several detectors have found, whatever it did.
    """
    if not (lead.kind.is_of_triangles and other.kind.is_of_triangles) and (
        lead.nodes == other.nodes or FLOOD in (lead.kind, other.kind)
    ):
        return lead.nodes == other.nodes or (
            GREEN.name not in (lead.shape, other.shape) and share_half(lead, other)
        )
    lead, other = _timeless(lead), _timeless(other)
    return same_story(lead, other) or same_story(other, lead)


def _timeless(finding: Finding) -> Finding:
    return replace(finding, basis="graph") if finding.basis == "window" else finding


def group_into_cases(findings: list[Finding]) -> list[Case]:
    """Gather some findings into cases, strongest first.

    From the fullest finding down, each joins the first case whose leading finding it matches, or
    else leads a new one. Only leading findings are compared, so overlaps do not chain.
    A flagged node whose neighbours are mostly a flood's senders joins that flood's case.
    """
    # Only a main node is ever looked up, which spares indexing the many in large peripheries.
    leads_by_node: dict[str, list[int]] = {
        name: [] for finding in findings for name in finding.nodes
    }
    leads: list[Finding] = []
    followers: list[list[Finding]] = []
    floods_on: dict[str, tuple[int, int]] = {}  # by a target: its flood's case, and senders
    for finding in sorted(findings, key=fullness, reverse=True):
        near = sorted({place for name in finding.nodes for place in leads_by_node[name]})
        place = next((place for place in near if same_case(leads[place], finding)), None)
        if place is None and finding.kind.is_flag and finding.name in floods_on:
            flood_place, senders = floods_on[finding.name]
            place = flood_place if 2 * senders >= finding.figures["degree"] else None
        if finding.kind is FLOOD and len(finding.others) == 1:
            flood_place = len(leads) if place is None else place
            floods_on.setdefault(finding.others[0], (flood_place, len(finding.nodes)))
        if place is not None:
            followers[place].append(finding)
            continue
        for name in finding.members.keys() & leads_by_node.keys():
            leads_by_node[name].append(len(leads))
        leads.append(finding)
        followers.append([])
    taken = {name for lead in leads for name in lead.nodes}
    cases = [_case(lead, rest, taken) for lead, rest in zip(leads, followers, strict=True)]
    return sorted(cases, key=lambda case: -case.score)


def _case(lead: Finding, followers: list[Finding], taken: set[str]) -> Case:
    """Make a case. Its main nodes are the lead's, and those of the others that are not ``taken``.

    It takes those in turn, so two cases share no more main nodes than their leading findings do.
    A flood's case blames only those who had a hand in one.
    """
    findings = [lead, *sorted(followers, key=lambda finding: -abs(finding.score))]
    bystanders = set().union(*(set(finding.others) - set(finding.nodes) for finding in findings))
    nodes = list(lead.nodes)
    for finding in findings[1:]:
        if _is_wider_burst(finding, lead) or (lead.kind is FLOOD and finding.kind is not FLOOD):
            continue
        joining = [name for name in finding.nodes if name not in taken and name not in bystanders]
        taken.update(joining)
        nodes += joining
    main = set(nodes)
    everyone = dict.fromkeys(name for finding in findings for name in finding.members)
    return Case(
        findings=findings, nodes=nodes, others=[name for name in everyone if name not in main]
    )


def _is_wider_burst(finding: Finding, lead: Finding) -> bool:
    """A burst that is mostly of other nodes shows that they were busy too, and no more."""
    return finding.shape == BURST and not same_story(_timeless(lead), _timeless(finding))
