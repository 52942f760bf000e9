"""Seek rings in a graph, and give each its score, exact figures and a reason."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.detection.options import DEFAULT_SENSITIVITY, SearchOptions, threshold
from analysis.detection.results import Detection
from analysis.findings.finding import Finding, pack_links
from analysis.findings.kinds import RING
from analysis.rings.blocks import Block, find_blocks
from analysis.rings.partners import seeds
from analysis.rings.sides import NEARLY, Sides
from analysis.windows.describing import EPISODE_LINK_SHARE, shortest_stretch
from analysis.windows.ordering import times_of
from analysis.windows.search import Timeline
from furl.edges.graph import Graph
from furl.edges.rows import RowSource, Span
from furl.reading.tables.headings import names_ends
from furl.runtime.arrays import names_at
from furl.runtime.progress import Progress
from furl.wording import Note, counted, duration, moment, quoted

# The strength that is flagged at the default sensitivity. Ordinary communities of interest are
# beyond chance too, and this leaves out nearly all of those.
_PLAIN_STRENGTH = 0.45
# Acting together is telling if no more than this share of all records came in the same time.
_BRIEF = 0.25
_MOST_TIMED_ROWS = 200_000  # of one ring


def add_rings(
    detection: Detection,
    graph: Graph,
    *,
    triangles: int,
    records: RowSource,
    timeline: Timeline | None,
    search: SearchOptions,
    lists: Path,
    work: Path,
    spare_bytes: int,
    progress: Progress,
) -> Detection:
    """Seek rings if the graph is two-sided or the user asked, and add them to a detection."""
    sides, swap = None, search.swap_sides
    # Each edge within a side may close many triangles, so this only spares the common case.
    if search.rings is not False and (search.rings or triangles <= 4 * NEARLY * graph.edges.rows):
        sides = Sides.of_two_sided(graph, records, lists, swap)
    if sides is None and search.rings:
        folder = work / "rings"
        folder.mkdir()
        sides = Sides.by_direction(graph, folder, swap, progress)
    if sides is None:
        unused = Note("sides not swapped", "No rings were sought, so --swap-sides did nothing.")
        return detection.noting([unused]) if swap else detection
    pairs, seed_notes = seeds(sides, spare_bytes, progress)
    blocks, block_notes = find_blocks(sides, pairs, progress)
    timings = _together(blocks, sides, timeline) if timeline else [None] * len(blocks)
    rings = [
        _ring(block, sides, graph.names, timing)
        for block, timing in zip(blocks, timings, strict=True)
    ]
    return replace(detection, two_sided=sides.two_sided).adding(
        RING,
        [ring for ring in rings if ring.score >= search.least_score],
        [Note("sides", _sides_in_words(sides, graph, swap)), *seed_notes, *block_notes],
    )


def two_sided_question(graph: Graph, headings: list[str]) -> list[Note]:
    """Ask about --two-sided, if the ends' ``headings`` name two things and both hold numbers."""
    numbered = all(name.isdigit() for name in graph.names[:100].to_pylist())
    if len(headings) < 2 or not numbered or names_ends(headings, surely=False):
        return []
    stems = {re.sub(r"[\W\d_]+[abuv]?$", "", heading.lower()) for heading in headings}
    if len(stems) == 1:  # such as user_1 and user_2
        return []
    text = (
        f"A number under {quoted(headings[0])} and the same under {quoted(headings[1])} were taken"
        " for one node. If they are two things, give --two-sided."
    )
    return [Note("perhaps two-sided", text)]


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


def _ring(
    block: Block, sides: Sides, names: pa.Array, together: tuple[Span, float] | None
) -> Finding:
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
        reason += (
            f" {EPISODE_LINK_SHARE:.0%} of the ring's links were made in {lasted}, from {began}."
        )
    rows = np.argsort(-block.links.sum(axis=1), kind="stable")
    columns = np.argsort(-inside, kind="stable")
    members = (block.members[rows] % sides.nodes).tolist()
    items = (block.items[columns] % sides.nodes).tolist()
    return Finding(
        kind=RING,
        nodes=names_at(names, members),
        others=names_at(names, items),
        ids=members + items,
        score=threshold(DEFAULT_SENSITIVITY) * math.sqrt(max(strength, 0) / _PLAIN_STRENGTH),
        description=reason,
        figures={
            "density": density,
            "links": pack_links(block.links[rows][:, columns]),
            "outsiders": outsiders[columns].tolist(),  # each item's users outside the ring
        },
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
            each = EPISODE_LINK_SHARE * math.log(EPISODE_LINK_SHARE / chance) + (
                1 - EPISODE_LINK_SHARE
            ) * math.log((1 - EPISODE_LINK_SHARE) / (1 - chance))
            # A member's links often come at one sitting, so each member is one piece of evidence.
            surprise = len(block.members) * each + math.log(chance)
            found[-1] = (Span(start, end, timeline.unit), surprise) if surprise > 0 else None
    return found
