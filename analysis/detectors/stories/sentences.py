"""Give a finding its ``story``: one more sentence for its reason, from its records.

A self-loop is no edge, so it counts in no story.
"""

from dataclasses import replace

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.stories.accusers import (
    accusers_of,
    has_accusations,
    only_negative_to,
    reputations_of,
)
from analysis.detectors.stories.flows import (
    ACROSS,
    MAIN,
    MAIN_ANYWHERE,
    OTHERS,
    OUTSIDE,
    Flow,
    Flows,
    flows_of,
)
from analysis.detectors.stories.member_records import MemberRecords
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED
from analysis.windows.resolution import time_resolution
from furl.graph.rows import NO_TIME, Rows, RowSource, Span
from furl.wording import Clock

# Below this share of them, negative values are a matter for the totals alone.
_NOTABLY_NEGATIVE = 0.25


def with_stories(detection: Detection, records: RowSource, span: Span | None) -> Detection:
    """Give the flags and the groups their stories. With a ``span``, only its records are left.

    Only times and values make a story: in a plain list of edges, direction may mean nothing.
    """
    kinds = [kind for kind in (RED, GREEN, GROUP) if kind in detection.by_kind]
    findings = [finding for kind in kinds for finding in detection.by_kind[kind]]
    if not (findings and (records.has_times or records.has_values)):
        return detection
    times = (rows.time for rows in records.blocks() if rows.time is not None)
    clock = Clock(records.unit, time_resolution(times if records.has_times else (), records.unit))
    cores = [node for group in findings if group.kind is GROUP for node in group.main_ids]
    in_cores = MemberRecords.without_repeats(cores, records) if cores else None
    signed = bool(cores) and has_accusations(records)
    reputations = reputations_of(cores, records.blocks() if signed else ())

    def story(finding: Finding, flows: Flows) -> str:
        if finding.kind.is_flag:
            return _node_story(flows, records.values_add_up, clock)
        assert in_cores is not None
        within = in_cores.among(finding.main_ids)
        clauses = _formation(within, clock) + _group_values(flows, records.values_add_up)
        if signed and (aside := accusers_of(finding.main_ids, within, reputations)):
            clauses.append(_set_aside(aside, finding, within))
        return _sentence(clauses)

    def recent(finding: Finding, flows: Flows) -> str:
        assert span is not None
        own = flows.between(*MAIN_ANYWHERE) if finding.kind.is_flag else flows.between((MAIN, MAIN))
        text = story(finding, flows) if own.records else ""
        return text and f"{text} That is by the records of {span.in_words(records.zone)}."

    parts = [(finding.main_ids, finding.other_ids) for finding in findings]
    all_flows = flows_of(parts, records.blocks(), with_self_loops=False)
    told = [
        replace(finding, story=story(finding, flows) if span is None else recent(finding, flows))
        for finding, flows in zip(findings, all_flows, strict=True)
    ]
    by_kind = {kind: [finding for finding in told if finding.kind is kind] for kind in kinds}
    return replace(detection, by_kind={**detection.by_kind, **by_kind})


def _set_aside(aside: set[int], group: Finding, within: Rows) -> str:
    """Say what sets some of a core's nodes apart: they only accused the rest, or are in a feud."""
    whole = "the core's nodes" if group.others else "its nodes"
    who = f"{len(aside):,} of {whole}"
    rest = [node for node in group.main_ids if node not in aside]
    if aside <= only_negative_to(rest, within):
        return f"{who} gave the others only negative values"
    (flows,) = flows_of([(rest, list(aside))], [within])
    between = flows.between(*ACROSS)
    negative = f"{between.negative:,} of them negative"
    return f"{who} exchanged {between.counted} with the others, {negative}"


def with_accusers(episodes: list[Finding], records: RowSource) -> list[Finding]:
    """Say so where an episode's periphery gave its core negative values.

    That periphery is accusing the core, and is not working with it.
    """
    members = [node for episode in episodes if episode.others for node in episode.ids]
    if not (members and records.has_values):
        return episodes
    gathered = MemberRecords.of(members, records)

    def told(episode: Finding) -> Finding:
        rows = episode.own_records(gathered.among(episode.ids))
        (flows,) = flows_of([(episode.main_ids, episode.other_ids)], [rows])
        inward = flows.between((OTHERS, MAIN))
        if not _is_negative(inward):
            return episode
        return replace(episode, story=_sentence([_accusation(inward)]))

    return [told(episode) if episode.others else episode for episode in episodes]


def with_ring_accusers(rings: list[Finding], records: RowSource) -> list[Finding]:
    """Say so where a ring's members gave its items, or each other, only negative values."""
    if not (rings and has_accusations(records)):
        return rings
    gathered = MemberRecords.without_repeats([node for ring in rings for node in ring.ids], records)

    def story(ring: Finding) -> str:
        rows = gathered.among(ring.ids)
        accused = {"the items": ring.ids[len(ring.nodes) :], "other members": ring.main_ids}
        clauses = []
        for whom, ids in accused.items():
            if accusers := only_negative_to(ids, rows).intersection(ring.main_ids):
                clauses.append(f"{len(accusers):,} of the members gave {whom} only negative values")
        return _sentence(clauses)

    return [replace(ring, story=story(ring)) for ring in rings]


def _accusation(inward: Flow) -> str:
    records = inward.counted
    return f"{inward.negative:,} of the periphery's {records} to the core {_are_negative(inward)}"


def _are_negative(flow: Flow) -> str:
    return "is negative" if flow.negative == 1 else "are negative"


def _formation(within: Rows, clock: Clock) -> list[str]:
    """Say how long a core took from its first link to its last, if all its records have times.

    A link is made by its first record, so later ones do not lengthen this.
    """
    if within.time is None or not len(within) or (within.time == NO_TIME).any():
        return []
    order = np.argsort(within.time)
    ends = np.sort(within.ends[order]).astype(np.int64)
    _, first_records = np.unique(ends[:, 0] << 32 | ends[:, 1], return_index=True)
    made = within.time[order[first_records]]
    return [f"formed in {clock.lasted(int(made.min()), int(made.max()))}"]


def _group_values(flows: Flows, values_add_up: bool) -> list[str]:
    """Give the most telling of a group's values, as one clause or none."""
    within, inward = flows.between((MAIN, MAIN)), flows.between((OTHERS, MAIN))
    records = within.counted
    if _is_negative(inward):
        return [_accusation(inward)]
    if _is_negative(within):
        return [f"{within.negative:,} of the {records} within it {_are_negative(within)}"]
    if not values_add_up:
        return []
    clause = f"the {records} within it {within.worth('total', 'are of')}"
    if inward.records:
        clause += (
            f", and the periphery's {inward.records:,} to the core {inward.worth('', 'are of')}"
        )
    return [clause]


def _node_story(flows: Flows, values_add_up: bool, clock: Clock) -> str:
    """Say how long a node was active, and what it sent and received."""
    sent, received = flows.between((MAIN, OUTSIDE)), flows.between((OUTSIDE, MAIN))
    both = flows.between(*MAIN_ANYWHERE)

    def worth(flow: Flow) -> str:
        if _is_negative(flow):
            return f" ({flow.negative:,} negative)"
        return f" {flow.worth()}" if values_add_up and flow.records else ""

    exchange = (
        f"sent {sent.counted}{worth(sent)} and received {received.records:,}{worth(received)}"
    )
    if both.first is None or both.last is None:
        return _sentence([exchange])
    return _sentence([f"active for {clock.lasted(both.first, both.last)}", exchange])


def _is_negative(flow: Flow) -> bool:
    return flow.negative > _NOTABLY_NEGATIVE * flow.records


def _sentence(clauses: list[str]) -> str:
    text = "; ".join(clauses)
    return text and f"{text[0].upper()}{text[1:]}."
