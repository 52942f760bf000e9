"""Seek rings in a graph, and give each its score, exact figures and a reason."""

import base64
import math
from pathlib import Path

import numpy as np

from analysis.detection.options import DEFAULT_SENSITIVITY, SearchOptions, threshold
from analysis.detection.results import Ring
from analysis.rings.blocks import Block, find_blocks
from analysis.rings.partners import seeds
from analysis.rings.sides import NEARLY, Sides
from analysis.windows.describing import HEART, shortest_stretch
from analysis.windows.ordering import times_of
from analysis.windows.search import Timeline
from furl.edges.graph import Graph
from furl.edges.rows import RowSource, Span
from furl.runtime.progress import Progress
from furl.wording import counted, duration, moment, quoted

# The strength that is flagged at the default sensitivity. Ordinary communities of interest are
# beyond chance too, and this leaves out nearly all of those.
_PLAIN_STRENGTH = 0.45
# Acting together is telling if no more than this share of all records came in the same time.
_BRIEF = 0.25
_MOST_TIMED_ROWS = 200_000  # of one ring


def find_rings(
    graph: Graph,
    triangles: int,
    records: RowSource,
    timeline: Timeline | None,
    search: SearchOptions,
    lists: Path,
    work: Path,
    spare_bytes: int,
    progress: Progress,
) -> tuple[list[Ring] | None, bool, list[str]]:
    """The rings, or None if none were sought; whether the graph is two-sided; and notes."""
    sides, swap = None, search.swap_sides
    # Each edge within a side may close many triangles, so this only spares the common case.
    if search.rings is not False and (search.rings or triangles <= 4 * NEARLY * graph.edges.rows):
        sides = Sides.of_two_sided(graph, records, lists, swap)
    if sides is None and search.rings:
        (folder := work / "rings").mkdir()
        sides = Sides.by_direction(graph, folder, swap, progress)
    if sides is None:
        return None, False, ["No rings were sought, so --swap-sides did nothing."] * swap
    pairs, notes = seeds(sides, spare_bytes, progress)
    blocks, more = find_blocks(sides, pairs, progress)
    together = _together(blocks, sides, timeline) if timeline else [None] * len(blocks)
    rings = [_ring(block, sides, own) for block, own in zip(blocks, together, strict=True)]
    rings = [own for own in rings if own.score >= search.least_score]
    rings.sort(key=lambda own: -own.score)
    return rings, sides.two_sided, [_sides_in_words(sides, graph, swap), *notes, *more]


def _sides_in_words(sides: Sides, graph: Graph, swap: bool) -> str:
    other = "Leave out --swap-sides" if swap else "Give --swap-sides"
    if not sides.two_sided:
        how = "who sends to them" if swap else "whom they send to"
        return f"Rings were sought among all nodes, by {how}. {other} for the reverse."
    members, items = (np.flatnonzero(sides.is_member == side) for side in (True, False))
    member, item = (quoted(graph.names[own[0]].as_py(), 30) for own in (members, items))
    nearly = "nearly " * bool(np.any(sides.degree < graph.degree))
    return (
        f"The graph is {nearly}two-sided, so rings were sought: among"
        f" {counted(len(members), 'member')} such as {member}, by the {counted(len(items), 'item')}"
        f" that they share, such as {item}. {other} for the reverse."
    )


def _ring(block: Block, sides: Sides, together: tuple[Span, float] | None) -> Ring:
    """Its strength is its surprise for each link, discounted twice.

    Once for all else that its members do. And once for a density near a half, which any loose
    community has once it is cut down to those with half of the items.
    """
    links, inside = int(block.links.sum()), block.links.sum(axis=0)
    outsiders = sides.degree[block.items] - inside
    density, share = links / block.links.size, links / sides.degree[block.members].sum()
    strength = (
        (block.surprise + (together[1] if together else 0))
        / links
        * math.sqrt(share)
        * (2 * density - 1)
    )
    others = np.median(outsiders)
    used = (
        "that no one else uses"
        if not outsiders.any()
        else "that almost no one else uses"
        if others <= len(block.members) / 5
        else f"that typically have {counted(round(others), 'other user')}"
    )
    reason = (
        f"{len(block.members):,} members share {len(block.items):,} items {used};"
        f" {density:.0%} of the possible links are there, and they are {share:.0%}"
        " of the members' links."
    )
    if together:
        start, end, unit = vars(together[0]).values()
        lasted, began = duration(end - start, unit), moment(start, unit)
        reason += f" {HEART:.0%} of the ring's links were made in {lasted}, from {began}."
    rows = np.argsort(-block.links.sum(axis=1), kind="stable")
    columns = np.argsort(-inside, kind="stable")
    return Ring(
        (block.members[rows] % sides.nodes).tolist(),
        (block.items[columns] % sides.nodes).tolist(),
        outsiders[columns].tolist(),
        base64.b64encode(np.packbits(block.links[rows][:, columns]).data).decode(),
        threshold(DEFAULT_SENSITIVITY) * math.sqrt(max(strength, 0) / _PLAIN_STRENGTH),
        reason,
    )


def _together(
    blocks: list[Block], sides: Sides, timeline: Timeline
) -> list[tuple[Span, float] | None]:
    """When most of each block's links were made, if that was brief; and the surprise in it."""
    stream, nodes = timeline.stream, sides.nodes
    marks = np.zeros(nodes, np.bool_)
    for block in blocks:
        marks[block.members % nodes] = marks[block.items % nodes] = True
    kept = (
        [rows[marks[rows[:, 0]] & marks[rows[:, 1]]] for rows in stream.blocks()] if blocks else []
    )
    rows = np.concatenate([np.empty((0, 4), np.uint32), *kept])
    ends = rows[:, :2].astype(np.int64) + np.array([0, nodes * (not sides.two_sided)])
    ends = np.where(sides.is_member[ends[:, :1]], ends, ends[:, ::-1])
    order = np.argsort(ends[:, 0], kind="stable")
    members, found = ends[order, 0], list[tuple[Span, float] | None]()
    for block in blocks:
        bounds = np.searchsorted(members, [block.members, block.members + 1]).T.tolist()
        own = np.sort(np.concatenate([order[first:stop] for first, stop in bounds]))
        own = own[np.isin(ends[own, 1], block.items)]
        keys, times = ends[own, 0] << 32 | ends[own, 1], times_of(rows)[own]
        found.append(None)
        if len(own) > _MOST_TIMED_ROWS or len(np.unique(keys)) < block.links.sum():
            continue
        start, end = times[list(shortest_stretch(times, keys))].tolist()
        share = (len(stream.since(start)) - len(stream.since(end + 1))) / len(stream)
        # Links that repeat have more chances to fall within any stretch.
        chance = 1 - (1 - share) ** (len(own) / block.links.sum())
        if chance <= _BRIEF:
            each = HEART * math.log(HEART / chance) + (1 - HEART) * math.log(
                (1 - HEART) / (1 - chance)
            )
            # A member's links often come at one sitting, so each member is one piece of evidence.
            surprise = len(block.members) * each + math.log(chance)
            found[-1] = (Span(start, end, timeline.unit), surprise) if surprise > 0 else None
    return found
