"""Tell a run's new records from those that the previous run had.

They are those after its last time. A source also gains records of that very day, records that come
late and records with no times, so where some nodes have gained more, that gain is what counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.detectors.stories.flows import Direction, Flow, Flows, flows_of
from analysis.store.record_totals import RecordTotals
from analysis.store.stored_run import StoredRun
from furl.graph.rows import NO_TIME, RowSource, Span
from furl.graph.spellings import NO_NODE


class Watched(NamedTuple):
    """Some main nodes and others, and the span outside which their records do not count."""

    nodes: Sequence[str]
    others: Sequence[str] = ()
    span: Span | None = None


class Gain(NamedTuple):
    """The flows of some nodes: after the previous run's last record, in all, and in that run."""

    later: Flows | None
    now: Flows | None
    before: Flows | None

    def between(self, *directions: Direction) -> Flow | None:
        """Total their new records in some directions, if there are any."""
        flow = self.later.between(*directions) if self.later else None
        if self.now and self.before:
            now, before = self.now.between(*directions), self.before.between(*directions)
            if now.records - before.records > (flow.records if flow else 0):
                flow = now._replace(
                    records=now.records - before.records,
                    total=now.total - before.total,
                    blank=max(now.blank - before.blank, 0),
                    last=flow.last if flow else None,
                )
        return flow if flow and flow.records else None


class NewRecords:
    """Compares a run, of which ``records`` has every record, with the previous one."""

    def __init__(self, run: StoredRun, records: RowSource | None, previous: StoredRun) -> None:
        self._run, self._records, self._previous = run, records, previous
        kept = previous.kept_records
        self._kept = kept if kept and kept.contents.is_complete else None
        self.since = previous.summary.last_time
        if self.since is None and self._kept and self._kept.has_times:  # an earlier release's run
            self.since = max(RecordTotals.of(self._kept).period, default=None)
        self.count = max(run.summary.records - previous.summary.records, 0)
        self.backdated = 0
        self._period: Span | None = None  # of the present records, if both runs have times
        if records is None or self.since is None or run.summary.last_time is None:
            self.since = None
            return
        first, later = run.summary.last_time, 0
        for rows in records.blocks():
            assert rows.time is not None
            first = int(rows.time.min(where=rows.time != NO_TIME, initial=first))
            later += int((rows.time > self.since).sum())
        self._period = period = Span(first, run.summary.last_time)
        if self._kept:  # a source that drops its oldest records may gain some and not grow
            gained = _count_within(records, period) - _count_within(self._kept, period)
            self.count = max(self.count, gained)
        self.count = max(self.count, later)
        self.backdated = self.count - later

    @property
    def can_be_itemised(self) -> bool:
        """Whether ``gains`` can tell anything."""
        return bool(self._records and (self._period or self._kept))

    def gains(self, watched: Sequence[Watched]) -> list[Gain]:
        """Find what each set of nodes has gained."""
        nothing: Sequence[Flows | None] = [None] * len(watched)
        later = now = before = nothing
        if self._records and self._period and self.since is not None:
            after = Span(self.since + 1, self._period.end)
            later = _flows(self._run, self._records, watched, after)
        if self._records and self._kept:
            now = _flows(self._run, self._records, watched, self._period)
            before = _flows(self._previous, self._kept, watched, self._period)
        return list(map(Gain, later, now, before))


def _count_within(records: RowSource, period: Span) -> int:
    return sum(int((rows.during(period).ends[:, 0] != NO_NODE).sum()) for rows in records.blocks())


def _flows(
    run: StoredRun, records: RowSource, watched: Sequence[Watched], period: Span | None
) -> list[Flows]:
    names = list({name: None for one in watched for name in (*one.nodes, *one.others)})
    spelled = run.respelled(names)
    found = run.graph.ids_of(spelled)
    id_of = {name: found[own] for name, own in zip(names, spelled, strict=True) if own in found}

    def ids(some: Sequence[str]) -> list[int]:
        return [id_of[name] for name in some if name in id_of]

    def within(span: Span | None) -> Span | None:
        if period is None or span is None or span.unit == "record":
            return period
        return Span(max(span.start, period.start), min(span.end, period.end))

    parts = [(ids(one.nodes), ids(one.others)) for one in watched]
    spans = [within(one.span) for one in watched]
    return flows_of(parts, records.blocks(), spans, with_self_loops=False)
