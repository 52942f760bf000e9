"""Find the most surprising run of each key's events.

The keys are each directed pair's records, each sender's first contacts, and each target's records.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.detectors.floods.clock import STRETCH, ActivityClock, Paces
from analysis.detectors.surprise import surprise
from analysis.windows.ordering import SortedStream, times_of
from furl.graph.partitions import Partitions
from furl.runtime.jit import LOOKAHEAD, Array, inline, kernel, prefetch, signed

# A run's events come at over this many times their key's mean rate.
MIN_RATE_RATIO = 10
MIN_RUN_EVENTS = 5
# A target's surprise counts for less, as whoever is in fashion gets many records from many.
_TARGET_WEIGHT = 0.25
_RUN_GROWTH = 1.4  # from one length that is tried to the next
# A key's own moments count as ticks, up to this share of the others'. Or else a long flood would
# be its own norm.
_MAX_OWN_SHARE = 0.02
# Of a longer series only every so many records are taken, so that it fits in memory.
_PART_EVENTS = 1 << 19


class Key(IntEnum):
    """What a run is of."""

    PAIR = 0
    CONTACTS = 1
    TARGET = 2


@dataclass(frozen=True)
class Run:
    """A run from one moment to another, both included, and the other ends of its events."""

    key: Key
    node: int  # the sender or, for that key, the target
    first: int
    last: int
    surprise: float
    partners: Array
    # For a target: which partners sent it enough, and fast enough, to have had a hand in it.
    culprits: Array
    is_thinned: bool


class _Events(NamedTuple):
    """Some series end to end, each in order of time. Series i lies from ``bounds[i]`` on."""

    series: Array
    horizons: Array
    bounds: Array
    others: Array
    moments: Array


class _Key(NamedTuple):
    """One key's events, and what they are measured by."""

    moments: Array
    ticks: Array  # before each moment
    horizon: int
    own: Array  # by event: how many distinct moments the key has had so far


class _Scratch(NamedTuple):
    slots: Array  # by node: 1 + its number among a sender's targets. It is all 0 between senders
    stops: Array  # by that number: the end of the pair's events in ``by_pair``
    by_pair: Array  # moments
    contacts: Array  # by that number: the moment of the first contact
    targets: Array  # and the node
    own: Array


def surprising_runs(
    stream: SortedStream, clock: ActivityClock, paces: Paces, least: float, work: Path
) -> Iterator[Run]:
    """Yield each key's best run, if its surprise is at least so much."""
    fewest = max(math.ceil(least / math.log(clock.ticks + 1)), MIN_RUN_EVENTS - 1)
    counts = paces.counts
    is_quick = paces.briefest <= _longest_stretch(clock.ticks, fewest, least)
    series = np.flatnonzero(is_quick & (counts > fewest))
    if not len(series):
        return
    steps = -(-counts[series].astype(np.int64) // _PART_EVENTS)
    sizes = -(-counts[series].astype(np.int64) // steps)
    parts = ((np.cumsum(sizes) - sizes) // _PART_EVENTS).astype(np.uint16)
    partitions = _partitioned(stream, clock, series, steps, parts, len(counts), work)
    slots = np.zeros(len(counts) // 2, np.int32)
    for part in np.unique(parts).tolist():
        first, stop = np.searchsorted(parts, [part, part + 1]).tolist()
        bounds = np.append(0, np.cumsum(sizes[first:stop]))
        events = _Events(
            series[first:stop],
            paces.horizons[series[first:stop]],
            bounds,
            *np.empty((2, bounds[-1]), np.int32),
        )
        cursors = bounds.copy()
        for _, piece in partitions.pieces(part):
            _fill(piece, first, cursors, events)
        scratch = _Scratch(slots, *np.zeros((5, sizes[first:stop].max() + 1), np.int32))
        found = np.empty((bounds[-1] // fewest + stop - first, 6))
        for place, key, other, *span, nats in found[
            : _search(events, clock.ticks_before, fewest, least, scratch, found)
        ].tolist():
            yield _run(
                events,
                int(place),
                Key(int(key)),
                int(other),
                span,
                nats,
                clock,
                steps[first + int(place)] > 1,
            )
    partitions.spool.path.unlink()


def _longest_stretch(ticks: int, fewest: int, least: float) -> float:
    """Bound the ticks of the briefest stretch in any run with the ``least`` surprise.

    A run of j gaps that spans a share p has a surprise of j·ln(1/p) at most.
    """
    gaps = np.arange(fewest, fewest + 2 * least)
    spans = np.minimum(np.exp(-least / gaps), 1 / MIN_RATE_RATIO) * ticks + gaps + 1
    return float((spans / np.maximum((gaps + 1) // STRETCH - 1, 1)).max())


def _partitioned(
    stream: SortedStream,
    clock: ActivityClock,
    series: Array,
    steps: Array,
    parts: Array,
    all_series: int,
    work: Path,
) -> Partitions:
    """Write the events of some series in parts, as rows of a series' place, a node and a moment."""
    places = np.full(all_series, -1, np.int32)
    places[series] = np.arange(len(series))
    is_wanted = np.packbits(places >= 0, bitorder="little")  # which fits a cache
    seen = np.zeros(len(series), np.int64)

    def events_in(block: Array) -> tuple[Array, Array]:
        rows, times = np.empty((2 * len(block), 3), np.uint32), times_of(block)
        moment = int(np.searchsorted(clock.starts, times[0], "right")) - 1
        used = _select(block, times, clock.starts, moment, is_wanted, places, steps, seen, rows)
        return rows[:used], parts[rows[:used, 0]]

    blocks = map(events_in, stream.blocks())  # in turn, as ``seen`` goes on from block to block
    return Partitions.of_blocks(
        blocks, work / "floods.bin", int(parts[-1]) + 1, lambda both: both, width=3
    )


def _run(
    events: _Events,
    place: int,
    key: Key,
    other: int,
    span: list[float],
    nats: float,
    clock: ActivityClock,
    is_thinned: bool,
) -> Run:
    first, last = map(int, span)
    own = slice(*events.bounds[place : place + 2])
    others, moments = events.others[own], events.moments[own]
    partners = culprits = np.array([other])
    if key is not Key.PAIR:
        start, stop = np.searchsorted(moments, [first, last + 1])
        partners, counts = np.unique(others[start:stop], return_counts=True)
        order = np.argsort(-counts, kind="stable")
        partners, counts = partners[order], counts[order]
        if key is Key.CONTACTS:
            partners = partners[~np.isin(partners, others[:start])]
        else:
            share = (clock.ticks_before[last + 1] - clock.ticks_before[first]) / clock.ticks
            everyone, totals = np.unique(others, return_counts=True)
            usual = min(share, _MAX_OWN_SHARE) * totals[np.searchsorted(everyone, partners)]
            is_culprit = counts >= max(MIN_RUN_EVENTS, counts[0] / MIN_RATE_RATIO)
            is_culprit &= counts > MIN_RATE_RATIO * usual
            culprits = partners[is_culprit & (2 * counts[is_culprit].sum() >= stop - start)]
    return Run(
        key, int(events.series[place]) // 2, first, last, nats, partners, culprits, is_thinned
    )


@kernel
def _select(
    block: Array,
    times: Array,
    starts: Array,
    moment: int,
    is_wanted: Array,
    places: Array,
    steps: Array,
    seen: Array,
    rows: Array,
) -> int:
    used = 0
    for row in range(len(block)):
        while times[row] >= starts[moment + 1]:
            moment += 1
        for end in range(2):
            series = 2 * signed(block[row, end]) + end
            if is_wanted[series >> 3] >> (series & 7) & 1:
                place = places[series]
                if steps[place] == 1 or seen[place] % steps[place] == 0:
                    rows[used, 0], rows[used, 1], rows[used, 2] = place, block[row, 1 - end], moment
                    used += 1
                seen[place] += 1
    return used


@kernel
def _fill(piece: Array, first: int, cursors: Array, events: _Events) -> None:
    for row in range(len(piece)):
        place = signed(piece[row, 0]) - first
        events.others[cursors[place]], events.moments[cursors[place]] = piece[row, 1], piece[row, 2]
        cursors[place] += 1


@kernel
def _search(
    events: _Events, ticks: Array, fewest: int, least: float, scratch: _Scratch, found: Array
) -> int:
    """Write a row for each run: its series' place, its key, a pair's target, two moments, nats."""
    used = 0
    for place in range(len(events.series)):
        own = slice(events.bounds[place], events.bounds[place + 1])
        moments, is_target = events.moments[own], events.series[place] % 2
        pairs = 0 if is_target else _sort_by_pair(events.others[own], moments, scratch)
        for pair in range(-1, pairs):
            if pair >= 0:
                key, of_key = (
                    Key.PAIR,
                    scratch.by_pair[scratch.stops[pair] : scratch.stops[pair + 1]],
                )
            else:
                key, of_key = (
                    (Key.TARGET, moments) if is_target else (Key.CONTACTS, scratch.contacts[:pairs])
                )
            if len(of_key) <= fewest:
                continue
            timed = _Key(of_key, ticks, signed(events.horizons[place]), scratch.own)
            start, stop, nats = _best_run(timed, fewest, least)
            nats *= _TARGET_WEIGHT if is_target else 1
            if nats >= least and (
                key != Key.CONTACTS or _is_past_warm_up(timed, start, stop, len(moments))
            ):
                found[used, 0], found[used, 1], found[used, 2] = (
                    place,
                    key.value,
                    scratch.targets[pair],
                )
                found[used, 3], found[used, 4], found[used, 5] = of_key[start], of_key[stop], nats
                used += 1
    return used


@inline
def _sort_by_pair(others: Array, moments: Array, scratch: _Scratch) -> int:
    """Sort a sender's events by their targets, in the order of first contact, and count those."""
    slots, stops, by_pair, contacts, targets, _ = scratch
    pairs = 0
    for event in range(len(others)):
        prefetch(slots, others[min(event + LOOKAHEAD, len(others) - 1)])
        if not slots[others[event]]:
            contacts[pairs], targets[pairs], stops[pairs] = moments[event], others[event], 0
            pairs += 1
            slots[others[event]] = pairs
        stops[slots[others[event]] - 1] += 1
    for pair in range(1, pairs):
        stops[pair] += stops[pair - 1]
    stops[pairs] = len(others)
    for event in range(len(others) - 1, -1, -1):  # which leaves each stop at its pair's start
        pair = slots[others[event]] - 1
        stops[pair] -= 1
        by_pair[stops[pair]] = moments[event]
    for pair in range(pairs):
        slots[targets[pair]] = 0
    return pairs


@inline
def _share(key: _Key, start: int, stop: int) -> float:
    """Compute the share of its horizon that a key's events from ``start`` to ``stop`` span."""
    moments, ticks, horizon, own = key
    others, own_within = horizon - own[len(moments) - 1], own[stop] - own[start] + 1
    within = ticks[moments[stop] + 1] - ticks[moments[start]] - own_within
    counted = min(own_within, 1 + _MAX_OWN_SHARE * others)
    return (within + counted) / (others + counted)


@inline
def _surprise_of(key: _Key, start: int, stop: int) -> float:
    if not 0 <= start < stop < len(key.moments):
        return 0.0
    share, gaps, all_gaps = _share(key, start, stop), stop - start, len(key.moments) - 1
    return surprise(gaps, all_gaps, share) if gaps > MIN_RATE_RATIO * all_gaps * share else 0.0


@inline
def _best_run(key: _Key, fewest: int, least: float) -> tuple[int, int, float]:
    """Give the first and the last event of a key's most surprising run, and its surprise."""
    moments, ticks, _, own = key
    own[0] = 1
    for event in range(1, len(moments)):
        own[event] = own[event - 1] + (moments[event] != moments[event - 1])
    start, stop, nats, gaps = 0, 0, 0.0, fewest
    while True:
        briefest, fewest_ticks = 0, ticks[-1] + 1
        for first in range(len(moments) - gaps):
            lasted = ticks[moments[first + gaps] + 1] - ticks[moments[first]]
            if lasted < fewest_ticks:
                briefest, fewest_ticks = first, lasted
        tried = _surprise_of(key, briefest, briefest + gaps)
        if tried > nats:
            start, stop, nats = briefest, briefest + gaps, tried
        if gaps == len(moments) - 1:
            break
        gaps = min(math.ceil(gaps * _RUN_GROWTH), len(moments) - 1)
    # Only some lengths were tried, so move either end by a moment for as long as that does better.
    is_moving = nats * _RUN_GROWTH >= least
    while is_moving:
        is_moving = False
        for early, late in ((0, 0), (-1, 0), (0, 1), (1, 0), (0, -1)):
            first = np.searchsorted(own[: len(moments)], own[start] + early)
            last = np.searchsorted(own[: len(moments)], own[stop] + late + 1) - 1
            tried = _surprise_of(key, first, last)
            if tried > nats:
                start, stop, nats, is_moving = first, last, tried, True
    return start, stop, nats


@inline
def _is_past_warm_up(key: _Key, start: int, stop: int, records: int) -> bool:
    """A steady sender meets most of its partners at a log's start, which is no flood.

    So its first contacts must also outpace all of its records, or its first contacts until then.
    """
    share_before = (key.ticks[key.moments[start]] + 1) / key.horizon
    usual = min(records, start / share_before) if start else records
    return stop - start > MIN_RATE_RATIO * usual * _share(key, start, stop)
