"""Say in one line who did what, when and for how much."""

from collections.abc import Mapping

from analysis.cases.case import Case
from analysis.detectors.stories.flows import (
    MAIN,
    MAIN_ANYWHERE,
    MAIN_WITHIN,
    OTHERS,
    Direction,
    Flow,
    Flows,
)
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, BURST_DEED, DISTRUST, Picture
from analysis.pipeline import kinds
from furl.wording import format_date, in_series

# About what a table's row shows at 1440 pixels. The names give way to keep to it.
MAX_LENGTH = 110
_MIN_NAME_LENGTH = 12
MAX_NAMES = 2


def headline(
    case: Case,
    labels: Mapping[str, str],
    flows: Flows | None = None,
    values_add_up: bool = False,
    unit: str = "",
    zone: str = "",
) -> str:
    """Word a case. ``flows`` are those of its records within its span, if the run has them all.

    A node goes by its entry in ``labels``, if it has one.
    """
    flow = None if flows is None else flows.between(*counted_in_headline(case)[0])
    rest = _deed(case)
    if flow and flow.records:
        rest += f": {flow.counted}"
        if flow.negative and flow.positive:  # which the total would hide
            rest += f" ({flow.negative:,} negative)"
        if values_add_up:
            rest += f" {flow.worth()}"
    rest += _when(case, flow, unit, zone)
    return f"{_who(case.nodes, labels, MAX_LENGTH - len(rest) - 1)} {rest}"


def counted_in_headline(case: Case) -> tuple[tuple[Direction, ...], str]:
    """Give the directions of the records that a headline counts, and the words for them."""
    if case.lead.kind.picture is Picture.BIADJACENCY:
        return MAIN_WITHIN, "that the members have with the shared items or with each other"
    if case.lead.kind is DISTRUST and len(case.lead.others) == case.lead.figures["negative"]:
        return ((OTHERS, MAIN),), "that it got from the case's other nodes"
    if case.as_finding.is_collective and case.lead.others and not case.lead.kind.is_of_triangles:
        return MAIN_WITHIN, "that the main nodes have with any node of the case"
    if case.as_finding.is_collective:
        return ((MAIN, MAIN),), f"among the {len(case.nodes):,} main nodes"
    return MAIN_ANYWHERE, whose_records(case.as_finding)


def whose_records(whole: Finding) -> str:
    """Say which records a case ``owns``, given it as a finding."""
    if whole.is_collective:
        return f"among all {len(whole.members):,} nodes of the case"
    return f"that the main node{'s' if whole.nodes[1:] else ''} sent or received"


def _deed(case: Case) -> str:
    lead = case.lead
    template = BURST_DEED if lead.shape == BURST else kinds()[lead.shape].deed
    if way := lead.figures.get("way"):  # of a ring among nodes that are all of one kind
        template = f"{'sent' if way == 'to' else 'received'} {way} the same {{others:,}} nodes"
    if lead.is_inward:
        template = template.replace("sent", "received")
    degree = lead.figures.get("degree") if lead.basis == "graph" and len(case.nodes) == 1 else None
    neighbours = f"{degree:,} neighbours," if degree else "neighbours"
    return template.format_map(
        lead.figures | {"neighbours": neighbours, "others": len(lead.others)}
    )


def _when(case: Case, flow: Flow | None, unit: str, zone: str) -> str:
    if flow and flow.first is not None and flow.last is not None:
        first, last = flow.first, flow.last
    elif case.span:
        first, last, unit = case.span.start, case.span.end, case.span.unit
    else:
        return ""
    start, end = format_date(first, unit, zone), format_date(last, unit, zone)
    return f", {start}" if start == end else f", {start} to {end}"


def _who(names: list[str], labels: Mapping[str, str], room: int) -> str:
    """Name as many of the first nodes as fit in so many characters, and count the rest."""
    called = [labels.get(name) or name for name in names[:MAX_NAMES]]
    for shown in range(len(called), 1, -1):
        text = _named(called[:shown], len(names))
        if len(text) <= room:
            return text
    least = MAX_LENGTH if labels.get(names[0]) else _MIN_NAME_LENGTH  # a label does not give way
    length = max(room - len(_named([""], len(names))), least)
    first = called[0] if len(called[0]) <= length else called[0][: length - 1] + "…"
    return _named([first], len(names))


def _named(shown: list[str], total: int) -> str:
    """Join some names on one line, with the number of the others.

    >>> _named(["a"], 1), _named(["a", "b"], 2), _named(["a", "b"], 14)
    ('a', 'a and b', 'a, b and 12 more')
    """
    parts = [" ".join(name.split()) for name in shown]
    if total > len(shown):
        parts.append(f"{total - len(shown):,} more")
    return in_series(parts)
