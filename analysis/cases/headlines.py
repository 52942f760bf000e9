"""Say in one line who did what, when and for how much."""

from analysis.cases.case import Case
from analysis.detectors.stories.flows import (
    MAIN,
    MAIN_ANYWHERE,
    MAIN_WITHIN,
    Direction,
    Flow,
    Flows,
)
from analysis.findings.kinds import BURST, BURST_DEED, Picture
from analysis.pipeline import kinds
from furl.wording import amount, format_date

# About what a table's row shows at 1440 pixels. The names give way to keep to it.
MAX_LENGTH = 110
_MIN_NAME_LENGTH = 12
_MAX_NAMES = 2


def headline(
    case: Case,
    flows: Flows | None = None,
    values_add_up: bool = False,
    unit: str = "",
    zone: str = "",
) -> str:
    """Word a case. ``flows`` are those of its records within its span, if the run has them all.

    The records counted are those among its main nodes; those with their shared items, if it has
    any; or, for only a few main nodes, all of theirs.
    """
    flow = None if flows is None else flows.between(*_directions(case))
    rest = _deed(case)
    if flow and flow.records:
        rest += f": {flow.counted}"
        if flow.negative and flow.positive:  # which the total would hide
            rest += f" ({flow.negative:,} negative)"
        if values_add_up:
            rest += f" totalling {amount(flow.total)}"
    rest += _when(case, flow, unit, zone)
    return f"{_who(case.nodes, MAX_LENGTH - len(rest) - 1)} {rest}"


def _directions(case: Case) -> tuple[Direction, ...]:
    if case.lead.kind.picture is Picture.BIADJACENCY:
        return MAIN_WITHIN
    if case.as_finding.is_collective:
        return ((MAIN, MAIN),)
    return MAIN_ANYWHERE


def _deed(case: Case) -> str:
    lead = case.lead
    template = BURST_DEED if lead.shape == BURST else kinds()[lead.shape].deed
    degree = lead.figures.get("degree") if lead.basis == "graph" and len(case.nodes) == 1 else None
    neighbours = f"{degree:,} neighbours," if degree else "neighbours"
    return template.format(neighbours=neighbours, others=len(lead.others))


def _when(case: Case, flow: Flow | None, unit: str, zone: str) -> str:
    if flow and flow.first is not None and flow.last is not None:
        first, last = flow.first, flow.last
    elif case.span:
        first, last, unit = case.span.start, case.span.end, case.span.unit
    else:
        return ""
    start, end = format_date(first, unit, zone), format_date(last, unit, zone)
    return f", {start}" if start == end else f", {start} to {end}"


def _who(names: list[str], room: int) -> str:
    """Name as many of the first nodes as fit in so many characters, and count the rest."""
    for shown in range(min(len(names), _MAX_NAMES), 1, -1):
        text = _named(names[:shown], len(names))
        if len(text) <= room:
            return text
    length = max(room - len(_named([""], len(names))), _MIN_NAME_LENGTH)
    first = names[0] if len(names[0]) <= length else names[0][: length - 1] + "…"
    return _named([first], len(names))


def _named(shown: list[str], total: int) -> str:
    """Join some names on one line, with the number of the others.

    >>> _named(["a"], 1), _named(["a", "b"], 2), _named(["a", "b"], 14)
    ('a', 'a and b', 'a, b and 12 more')
    """
    parts = [" ".join(name.split()) for name in shown]
    if total > len(shown):
        parts.append(f"{total - len(shown):,} more")
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last
