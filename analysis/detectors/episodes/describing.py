"""Settle each episode's members, and give it its exact start and end, and a reason."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from analysis.detectors.episodes.reasons import episode_reason
from analysis.detectors.stories.accusers import accusers_of, has_accusations
from analysis.detectors.stories.member_records import MemberRecords
from analysis.findings.finding import Finding
from analysis.findings.matching import FindingIndex, outranks
from analysis.windows.ordering import SortedStream, distinct_links, link_keys, times_of
from analysis.windows.timeline import Timeline
from furl.graph.marks import marked_rows
from furl.graph.rows import Rows, RowSource, Span
from furl.runtime.jit import Array, kernel
from furl.runtime.threads import ordered_map
from furl.wording import Note

# Each episode costs a read of its records, so only the strongest are described and kept.
MAX_EPISODES = 2000
# An episode's span is the shortest stretch of time that has this share of its distinct links.
EPISODE_LINK_SHARE = 0.8
# The span then grows over the records on either side, up to a pause of this share of its length.
_MAX_PAUSE_SHARE = 0.25
# Nodes' marks. Two of the others add up to less than one main node.
_OTHER, _MAIN = 1, 3


def describe_episodes(
    episodes: list[Finding], timeline: Timeline, records: RowSource, node_count: int
) -> tuple[list[Finding], list[Note]]:
    """Date and describe the strongest of some merged episodes, with a note if any are left out."""
    stream, clock = timeline.stream, timeline.clock
    kept = episodes[:MAX_EPISODES]
    marks = np.zeros(node_count, np.uint8)  # scratch space, shared by the episodes
    members = [node for episode in kept if len(episode.nodes) > 1 for node in episode.main_ids]
    ratings = MemberRecords.of(members, records) if members and has_accusations(records) else None
    dated = [_date(episode, stream, ratings, marks, clock.unit) for episode in kept]
    links = [distinct_links(link_keys(rows)) for _, rows in dated]
    all_links = distinct_links(np.concatenate([np.empty(0, np.int64), *links]))
    first_made = _first_times(all_links, timeline.history(), node_count)
    finished = []
    for episode, rows in dated:
        description = episode_reason(
            episode,
            rows,
            existed=first_made[np.searchsorted(all_links, link_keys(rows))] < times_of(rows)[0],
            clock=clock,
            directed=records.has_times or records.has_values,
            whole_history=timeline.has_whole_history,
        )
        finished.append(replace(episode, description=description, figures={"shape": episode.shape}))
    lost_accusers = [old.nodes != new.nodes for old, new in zip(kept, finished, strict=True)]
    finished = _without_twins(finished, lost_accusers)
    if len(episodes) <= MAX_EPISODES:
        return finished, []
    text = f"Only the strongest {MAX_EPISODES:,} of {len(episodes):,} episodes were kept."
    return finished, [Note("episodes left out", text)]


def _date(
    episode: Finding, stream: SortedStream, ratings: MemberRecords | None, marks: Array, unit: str
) -> tuple[Finding, Array]:
    """Give an episode its span, once its accusers are in its periphery. Also gives its timed rows.

    Accusers are judged by the records in its windows, and then by those in its span. As the span
    depends on the members, that is repeated until no more leave.
    """
    if ratings is not None:
        start, stop = episode.figures["rows"]
        windows = Span(stream.time_at(start), stream.time_at(stop - 1), unit)
        episode = _without_accusers(episode, ratings.among(episode.main_ids).during(windows))
    while True:
        rows = _records_in_span(episode, stream, marks)
        span = Span(int(times_of(rows)[0]), int(times_of(rows)[-1]), unit)
        size = len(episode.nodes)
        if ratings is not None:
            episode = _without_accusers(episode, ratings.among(episode.main_ids).during(span))
        if len(episode.nodes) == size:
            return replace(episode, span=span), rows


def _without_accusers(episode: Finding, rows: Rows) -> Finding:
    """Move the main nodes that only accused the others to the end of the periphery."""
    accusers = accusers_of(episode.main_ids, rows)
    name_of = dict(zip(episode.main_ids, episode.nodes, strict=True))
    staying = [node for node in episode.main_ids if node not in accusers]
    leaving = [node for node in episode.main_ids if node in accusers]
    return replace(
        episode,
        nodes=[name_of[node] for node in staying],
        others=episode.others + [name_of[node] for node in leaving],
        ids=staying + episode.other_ids + leaving,
    )


def _without_twins(episodes: list[Finding], lost_accusers: list[bool]) -> list[Finding]:
    """Keep the better of two episodes that are one story now that one has lost its accusers.

    A watch's archive does the same, and a scan must agree with it.
    """
    if not any(lost_accusers):
        return episodes
    index = FindingIndex()
    changed = set()  # of handles
    for episode, is_changed in zip(episodes, lost_accusers, strict=True):
        lead = index.first_covering(episode)
        if lead is not None and (is_changed or lead in changed):
            if not outranks(episode, index.entries[lead]):
                continue
            index.remove(lead)
        for handle in index.covered_by(episode):
            if (is_changed or handle in changed) and outranks(episode, index.entries[handle]):
                index.remove(handle)
        handle = index.add(episode)
        if is_changed:
            changed.add(handle)
    return list(index.entries.values())


def _records_in_span(episode: Finding, stream: SortedStream, marks: Array) -> Array:
    """Select the timed rows from an episode's start to its end.

    Of its records that involve a main node, take the shortest stretch with most of the links, and
    extend that both ways up to a long pause. ``marks`` is all 0, and is left so.
    """
    # As in ``Finding.owns``, the other end of a collective's record is a member too.
    marks[episode.ids], marks[episode.main_ids] = _OTHER, _MAIN
    least = _MAIN + _OTHER if episode.is_collective else _MAIN
    blocks = stream.blocks(*episode.figures["rows"])
    rows = np.concatenate([marked_rows(block, marks, least) for block in blocks])
    marks[episode.ids] = 0
    times = times_of(rows)
    first, last = shortest_stretch(times, link_keys(rows))
    pauses = np.flatnonzero(np.diff(times) > _MAX_PAUSE_SHARE * (times[last] - times[first]))
    start = pauses[pauses < first].max(initial=-1) + 1
    stop = pauses[pauses >= last].min(initial=len(rows)) + 1
    return rows[start:stop]


def shortest_stretch(times: Array, keys: Array) -> tuple[int, int]:
    """Find the shortest stretch of time that has ``EPISODE_LINK_SHARE`` of the distinct links.

    Row i is a record of link ``keys[i]`` at ``times[i]``, in order of time. Returns the stretch's
    first and last row, found with a sliding window.
    """
    distinct, links = np.unique(keys, return_inverse=True)
    needed = math.ceil(EPISODE_LINK_SHARE * len(distinct))
    return _slide(np.ascontiguousarray(times), links, needed, np.zeros(len(distinct), np.int64))


@kernel
def _slide(times: Array, links: Array, needed: int, records_inside: Array) -> tuple[int, int]:
    links_inside = first = 0
    best_first, best_last = 0, len(links) - 1
    for last in range(len(links)):
        links_inside += records_inside[links[last]] == 0
        records_inside[links[last]] += 1
        while links_inside >= needed:
            if times[last] - times[first] < times[best_last] - times[best_first]:
                best_first, best_last = first, last
            records_inside[links[first]] -= 1
            links_inside -= records_inside[links[first]] == 0
            first += 1
    return best_first, best_last


def _first_times(links: Array, history: Iterable[Array], node_count: int) -> Array:
    """Find the time of each link's first record in ``history``. ``links`` are sorted keys."""
    first_times = np.full(len(links), np.iinfo(np.int64).max)
    if not len(links):
        return first_times
    is_end = np.zeros(node_count, np.uint8)
    is_end[links >> 32] = is_end[links & 0xFFFFFFFF] = 1

    def records_of_links(block: Array) -> tuple[Array, Array]:
        rows = marked_rows(block, is_end, least=2)
        keys = link_keys(rows)
        places = np.searchsorted(links, keys).clip(max=len(links) - 1)
        matches = links[places] == keys
        return places[matches], times_of(rows)[matches]

    for places, times in ordered_map(records_of_links, history):
        np.minimum.at(first_times, places, times)
    return first_times
