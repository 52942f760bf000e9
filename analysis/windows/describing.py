"""Give each episode the start and end of its own records, exact figures and a reason."""

import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from analysis.detection.groups import FEWEST
from analysis.detection.reasons import against_norm
from analysis.detection.results import Episode
from analysis.windows.merging import Sighting, Sightings
from analysis.windows.ordering import Stream, times_of
from furl.edges.rows import Span
from furl.runtime.jit import Array
from furl.wording import counted, duration, listed, quoted

MOST_EPISODES = 2000
# An episode is the shortest stretch with this share of its links, and the records that follow on
# within this share of that stretch.
HEART, _PAUSE = 0.8, 0.25


def described(
    clusters: list[Sightings], stream: Stream, history: Iterable[Array], names: pa.Array, unit: str
) -> tuple[list[Episode], list[str]]:
    """The strongest, and a note if some are left out."""
    kept = clusters[:MOST_EPISODES]
    marks = np.zeros(len(names), np.uint8)
    spans = [_own_records(cluster, stream, marks) for cluster in kept]
    links = [np.unique(_keys(rows)) for rows in spans]
    wanted = np.unique(np.concatenate([np.empty(0, np.int64), *links]))
    firsts = _first_times(wanted, history, marks.view(np.bool_))
    episodes = []
    for cluster, rows, own in zip(kept, spans, links, strict=True):
        lead, (start, end) = cluster.sightings[0], times_of(rows)[[0, -1]].tolist()
        old = firsts[np.searchsorted(wanted, own)] < start
        outer = np.isin(own >> 32, lead.periphery) | np.isin(own & 0xFFFFFFFF, lead.periphery)
        who = [quoted(names[node].as_py()) for node in lead.nodes[:FEWEST]]
        reason = _deeds(
            lead, who, int(np.sum(~outer)), int(np.sum(old & ~outer)), duration(end - start, unit)
        )
        if lead.periphery:
            reason += (
                f" A periphery of {len(lead.periphery):,} made {outer.sum():,} links with them."
            )
        reason += _contrast(lead, duration(lead.length, unit))
        span = Span(start, end, unit)
        episodes.append(Episode(lead.kind, lead.nodes, lead.periphery, span, cluster.score, reason))
    note = f"Only the strongest {MOST_EPISODES:,} of {len(clusters):,} episodes were kept."
    return episodes, [note] * (len(clusters) > MOST_EPISODES)


def _keys(rows: Array) -> Array:
    return np.minimum(rows[:, 0], rows[:, 1]).astype(np.int64) << 32 | np.maximum(
        rows[:, 0], rows[:, 1]
    )


def _own_records(cluster: Sightings, stream: Stream, marks: Array) -> Array:
    """Those among its nodes and periphery, or all those of a few nodes, while it lasted."""
    lead = cluster.sightings[0]
    alike = [own for own in cluster.sightings if own.length == lead.length]
    start, stop = min(own.rows[0] for own in alike), max(own.rows[1] for own in alike)
    blocks = stream.blocks(start, stop)
    marks[lead.periphery], marks[lead.nodes] = 1, 2
    least = 3 if len(lead.nodes) >= FEWEST else 2
    rows = np.concatenate(
        [block[marks[block[:, 0]] + marks[block[:, 1]] >= least] for block in blocks]
    )
    marks[lead.nodes + lead.periphery] = 0
    times = times_of(rows)
    first, last = shortest_stretch(times, _keys(rows))
    breaks = np.flatnonzero(np.diff(times) > _PAUSE * (times[last] - times[first]))
    return rows[
        breaks[breaks < first].max(initial=-1) + 1 : breaks[breaks >= last].min(initial=len(rows))
        + 1
    ]


def shortest_stretch(times: Array, keys: Array) -> tuple[int, int]:
    """The first and last row of the shortest stretch that has most of the distinct links."""
    links, when = np.unique(keys, return_inverse=True)[1].tolist(), times.tolist()
    uses, needed = [0] * (max(links) + 1), math.ceil(HEART * (max(links) + 1))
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


def _deeds(lead: Sighting, who: list[str], links: int, before: int, lasted: str) -> str:
    size = len(lead.nodes)
    made = (
        f"{size:,} nodes made {links:,} of their {math.comb(size, 2):,} possible links"
        if size >= FEWEST
        else f"Node{'s' * (size > 1)} {listed(who)} made {counted(links, 'link')}"
    )
    return f"{made} in {lasted}; {f'{before:,}' if before else 'none'} existed before."


def _contrast(lead: Sighting, window: str) -> str:
    if lead.kind == "group":
        return ""
    if lead.kind == "burst":
        earlier = f"at most {lead.against:,}" if lead.against else "none"
        who = "One" if len(lead.nodes) > 1 else "It"
        return (
            f" {who} had {counted(lead.triangles, 'triangle')} in a window of {window}, and"
            f" {earlier} in any before."
        )
    return (
        f" In a window of {window} it had {counted(lead.degree, 'neighbour')} and"
        f" {against_norm(lead.triangles, lead.against)}"
    )
