"""Gather the surprising runs of a log into floods, and say what each one was."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import groupby

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Need, Subject
from analysis.detectors.floods.clock import ActivityClock, clock_and_paces
from analysis.detectors.floods.runs import Key, Run, surprising_runs
from analysis.detectors.stories.flows import MAIN, OTHERS, OUTSIDE, Flow, flows_of
from analysis.detectors.surprise import least_figure, score_of
from analysis.findings.finding import Finding
from analysis.findings.kinds import FLOOD
from analysis.findings.options import score_threshold
from analysis.windows.ordering import times_of
from analysis.windows.resolution import time_resolution
from furl.graph.rows import DAY, NO_TIME, SECOND, Span
from furl.runtime.arrays import names_at
from furl.wording import Clock, Note, counted, quoted

# In nats. Ordinary conversations are beyond chance too, and this leaves out nearly all of them.
_FLAGGED_SURPRISE = 350
# Of more senders no one is the story, and their addresses are often forged. The target then is.
_MAX_SENDERS = 100
_MAX_RUNS = 20_000  # the most surprising
_MAX_FLOODS, _MAX_FLOODS_PER_NODE = 1000, 20
_MAX_OTHERS_LISTED = 1000
# Which records are counted in a flood, and which before it.
_WAYS = {
    Key.PAIR: ((MAIN, OTHERS), (MAIN, OTHERS)),
    Key.CONTACTS: ((MAIN, OUTSIDE), (MAIN, OUTSIDE)),
    Key.TARGET: ((OTHERS, MAIN), (OUTSIDE, MAIN)),
}


@dataclass(frozen=True)
class _Flood:
    """Some runs that are one event. With the key of a target, it is the only main node."""

    key: Key
    main: list[int]
    others: list[int]
    first: int
    last: int
    surprise: float
    is_thinned: bool = False


def _find_floods(subject: Subject, found: Detection) -> Detection:
    stream = subject.stream
    if not len(stream):
        return found.adding(FLOOD, [])
    subject.progress("Finding floods", 0, None)
    clock, paces = clock_and_paces(stream, len(subject.graph.names))
    least = least_figure(subject.min_score, _FLAGGED_SURPRISE)
    runs = surprising_runs(stream, clock, paces, least, subject.work)
    best = heapq.nlargest(_MAX_RUNS, runs, key=lambda run: run.surprise)
    del paces
    # Apart, or a run that is not shown by itself would add its sender to a flood that is.
    shown = least_figure(score_threshold(subject.search.sensitivity), _FLAGGED_SURPRISE)
    floods = _gathered([run for run in best if run.surprise >= shown])
    in_shown = {node for flood in floods for node in (*flood.main, *flood.others[:1])}
    floods += _gathered([run for run in best if run.surprise < shown and run.node not in in_shown])
    floods.sort(key=lambda flood: -flood.surprise)
    notes = []
    if len(best) == _MAX_RUNS or any(flood.surprise >= shown for flood in floods[_MAX_FLOODS:]):
        notes = [
            Note("floods left out", "There are so many floods that only the strongest are shown.")
        ]
    return found.adding(FLOOD, _described(floods[:_MAX_FLOODS], clock, subject), notes)


FLOODS = Detector(
    name="floods", kinds=(FLOOD,), needs=Need.TIMES, find=_find_floods, stands_alone=True
)


def _gathered(runs: list[Run]) -> list[_Flood]:
    """Join the runs on one target at one time, and then those of one sender."""
    on_targets: list[_Flood] = []
    others: list[_Flood] = []
    for run in runs:
        partners = run.partners.tolist()
        flood = _Flood(
            run.key, [run.node], partners, run.first, run.last, run.surprise, run.is_thinned
        )
        if run.key is Key.TARGET and len(run.culprits):
            flood = replace(flood, key=Key.PAIR, main=run.culprits.tolist(), others=[run.node])
        (on_targets if flood.key is Key.PAIR else others).append(flood)
    joined = _joined(on_targets, lambda flood: flood.others[0])
    crowds = [
        replace(flood, key=Key.TARGET, main=flood.others, others=flood.main)
        if len(flood.main) > _MAX_SENDERS
        else flood
        for flood in joined
        if len(flood.main) > 1
    ]
    lone = _joined((flood for flood in joined if len(flood.main) == 1), lambda flood: flood.main[0])
    floods = sorted([*crowds, *lone, *others], key=lambda flood: (flood.main[0], -flood.surprise))
    by_node = groupby(floods, key=lambda flood: flood.main[0])
    return [flood for _, own in by_node for flood in list(own)[:_MAX_FLOODS_PER_NODE]]


def _joined(floods: Iterable[_Flood], node_of: Callable[[_Flood], int]) -> list[_Flood]:
    """Join the floods that have a node in common and overlap in time."""
    groups: list[list[_Flood]] = []
    last = 0
    for flood in sorted(floods, key=lambda flood: (node_of(flood), flood.first)):
        if not groups or node_of(groups[-1][0]) != node_of(flood) or flood.first > last:
            groups.append([])
            last = 0
        groups[-1].append(flood)
        last = max(last, flood.last)
    for group in groups:
        group.sort(key=lambda flood: -flood.surprise)
    return [
        replace(
            group[0],
            main=list(dict.fromkeys(node for flood in group for node in flood.main)),
            others=list(dict.fromkeys(node for flood in group for node in flood.others)),
            first=min(flood.first for flood in group),
            last=max(flood.last for flood in group),
        )
        for group in groups
    ]


def _described(floods: list[_Flood], moments: ActivityClock, subject: Subject) -> list[Finding]:
    """Count each flood's records, and those before it, in one pass over the records."""
    records, stream = subject.records, subject.stream
    assert records is not None
    if not floods:
        return []
    clock = Clock(
        records.unit, time_resolution(map(times_of, stream.blocks()), records.unit), records.zone
    )
    parts = [(one.main, [] if one.key is Key.CONTACTS else one.others) for one in floods]
    parts += [(one.main, one.others if one.key is Key.PAIR else []) for one in floods]
    during = [
        Span(int(moments.starts[one.first]), int(moments.starts[one.last + 1]) - 1)
        for one in floods
    ]
    before = [Span(NO_TIME + 1, span.start - 1) for span in during]
    flows = flows_of(parts, records.blocks(), during + before, with_self_loops=False)
    log_start = stream.without_outliers(0).span[0]
    return [
        _finding(
            flood,
            now.between(_WAYS[flood.key][0]),
            earlier.between(_WAYS[flood.key][1]),
            log_start,
            clock,
            subject,
        )
        for flood, now, earlier in zip(floods, flows, flows[len(floods) :], strict=False)
    ]


def _finding(
    flood: _Flood, flow: Flow, earlier: Flow, log_start: int, clock: Clock, subject: Subject
) -> Finding:
    assert flow.first is not None
    assert flow.last is not None
    assert subject.records is not None
    ids = flood.main + flood.others[:_MAX_OTHERS_LISTED]
    names = names_at(subject.graph.names, ids)
    main, others = names[: len(flood.main)], names[len(flood.main) :]
    worth = f" {flow.worth()}" if subject.records.values_add_up else ""
    what, lasted = f"{flow.counted}{worth}", clock.lasted(flow.first, flow.last)
    many = f"{'at least ' if flood.is_thinned else ''}{counted(len(flood.others), 'node')}"
    if flood.key is Key.TARGET:
        deed = f"Received {what} from {many} in {lasted}"
    elif flood.key is Key.CONTACTS:
        new = "" if flood.is_thinned else " for the first time"
        deed = f"Sent {what} in {lasted}, reaching {many}{new}"
    else:
        who = f"{len(main):,} nodes sent" if main[1:] else "Sent"
        whom = counted(len(flood.others), "node") if others[1:] else quoted(others[0])
        deed = f"{who} {what} to {whom} in {lasted}"
    return Finding(
        kind=FLOOD,
        nodes=main,
        others=others,
        ids=ids,
        score=score_of(flood.surprise, _FLAGGED_SURPRISE),
        description=f"{deed}; {_before_that(earlier, flow.first - log_start, clock)}.",
        figures={
            "records": flow.records,
            "is_to_others": flood.key is Key.PAIR and len(others) == len(flood.others),
            "direction": "received" if flood.key is Key.TARGET else "sent",
        },
        span=Span(flow.first, flow.last, clock.unit),
        basis="window",
    )


def _before_that(earlier: Flow, micros: int, clock: Clock) -> str:
    """Give the records before a flood as a rate, or else with the time in which they came."""
    if micros <= 0:
        return "the records begin with it"
    period, name = (SECOND, clock.unit) if clock.unit else (DAY, "day")
    rate = earlier.records * period / micros
    if rate >= 2 and micros >= 2 * period:
        return f"before that, {round(rate):,} a {name}"
    count = f"{earlier.records:,}" if earlier.records else "none"
    return f"before that, {count} in {clock.window(micros)}"
