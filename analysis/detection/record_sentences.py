"""Give a finding its ``story``: one more sentence for its reason, from its records."""

from dataclasses import replace

from analysis.detection.flows import MAIN, OTHERS, OUTSIDE, Flow, Flows, flows_of
from analysis.detection.results import Detection
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, GROUP, RED
from furl.edges.rows import Rows, RowSource
from furl.wording import amount, counted, duration

# Below this share of them, negative values are a matter for the totals alone.
_NOTABLY_NEGATIVE = 0.25


def with_stories(detection: Detection, records: RowSource) -> Detection:
    """Give the flags and the groups their stories, in one pass over the records.

    Only times and values make a story: in a plain list of edges, direction may mean nothing.
    """
    if not (records.has_times or records.has_values):
        return detection
    tellers = {RED: _node_story, GREEN: _node_story, GROUP: _group_story}
    findings = [finding for kind in tellers for finding in detection.by_kind[kind]]
    parts = [(finding.main_ids, finding.other_ids) for finding in findings]
    has_values, unit = records.has_values, records.unit
    told = [
        replace(finding, story=tellers[finding.kind](flows, has_values, unit))
        for finding, flows in zip(findings, flows_of(parts, records.blocks()), strict=True)
    ]
    by_kind = {kind: [finding for finding in told if finding.kind is kind] for kind in tellers}
    return replace(detection, by_kind=detection.by_kind | by_kind)


def with_accusers(episodes: list[Finding], records: RowSource) -> list[Finding]:
    """Say so where an episode's periphery gave its core negative values.

    That periphery is accusing the core, and is not working with it.
    """
    members = [node for episode in episodes if episode.others for node in episode.ids]
    if not (members and records.has_values):
        return episodes
    rows = Rows.joined([block.among(members) for block in records.blocks()])

    def told(episode: Finding) -> Finding:
        (flows,) = flows_of([(episode.main_ids, episode.other_ids)], [episode.own_records(rows)])
        inward = flows.between((OTHERS, MAIN))
        if not _is_negative(inward):
            return episode
        return replace(episode, story=_sentence([_accusation(inward)]))

    return [told(episode) if episode.others else episode for episode in episodes]


def _accusation(inward: Flow) -> str:
    records = counted(inward.records, "record")
    return f"{inward.negative:,} of the periphery's {records} to the core are negative"


def _group_story(flows: Flows, has_values: bool, unit: str) -> str:
    """How long the core took to form, and the most telling of its values."""
    within, inward = flows.between((MAIN, MAIN)), flows.between((OTHERS, MAIN))
    clauses = [f"formed in {span}"] if (span := _span(within, unit)) else []
    if _is_negative(inward):
        clauses.append(_accusation(inward))
    elif _is_negative(within):
        clauses.append(
            f"{within.negative:,} of the {counted(within.records, 'record')} within it are negative"
        )
    elif has_values:
        clauses.append(
            f"the {counted(within.records, 'record')} within it total {amount(within.total)}"
        )
        if inward.records:
            clauses[-1] += (
                f", and the periphery's {inward.records:,} to the core {amount(inward.total)}"
            )
    return _sentence(clauses)


def _node_story(flows: Flows, has_values: bool, unit: str) -> str:
    """How long it was active, and what it sent and received."""
    sent, received = flows.between((MAIN, OUTSIDE)), flows.between((OUTSIDE, MAIN))
    span = _span(flows.between((MAIN, MAIN), (MAIN, OUTSIDE), (OUTSIDE, MAIN)), unit)

    def worth(flow: Flow) -> str:
        if _is_negative(flow):
            return f" ({flow.negative:,} negative)"
        return f" totalling {amount(flow.total)}" if has_values and flow.records else ""

    exchange = (
        f"sent {counted(sent.records, 'record')}{worth(sent)} and received"
        f" {received.records:,}{worth(received)}"
    )
    return _sentence([f"active for {span}", exchange] if span else [exchange])


def _span(flow: Flow, unit: str) -> str:
    return "" if flow.first is None or flow.last is None else duration(flow.last - flow.first, unit)


def _is_negative(flow: Flow) -> bool:
    return flow.negative > _NOTABLY_NEGATIVE * flow.records


def _sentence(clauses: list[str]) -> str:
    text = "; ".join(clauses)
    return text and f"{text[0].upper()}{text[1:]}."
