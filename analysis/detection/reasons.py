"""Why something is flagged, in plain words and exact figures."""

from analysis.detection.groups import Group
from furl.wording import counted


def node_reason(
    degree: int, triangles: int, usual: float | None, components: int, largest: int
) -> str:
    """How the neighbours hang together, and the triangles against the norm.

    >>> print(node_reason(41, 6, 213.0, 35, 3))
    41 neighbours in 35 separate groups, the largest of 3; 6 triangles where about 210 are usual.
    """
    neighbours = counted(degree, "neighbour")
    if not components or degree == 1:
        shape = neighbours
    elif components == degree:
        shape = f"{neighbours}, none linked to another"
    elif components == 1:
        linked = _percent(2 * triangles / (degree * (degree - 1)))
        shape = f"{neighbours} in one connected group, with {linked} of their pairs linked"
    else:
        shape = f"{neighbours} in {components:,} separate groups, the largest of {largest:,}"
    return f"{shape}; {against_norm(triangles, usual)}"


def estimated_reason(degree: int, triangles: int, usual: float | None) -> str:
    """The same from a sample alone."""
    return (
        f"Unconfirmed: about {counted(degree, 'neighbour')}; about {against_norm(triangles, usual)}"
    )


def member_reason(
    number: int, group: Group, place: int, triangles: int, usual: float | None
) -> str:
    """The part that the member at ``place``, core first, plays in its group."""
    core, ties = len(group.core), group.core_ties[place]
    if place >= core:
        role = (
            f"Periphery of group {number}: tied to {ties:,} of its {core:,} core nodes, which are "
            "linked to each other"
        )
    else:
        part = "Core" if group.periphery else "Member"
        role = (
            f"{part} of group {number}: tied to {ties:,} of the other {core - 1:,} in a near-clique"
        )
    return f"{role}; {against_norm(triangles, usual)}"


def group_reason(group: Group) -> str:
    """A group's sizes and densities."""
    missing = counted(group.missing_edges, "edge")
    core = (
        f"{len(group.core):,} nodes with {_percent(group.core_density)} of their pairs linked"
        f" ({missing} missing)"
    )
    if not group.periphery:
        return f"A near-clique of {core}. {group.story}".strip()
    return (
        f"A core of {core}, and a periphery of {len(group.periphery):,} tied to"
        f" {_percent(group.cross_density)} of the core and {_percent(group.periphery_density)} of"
        f" each other. {group.story}"
    ).strip()


def against_norm(triangles: int, usual: float | None) -> str:
    """The end of a sentence."""
    if usual is None:
        return f"{counted(triangles, 'triangle')}."
    rounded = round(float(f"{usual:.2g}"))
    norm = {0: "none are", 1: "about 1 is"}.get(rounded, f"about {rounded:,} are")
    return f"{counted(triangles, 'triangle')} where {norm} usual."


def _percent(share: float) -> str:
    """Whole percents, except that only none is 0% and only all is 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
