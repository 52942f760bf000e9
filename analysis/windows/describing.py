"""Give each episode its exact start and end, and a reason with exact figures."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from analysis.detection.reasons import against_norm
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, GROUP
from analysis.windows.ordering import SortedStream, times_of
from furl.edges.rows import Span
from furl.runtime.jit import Array
from furl.wording import Note, counted, duration, listed, quoted

# Each episode costs a read of its records, so only the strongest are described and kept.
MAX_EPISODES = 2000
# An episode's span is the shortest stretch of time that has this share of its distinct links.
EPISODE_LINK_SHARE = 0.8
# The span then grows over the records on either side, up to a pause of this share of its length.
_MAX_PAUSE_SHARE = 0.25


def describe_episodes(
    episodes: list[Finding],
    stream: SortedStream,
    history: Iterable[Array],
    node_count: int,
    unit: str,
) -> tuple[list[Finding], list[Note]]:
    """Date and describe the strongest of some merged episodes, with a note if any are left out.

    ``history`` has the timed rows in which to look for links that existed before.
    """
    kept = episodes[:MAX_EPISODES]
    is_main = np.zeros(node_count, np.bool_)  # scratch space, shared by the episodes
    records = [_records_in_span(episode, stream, is_main) for episode in kept]
    links = [np.unique(_link_keys(rows)) for rows in records]
    all_links = np.unique(np.concatenate([np.empty(0, np.int64), *links]))
    first_made = _first_times(all_links, history, node_count)
    finished = []
    for episode, rows, keys in zip(kept, records, links, strict=True):
        start, end = times_of(rows)[[0, -1]].tolist()
        existed = first_made[np.searchsorted(all_links, keys)] < start
        periphery = episode.other_ids
        to_periphery = np.isin(keys >> 32, periphery) | np.isin(keys & 0xFFFFFFFF, periphery)
        description = _links_sentence(
            episode,
            links=int(np.sum(~to_periphery)),
            existed=int(np.sum(existed & ~to_periphery)),
            lasted=duration(end - start, unit),
        )
        if periphery:
            description += (
                f" A periphery of {len(periphery):,} made {to_periphery.sum():,} links with them."
            )
        description += _triangles_sentence(episode, unit)
        finished.append(
            replace(
                episode,
                span=Span(start, end, unit),
                description=description,
                figures={"shape": episode.shape},
            )
        )
    if len(episodes) <= MAX_EPISODES:
        return finished, []
    text = f"Only the strongest {MAX_EPISODES:,} of {len(episodes):,} episodes were kept."
    return finished, [Note("episodes left out", text)]


def _link_keys(rows: Array) -> Array:
    """Pack each row's undirected link into one integer: the lesser id, then the greater."""
    lesser = np.minimum(rows[:, 0], rows[:, 1]).astype(np.int64)
    return lesser << 32 | np.maximum(rows[:, 0], rows[:, 1])


def _records_in_span(episode: Finding, stream: SortedStream, is_main: Array) -> Array:
    """Select the timed rows from an episode's start to its end.

    Of its records that involve a main node, take the shortest stretch with most of the links, and
    extend that both ways up to a long pause. ``is_main`` is all False, and is left so.
    """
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
    first, last = shortest_stretch(times, _link_keys(rows))
    pauses = np.flatnonzero(np.diff(times) > _MAX_PAUSE_SHARE * (times[last] - times[first]))
    start = pauses[pauses < first].max(initial=-1) + 1
    stop = pauses[pauses >= last].min(initial=len(rows)) + 1
    return rows[start:stop]


def shortest_stretch(times: Array, keys: Array) -> tuple[int, int]:
    """Find the shortest stretch of time that has ``EPISODE_LINK_SHARE`` of the distinct links.

    Row i is a record of link ``keys[i]`` at ``times[i]``, in order of time. Returns the stretch's
    first and last row, found with a sliding window.
    """
    distinct, inverse = np.unique(keys, return_inverse=True)
    link_at, time_at = inverse.tolist(), times.tolist()
    needed = math.ceil(EPISODE_LINK_SHARE * len(distinct))
    records_inside = [0] * len(distinct)  # by link
    links_inside = 0
    best_first, best_last = 0, len(link_at) - 1
    first = 0
    for last, link in enumerate(link_at):
        if not records_inside[link]:
            links_inside += 1
        records_inside[link] += 1
        while links_inside >= needed:
            if time_at[last] - time_at[first] < time_at[best_last] - time_at[best_first]:
                best_first, best_last = first, last
            records_inside[link_at[first]] -= 1
            if not records_inside[link_at[first]]:
                links_inside -= 1
            first += 1
    return best_first, best_last


def _first_times(links: Array, history: Iterable[Array], node_count: int) -> Array:
    """Find the time of each link's first record in ``history``. ``links`` are sorted keys."""
    first_times = np.full(len(links), np.iinfo(np.int64).max)
    if not len(links):
        return first_times
    is_end = np.zeros(node_count, np.bool_)
    is_end[links >> 32] = is_end[links & 0xFFFFFFFF] = True
    for block in history:
        rows = block.compress(is_end[block[:, 0]] & is_end[block[:, 1]], axis=0)
        keys = _link_keys(rows)
        places = np.searchsorted(links, keys).clip(max=len(links) - 1)
        matches = links[places] == keys
        np.minimum.at(first_times, places[matches], times_of(rows)[matches])
    return first_times


def _links_sentence(episode: Finding, links: int, existed: int, lasted: str) -> str:
    """Say how many links an episode made, in what time, and how many of them existed before."""
    size = len(episode.nodes)
    if episode.is_collective:
        made = f"{size:,} nodes made {links:,} of their {math.comb(size, 2):,} possible links"
    else:
        names = listed([quoted(name) for name in episode.nodes])
        made = f"{'Nodes' if size > 1 else 'Node'} {names} made {counted(links, 'link')}"
    old_links = f"{existed:,}" if existed else "none"
    return f"{made} in {lasted}; {old_links} existed before."


def _triangles_sentence(episode: Finding, unit: str) -> str:
    """Compare the triangles in an episode's best window with its past, or with the norm."""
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
