"""Keep episodes' records from the journal, and put both in a run."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.detection.groups import FEWEST
from analysis.detection.results import Episode
from analysis.live.stream.archive import Archive, Case, Record
from analysis.live.stream.view import Moment
from analysis.store.records import Contents, Layout
from analysis.store.records_writer import save_newest
from furl.edges.cells import Packed
from furl.edges.rows import MISSING, Rows, Span
from furl.edges.spellings import NO_NODE
from furl.runtime.arrays import names_at, numbers
from furl.runtime.jit import Array

# Of one episode, and of all, the strongest first. A record's cells count as one for each 200 bytes.
_MOST_OF_ONE, _MOST_RECORDS, _RECORD_BYTES = 10_000, 50_000, 200


def with_records(archive: Archive, moment: Moment, cap: int) -> Archive:
    """Copy each case's own records before the journal drops them, and narrow its span to them."""
    if not archive.cases:
        return Archive()
    cases, start = list(archive.cases), moment.journal.start
    old = [record for record in archive.records if record.number < start]
    ids = _ids(moment.names, _names(cases, old))
    marks = np.zeros(len(moment.names) + 1, np.bool_)
    members = [[ids[name] for name in case.nodes + case.periphery] for case in cases]
    marks[[node for own in members for node in own if node < len(moment.names)]] = True
    parts = [_rows(old, ids, moment)]
    for rows in moment.blocks():
        parts.append(rows.take(np.logical_or(*marks.take(rows.ends, mode="clip").T)))
    rows = Rows.joined(parts)
    by_end = [np.argsort(ends, kind="stable") for ends in rows.ends.T]
    sorted_ends = [ends[order] for ends, order in zip(rows.ends.T, by_end, strict=True)]
    wanted: dict[int, None] = {}
    for place in sorted(range(len(cases)), key=lambda place: -abs(cases[place].score)):
        case, nodes = cases[place], np.array(members[place], np.uint32)
        touching = [
            order[first:stop]
            for order, ends in zip(by_end, sorted_ends, strict=True)
            for first, stop in np.searchsorted(ends, [nodes, nodes + 1]).T.tolist()
        ]
        places, ends = np.unique(np.concatenate(touching), return_counts=True)
        places = places[ends >= 1 + (len(nodes) >= FEWEST)]
        times = rows.take(places).clock(case.span.unit)
        inside = (times >= case.span.start) & (times <= case.span.end)
        wanted |= dict.fromkeys(places[inside][:_MOST_OF_ONE].tolist())
        if inside.any() and case.span == moment.span and not (start and moment.whole):
            span = Span(int(times[inside].min()), int(times[inside].max()), case.span.unit)
            cases[place] = replace(case, span=span)
    chosen = np.array(list(wanted)[: min(_MOST_RECORDS, cap // _RECORD_BYTES)], np.int64)
    records = {record.number: record for record in old}
    records |= _copied(rows.take(np.sort(chosen[chosen >= len(old)])), moment)
    kept = [records[number] for number in rows.number[chosen].tolist()]
    fitting = np.cumsum([len(record.cells) for record in kept]) <= _MOST_RECORDS * _RECORD_BYTES
    return Archive(cases, sorted(kept[: fitting.sum()]))


def save_evidence(
    folder: Path,
    cases: list[Case],
    records: list[Record],
    moment: Moment,
    names: pa.LargeStringArray,
    new_ids: Array | None,
    cap: int,
) -> tuple[list[Episode], dict[int, str]]:
    """Store the newest records and the cases' own in a run with some ``names``.

    Gives its episodes, and by id the names that it has only for them.
    """
    journal = moment.journal
    newest = max(journal.start, journal.stop - int(cap / journal.record_bytes))
    earlier = [record for record in records if record.number < newest]
    ids = _ids(names, _names(cases, earlier))
    contents = Contents(
        len(earlier) + journal.stop - newest,
        journal.stop,
        cap,
        moment.has_times,
        moment.has_values,
        moment.unit,
        [Layout(0, journal.headings, [])],
        newest,
        [record.number for record in earlier],
    )

    def parts() -> Iterator[tuple[Rows, Packed | None]]:
        cells = Packed.of_rows([record.cells.encode() for record in earlier])
        yield _rows(earlier, ids, moment), cells if journal.headings else None
        for start, stop in journal.ranges(newest, 1 << 16 if journal.headings else 1 << 18):
            rows = journal.rows(start, stop)
            if new_ids is not None:
                ends = np.append(new_ids, np.uint32(NO_NODE)).take(rows.ends, mode="clip")
                ends[ends.max(axis=1) == NO_NODE] = NO_NODE
                rows = replace(rows, ends=ends)
            yield rows, journal.cells(start, stop)

    save_newest(folder, contents, parts())
    episodes = [
        Episode(
            case.kind,
            [ids[name] for name in case.nodes],
            [ids[name] for name in case.periphery],
            case.span,
            case.score,
            case.reason,
            case.key,
        )
        for case in sorted(cases, key=lambda case: -abs(case.score))
    ]
    return episodes, {node: name for name, node in ids.items() if node >= len(names)}


def _names(cases: list[Case], records: list[Record]) -> Iterator[str]:
    yield from (name for case in cases for name in case.nodes + case.periphery)
    yield from (name for record in records for name in (record.source, record.target))


def _ids(names: pa.LargeStringArray, wanted: Iterable[str]) -> dict[str, int]:
    """Those that are not among the names get the ids that follow."""
    if not (sought := list(dict.fromkeys(wanted))):
        return {}
    import pyarrow.compute as pc

    nodes = pc.indices_nonzero(pc.is_in(names, pa.array(sought, names.type)))
    ids = dict(zip(names.take(nodes).to_pylist(), numbers(nodes).tolist(), strict=True))
    absent = [name for name in sought if name not in ids]
    return ids | {name: node for node, name in enumerate(absent, len(names))}


def _rows(records: list[Record], ids: dict[str, int], moment: Moment) -> Rows:
    ends = [(ids[record.source], ids[record.target]) for record in records]
    return Rows(
        np.array([record.number for record in records], np.int64),
        np.array(ends, np.uint32).reshape(-1, 2),
        np.array([record.time for record in records], np.int64) if moment.has_times else None,
        np.array([record.value for record in records], np.float64) if moment.has_values else None,
    )


def _copied(rows: Rows, moment: Moment) -> dict[int, Record]:
    """Some of the journal's records, in order, by their places in the stream."""
    cells = [b""] * len(rows)
    for start, stop in moment.journal.ranges(rows=1 << 14) if moment.journal.headings else ():
        first, last = np.searchsorted(rows.number, [start, stop])
        if last > first and (packed := moment.journal.cells(start, stop)):
            cells[first:last] = packed.rows(rows.number[first:last] - start)
    columns = (
        rows.number.tolist(),
        *(names_at(moment.names, ends) for ends in rows.ends.T),
        [int(MISSING)] * len(rows) if rows.time is None else rows.time.tolist(),
        [0.0] * len(rows) if rows.value is None else rows.value.tolist(),
        [own.decode(errors="replace") for own in cells],
    )
    return {record[0]: Record(*record) for record in zip(*columns, strict=True)}
