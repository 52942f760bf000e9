"""Why something is flagged, in plain words and exact figures.

A released run's reasons are made again from its figures when it is opened, and must not change.
"""

from collections.abc import Mapping
from typing import Any

from analysis.findings.finding import Finding
from furl.wording import counted, percent


def node_reason(
    degree: int, triangles: int, usual: float | None, components: int = 0, largest: int = 0
) -> str:
    """Say how a node's neighbours hang together, and give its triangles against the norm.

    ``components`` is the number of connected components among the neighbours, or 0 if they were not
    counted. ``largest`` is the size of the largest.

    >>> print(node_reason(41, 6, 213.0, 35, 3))
    41 neighbours in 35 separate groups, the largest of 3; 6 triangles where about 210 are usual.
    """
    neighbours = counted(degree, "neighbour")
    if not components or degree == 1:
        shape = neighbours
    elif components == degree:
        shape = f"{neighbours}, none linked to another"
    elif components == 1:
        linked = percent(2 * triangles / (degree * (degree - 1)))
        shape = f"{neighbours} in one connected group, with {linked} of their pairs linked"
    else:
        shape = f"{neighbours} in {components:,} separate groups, the largest of {largest:,}"
    return f"{shape}; {against_norm(triangles, usual)}"


def estimated_reason(degree: int, triangles: int, usual: float | None) -> str:
    """Give a node's figures against the norm, as estimates from a sample."""
    return (
        f"Unconfirmed: about {counted(degree, 'neighbour')}; about {against_norm(triangles, usual)}"
    )


def member_reason(group: Finding, place: int, triangles: int, usual: float | None) -> str:
    """Say what part the member at ``place``, counting the core first, plays in its group."""
    core_size = len(group.nodes)
    ties = group.figures["core_ties"][place]
    if place >= core_size:
        role = (
            f"Periphery of group {group.number}: tied to {ties:,} of its {core_size:,} core"
            " nodes, which are linked to each other"
        )
    else:
        part = "Core" if group.others else "Member"
        role = (
            f"{part} of group {group.number}: tied to {ties:,} of the other {core_size - 1:,} in"
            " a near-clique"
        )
    return f"{role}; {against_norm(triangles, usual)}"


def group_reason(core_size: int, periphery_size: int, figures: Mapping[str, Any]) -> str:
    """Give a group's sizes and densities."""
    core = (
        f"{core_size:,} nodes with {percent(figures['core_density'])} of their pairs linked"
        f" ({counted(figures['missing_edges'], 'edge')} missing)"
    )
    if not periphery_size:
        return f"A near-clique of {core}."
    return (
        f"A core of {core}, and a periphery of {periphery_size:,} tied to"
        f" {percent(figures['cross_density'])} of the core and"
        f" {percent(figures['periphery_density'])} of each other."
    )


def against_norm(triangles: int, usual: float | None) -> str:
    """Give a count of triangles beside the usual one, to end a sentence."""
    if usual is None:
        return f"{counted(triangles, 'triangle')}."
    rounded = round(float(f"{usual:.2g}"))
    norm = {0: "none are", 1: "about 1 is"}.get(rounded, f"about {rounded:,} are")
    return f"{counted(triangles, 'triangle')} where {norm} usual."
