"""One more sentence for a finding's reason, from its records."""

from dataclasses import replace

from analysis.detection.flows import CORE, OUTSIDE, PERIPHERY, Flow, Flows, flows_of
from analysis.detection.results import Detection, Episode
from furl.edges.rows import Rows, RowSource
from furl.wording import amount, counted, duration

# Below this share of them, negative values are a matter for the totals alone.
_NOTABLY_NEGATIVE = 0.25


def with_stories(detection: Detection, records: RowSource) -> Detection:
    """Only times and values make a story: in a plain list of edges, direction may mean nothing."""
    if not (records.has_times or records.has_values):
        return detection
    parts = [(group.core, group.periphery) for group in detection.groups]
    parts += [([node.id], []) for node in detection.candidates]
    flows, how = iter(flows_of(parts, records.blocks())), (records.has_values, records.unit)
    return replace(
        detection,
        groups=[replace(group, story=group_story(next(flows), *how)) for group in detection.groups],
        candidates=[
            replace(node, story=node_story(next(flows), *how)) for node in detection.candidates
        ],
    )


def with_accusers(episodes: list[Episode], records: RowSource) -> list[Episode]:
    """Say where an episode's periphery gave its core negative values, as it is then no party."""
    members = [node for own in episodes if own.periphery for node in own.nodes + own.periphery]
    if not (members and records.has_values):
        return episodes
    rows = Rows.joined([block.among(members) for block in records.blocks()])

    def told(own: Episode) -> Episode:
        (flows,) = flows_of([(own.nodes, own.periphery)], [rows.during(own.span)])
        if not _is_negative(inward := flows.of((PERIPHERY, CORE))):
            return own
        return replace(own, reason=f"{own.reason} {_sentence([_accusation(inward)])}")

    return [told(own) if own.periphery else own for own in episodes]


def _accusation(inward: Flow) -> str:
    records = counted(inward.records, "record")
    return f"{inward.negative:,} of the periphery's {records} to the core are negative"


def group_story(flows: Flows, has_values: bool, unit: str) -> str:
    """How long the core took to form, and the most telling of its values."""
    within, inward = flows.of((CORE, CORE)), flows.of((PERIPHERY, CORE))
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


def node_story(flows: Flows, has_values: bool, unit: str) -> str:
    """How long it was active, and what it sent and received."""
    sent, received = flows.of((CORE, OUTSIDE)), flows.of((OUTSIDE, CORE))
    span = _span(flows.of((CORE, CORE), (CORE, OUTSIDE), (OUTSIDE, CORE)), unit)

    def worth(flow: Flow) -> str:
        if _is_negative(flow):
            return f" ({flow.negative:,} negative)"
        return f" totalling {amount(flow.total)}" if has_values and flow.records else ""

    exchange = (
        f"sent {counted(sent.records, 'record')}{worth(sent)} and received"
        f" {received.records:,}{worth(received)}"
    )
    return _sentence([*[f"active for {span}"] * bool(span), exchange])


def _span(flow: Flow, unit: str) -> str:
    return "" if flow.first is None or flow.last is None else duration(flow.last - flow.first, unit)


def _is_negative(flow: Flow) -> bool:
    return flow.negative > _NOTABLY_NEGATIVE * flow.records


def _sentence(clauses: list[str]) -> str:
    text = "; ".join(clauses)
    return text and f"{text[0].upper()}{text[1:]}."
