"""A trace: every record on a path in time order from some nodes, and how much of it is theirs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.tracing.index import RecordIndex
from analysis.tracing.walk import Scope, Walk
from furl.graph.rows import NO_TIME, Rows
from furl.runtime.jit import Array, kernel
from furl.wording import counted

MAX_RECORDS = 1_000_000
# To say what is traced, all the records of the nodes that pass it on are read.
_MAX_BALANCE_ENTRIES = 3_000_000


@dataclass(frozen=True, kw_only=True)
class Trace:
    """Records by time and then by ``hop``. ``traced`` is NaN where it cannot be said.

    ``stops`` are the nodes that were reached and not left. ``limits`` say why it may be partial,
    and ``notes`` what else to know of it.
    """

    rows: Rows
    hop: Array
    traced: Array
    stops: Array
    limits: list[str]
    notes: list[str]


def trace(
    index: RecordIndex,
    starts: Array,
    scope: Scope,
    *,
    backward: bool,
    hops: int | None,
    is_stop: Callable[[Array], Array],
) -> Trace:
    """Trace from some ids. ``is_stop`` marks, among any others, those that are not to be left."""
    walk = Walk(index, starts, scope, backward=backward)
    by_hop, stops, limits = [index.touching([])], [starts[:0]], []
    room = MAX_RECORDS
    while len(walk.frontier) and len(by_hop) - 1 != hops:
        chunks = []
        for rows, _ in walk.hop():
            chunks.append(rows)
            if (room := room - len(rows)) < 0:
                break
        if room < 0:
            limits.append(
                f"The trace stops after {counted(len(by_hop) - 1, 'hop')}, as the next would take"
                f" it past {MAX_RECORDS:,} records. Narrow it by period or amount."
            )
            break
        by_hop.append(Rows.joined(chunks))
        stops.append(walk.frontier[is_stopped := is_stop(walk.frontier)])
        walk.stop_at(is_stopped)
    rows, hop = Rows.joined(by_hop), np.repeat(np.arange(len(by_hop)), list(map(len, by_hop)))
    order = _by_time_and_turn(rows, hop)
    rows, hop = rows.take(order), hop[order]
    traced, why_blank = np.full(len(rows), np.nan), ""
    if rows.value is not None and not backward:
        why_blank = _fill_traced(index, starts, rows, hop, traced)
    notes = [f"What part is traced cannot be said, as {why_blank}."] if why_blank else []
    if rows.time is None:
        notes.append("These records have no times, so the trace follows their direction alone.")
    elif blank := _untimed(index, starts, rows, backward):
        limits.append(f"It leaves out {counted(blank, 'record')} of these nodes with no time.")
    stopped = np.unique(np.concatenate(stops))
    return Trace(rows=rows, hop=hop, traced=traced, stops=stopped, limits=limits, notes=notes)


def _untimed(index: RecordIndex, starts: Array, rows: Rows, backward: bool) -> int:
    nodes = np.union1d(starts, rows.ends)
    return sum(map(len, index.chunks(nodes, int(backward), last=NO_TIME)))


def _by_time_and_turn(rows: Rows, turn: Array) -> Array:
    return np.lexsort((rows.number, turn, *([] if rows.time is None else [rows.time])))


def _fill_traced(index: RecordIndex, starts: Array, rows: Rows, hop: Array, traced: Array) -> str:
    """Apply the proportional rule to a trace's records, or else say why it does not apply."""
    if not index.records.values_add_up:
        return "the amounts are in several currencies"
    if rows.row is not None:
        return "a row's amount is not shared out among its targets"
    relays = np.setdiff1d(rows.ends[:, 0], starts).astype(np.int64)
    if index.size(relays) > _MAX_BALANCE_ENTRIES:
        return f"its nodes have over {_MAX_BALANCE_ENTRIES:,} records. Stop at the hubs"
    others = Rows.joined(list(index.chunks_touching(relays)))
    others = others.take(~np.isin(others.number, rows.number))
    if others.time is not None:
        others = others.take(others.time != NO_TIME)
    # Within an instant, other money arrives before the trace's records, and leaves after them.
    turns = np.where(np.isin(others.ends[:, 1], relays), 0, hop.max(initial=0) + 1)
    both = Rows.joined([rows, others])
    assert both.value is not None
    if (both.value < 0).any():
        return "some amounts are negative"
    nodes, ends = np.unique(both.ends, return_inverse=True)
    order = _by_time_and_turn(both, np.append(hop, turns))
    held = np.zeros((len(nodes), 2))
    _haircut(order, ends.reshape(-1, 2), both.value, np.isin(nodes, starts), held, traced)
    return ""


@kernel
def _haircut(
    order: Array, ends: Array, values: Array, is_start: Array, held: Array, traced: Array
) -> None:
    """Pass values on in order. A node ``held`` an amount, and the traced part of that.

    The trace's records are the first. Any other takes its share away, and brings nothing traced.
    """
    for record in order:
        source, target, value = ends[record, 0], ends[record, 1], values[record]
        if np.isnan(value):
            continue
        part = value
        if value and not is_start[source]:
            part = value * min(held[source, 1] / max(held[source, 0], value), 1.0)
        if record < len(traced):
            traced[record] = part
        if source != target:
            held[source, 0] = max(held[source, 0] - value, 0.0)
            held[source, 1] = max(held[source, 1] - part, 0.0)
            held[target, 0] += value
            held[target, 1] += part if record < len(traced) else 0.0
