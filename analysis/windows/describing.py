"""Give each episode the start and end of its own records, exact figures and a reason."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from analysis.detection.reasons import against_norm
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, GROUP
from analysis.windows.ordering import Stream, times_of
from furl.edges.rows import Span
from furl.runtime.jit import Array
from furl.wording import Note, counted, duration, listed, quoted

MAX_EPISODES = 2000
# An episode's span is the shortest stretch of time that has this share of its distinct links.
EPISODE_LINK_SHARE = 0.8
# The span then grows over the records on either side, up to a pause of this share of its length.
_MAX_PAUSE_SHARE = 0.25


def described(
    episodes: list[Finding], stream: Stream, history: Iterable[Array], node_count: int, unit: str
) -> tuple[list[Finding], list[Note]]:
    """Date and describe the strongest of some merged episodes, with a note if any are left out.

    ``history`` has the timed rows in which to look for links that existed before.
    """
    kept = episodes[:MAX_EPISODES]
    is_main = np.zeros(node_count, np.bool_)  # scratch space, shared by the episodes
    records = [_dating_records(episode, stream, is_main) for episode in kept]
    links = [np.unique(_keys(rows)) for rows in records]
    all_links = np.unique(np.concatenate([np.empty(0, np.int64), *links]))
    first_made = _first_times(all_links, history, is_main)
    finished = []
    for episode, rows, keys in zip(kept, records, links, strict=True):
        start, end = times_of(rows)[[0, -1]].tolist()
        existed = first_made[np.searchsorted(all_links, keys)] < start
        periphery = episode.other_ids
        outer = np.isin(keys >> 32, periphery) | np.isin(keys & 0xFFFFFFFF, periphery)
        description = _links_made(
            episode, int(np.sum(~outer)), int(np.sum(existed & ~outer)), duration(end - start, unit)
        )
        if periphery:
            description += (
                f" A periphery of {len(periphery):,} made {outer.sum():,} links with them."
            )
        description += _contrast(episode, unit)
        span, figures = Span(start, end, unit), {"shape": episode.shape}
        finished.append(replace(episode, span=span, description=description, figures=figures))
    if len(episodes) <= MAX_EPISODES:
        return finished, []
    text = f"Only the strongest {MAX_EPISODES:,} of {len(episodes):,} episodes were kept."
    return finished, [Note("episodes left out", text)]


def _keys(rows: Array) -> Array:
    return np.minimum(rows[:, 0], rows[:, 1]).astype(np.int64) << 32 | np.maximum(
        rows[:, 0], rows[:, 1]
    )


def _dating_records(episode: Finding, stream: Stream, is_main: Array) -> Array:
    """Select the timed rows that set an episode's span: its own that involve a main node."""
    is_main[episode.main_ids] = True
    rows = np.concatenate(
        [
            block[is_main[block[:, 0]] | is_main[block[:, 1]]]
            for block in stream.blocks(*episode.figures["rows"])
        ]
    )
    is_main[episode.main_ids] = False
    rows = rows[episode.owns(rows[:, :2])]
    times = times_of(rows)
    first, last = shortest_stretch(times, _keys(rows))
    pauses = np.flatnonzero(np.diff(times) > _MAX_PAUSE_SHARE * (times[last] - times[first]))
    start = pauses[pauses < first].max(initial=-1) + 1
    stop = pauses[pauses >= last].min(initial=len(rows)) + 1
    return rows[start:stop]


def shortest_stretch(times: Array, keys: Array) -> tuple[int, int]:
    """The first and last row of the shortest stretch that has most of the distinct links."""
    links, when = np.unique(keys, return_inverse=True)[1].tolist(), times.tolist()
    uses, needed = [0] * (max(links) + 1), math.ceil(EPISODE_LINK_SHARE * (max(links) + 1))
    best, first, present = (0, len(links) - 1), 0, 0
    for last, link in enumerate(links):
        present += not uses[link]
        uses[link] += 1
        while present >= needed:
            if when[last] - when[first] < when[best[1]] - when[best[0]]:
                best = first, last
            uses[links[first]] -= 1
            present -= not uses[links[first]]
            first += 1
    return best


def _first_times(wanted: Array, history: Iterable[Array], marks: Array) -> Array:
    """When each of some sorted links was first made."""
    firsts = np.full(len(wanted), np.iinfo(np.int64).max)
    marks[wanted >> 32] = marks[wanted & 0xFFFFFFFF] = True
    for block in history if len(wanted) else ():
        rows = block.compress(marks[block[:, 0]] & marks[block[:, 1]], axis=0)
        places = np.searchsorted(wanted, keys := _keys(rows)).clip(max=len(wanted) - 1)
        np.minimum.at(
            firsts, places[wanted[places] == keys], times_of(rows)[wanted[places] == keys]
        )
    return firsts


def _links_made(episode: Finding, links: int, existed: int, lasted: str) -> str:
    size = len(episode.nodes)
    if episode.is_collective:
        made = f"{size:,} nodes made {links:,} of their {math.comb(size, 2):,} possible links"
    else:
        names = listed([quoted(name) for name in episode.nodes])
        made = f"{'Nodes' if size > 1 else 'Node'} {names} made {counted(links, 'link')}"
    return f"{made} in {lasted}; {f'{existed:,}' if existed else 'none'} existed before."


def _contrast(episode: Finding, unit: str) -> str:
    """Set its triangles in the leading window against its past, or against the norm."""
    figures = episode.figures
    window = duration(figures["length"], unit)
    if episode.shape == GROUP.name:
        return ""
    if episode.shape == BURST:
        earlier = f"at most {figures['most_before']:,}" if figures["most_before"] else "none"
        who = "One" if len(episode.nodes) > 1 else "It"
        return (
            f" {who} had {counted(figures['triangles'], 'triangle')} in a window of {window}, and"
            f" {earlier} in any before."
        )
    return (
        f" In a window of {window} it had {counted(figures['degree'], 'neighbour')} and"
        f" {against_norm(figures['triangles'], round(figures['expected']))}"
    )
