"""Copy episodes' records from the journal to the archive, and write both to a run."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.findings.finding import Finding
from analysis.store.record_texts import TextsWriter, most_bytes
from analysis.store.records import Contents, Layout
from analysis.store.records_writer import HEADER_BYTES, NUMBER_BYTES, save_numbers
from analysis.watch.stream.archive import Archive, ArchivedRecord
from analysis.watch.stream.view import StreamView
from furl.graph.cells import PackedRows
from furl.graph.journal import Journal
from furl.graph.rows import NO_TIME, Rows, Span
from furl.runtime.arrays import names_at, text_sizes, to_numpy
from furl.runtime.jit import Array

# The archive is in memory and in every checkpoint, so it is bounded. The strongest episodes'
# records are kept first.
_MAX_RECORDS_PER_EPISODE = 10_000
_MAX_RECORDS = 50_000
_MAX_CELL_BYTES = 10_000_000
# What one archived record is reckoned to take of --keep-records.
_BYTES_PER_RECORD = 200
_NUMBER_BLOCK_ROWS = 1 << 18  # the records in a row group of a snapshot's numbers
# What an archived record's number takes in the list of those.
_LISTED_NUMBER_BYTES = 14


def archive_records(archive: Archive, view: StreamView, cap: int) -> Archive:
    """Copy each episode's own records before the journal drops them, within ``cap`` bytes.

    An episode that spans the whole journal is narrowed to the span of its records.
    """
    if not archive.episodes:
        return Archive()
    dropped = [record for record in archive.records if record.number < view.journal.start]
    id_of = ids_by_name(view.names, _names_in(archive.episodes, dropped))
    members = [id_of[name] for episode in archive.episodes for name in episode.members]
    lookup = _RowsByNode(Rows.joined([_as_rows(dropped, id_of, view), *_touching(members, view)]))
    # Edges that were folded out of the journal have no records left to tell their time.
    can_narrow = view.has_every_record or not view.has_every_edge
    journal_span = view.span

    episodes = list(archive.episodes)
    wanted: dict[int, None] = {}  # the records' numbers, as an ordered set
    for place in sorted(range(len(episodes)), key=lambda place: -abs(episodes[place].score)):
        episode = episodes[place].with_ids(id_of)
        rows = episode.own_records(lookup.touching(episode.ids))
        wanted |= dict.fromkeys(rows.number[:_MAX_RECORDS_PER_EPISODE].tolist())
        if can_narrow and len(rows) and episode.span == journal_span:
            times = rows.window_times(journal_span.unit)
            span = Span(int(times.min()), int(times.max()), journal_span.unit)
            episodes[place] = replace(episodes[place], span=span)

    chosen = list(wanted)[: min(_MAX_RECORDS, cap // _BYTES_PER_RECORD)]
    rows = lookup.rows
    in_journal = rows.take(np.isin(rows.number, chosen) & (rows.number >= view.journal.start))
    # Sizes come first, so that no cells are read that there is no room for.
    size_of = {record.number: len(record.cells.encode()) for record in dropped}
    size_of |= _cell_sizes(in_journal.number, view.journal)
    cell_bytes = np.cumsum([size_of[number] for number in chosen])
    all_bytes = cell_bytes + _BYTES_PER_RECORD * np.arange(1, len(chosen) + 1)
    kept = set(chosen[: np.count_nonzero((cell_bytes <= _MAX_CELL_BYTES) & (all_bytes <= cap))])
    copied = _copied(in_journal.take(np.isin(in_journal.number, list(kept))), view)
    return Archive(episodes, [record for record in dropped if record.number in kept] + copied)


@dataclass(frozen=True, kw_only=True)
class RunRecords(StreamView):
    """A view whose records begin with archived ones, of which some name forgotten nodes."""

    archived: list[ArchivedRecord]
    id_of: dict[str, int]  # of the names in those records, and in the episodes

    @property
    def former(self) -> dict[int, str]:
        """The names that the watch has forgotten, by the ids that they have in the run."""
        return {node: name for name, node in self.id_of.items() if node >= len(self.names)}

    def blocks(self, size: int = _NUMBER_BLOCK_ROWS) -> Iterator[Rows]:
        """Yield the archived records that are older than the journal's, and then those."""
        first = max(self.first_record, self.journal.start)
        yield _as_rows([one for one in self.archived if one.number < first], self.id_of, self)
        yield from super().blocks(size)


def save_records(
    folder: Path,
    view: StreamView,
    episodes: list[Finding],
    archived: list[ArchivedRecord],
    cap: int,
) -> RunRecords:
    """Write the newest records that fit in ``cap`` bytes, after the archived ones, to a snapshot.

    Gives all the records at hand, whether they fit or not.
    """
    journal = view.journal
    newest = _first_that_fits(archived, view, cap)
    earlier = [record for record in archived if record.number < newest]
    id_of = ids_by_name(view.names, _names_in(episodes, earlier))
    records = RunRecords(**vars(view), archived=earlier, id_of=id_of)

    texts = TextsWriter(folder)
    if journal.headings:
        cells = PackedRows.of_rows([record.cells.encode() for record in earlier])
        for table in filter(len, chain([cells.table(journal.headings)], journal.texts(newest))):
            texts.add(table, text_sizes(table, len(table)))
        texts.close()
    contents = Contents(
        kept=len(earlier) + journal.stop - newest,
        total=journal.stop,
        cap=cap,
        has_times=view.has_times,
        has_values=view.has_values,
        splits_rows=view.splits_rows,
        unit=view.unit,
        layouts=[Layout(first, headings, taken=[]) for first, headings in texts.parts],
        newest=newest,
        earlier=[record.number for record in earlier],
    )
    save_numbers(folder, contents, replace(records, first_record=newest).blocks())
    return records


def _first_that_fits(archived: list[ArchivedRecord], view: StreamView, cap: int) -> int:
    """Find the oldest of the journal's records that ``cap`` has room for, beside the archived."""
    journal = view.journal
    numbers = [record.number for record in archived]
    archived_bytes = np.cumsum([0, *(len(record.cells.encode()) for record in archived)])
    row_bytes = NUMBER_BYTES * (1 + view.has_times + view.has_values + view.splits_rows)

    def fits(first: int) -> bool:
        earlier = bisect_left(numbers, first)
        rows = earlier + journal.stop - first
        text_bytes = int(archived_bytes[earlier]) + journal.text_bytes(first)
        size = HEADER_BYTES + earlier * _LISTED_NUMBER_BYTES + rows * row_bytes
        return size + most_bytes(journal.headings, rows, text_bytes) <= cap

    if fits(journal.start):
        return journal.start
    return bisect_left(range(journal.stop), True, lo=journal.start, key=fits)


class _RowsByNode:
    """Records, sorted by each end, so that many sets of nodes can each find theirs quickly."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._orders = [np.argsort(ends, kind="stable") for ends in rows.ends.T]
        self._sorted_ends = [
            ends[order] for ends, order in zip(rows.ends.T, self._orders, strict=True)
        ]

    def touching(self, ids: list[int]) -> Rows:
        """Select those with an end among some ids, in their own order."""
        nodes = np.array(ids, np.uint32)
        places = [
            order[first:stop]
            for order, ends in zip(self._orders, self._sorted_ends, strict=True)
            for first, stop in np.searchsorted(ends, [nodes, nodes + 1]).T.tolist()
        ]
        return self.rows.take(np.unique(np.concatenate(places)))


def _touching(ids: list[int], view: StreamView) -> Iterator[Rows]:
    """Yield the journal's records that have an end among some ids."""
    is_wanted = np.zeros(len(view.names) + 1, np.bool_)  # NO_NODE is clipped to the last place
    is_wanted[[node for node in ids if node < len(view.names)]] = True
    for rows in view.blocks():
        yield rows.take(np.logical_or(*is_wanted.take(rows.ends, mode="clip").T))


def _names_in(episodes: list[Finding], records: list[ArchivedRecord]) -> Iterator[str]:
    yield from (name for episode in episodes for name in episode.members)
    yield from (name for record in records for name in (record.source, record.target))


def ids_by_name(names: pa.LargeStringArray, wanted: Iterable[str]) -> dict[str, int]:
    """Look some names up. Those that are not among the ``names`` get the ids that follow."""
    sought = list(dict.fromkeys(wanted))
    if not sought:
        return {}
    import pyarrow.compute as pc

    nodes = pc.indices_nonzero(pc.is_in(names, pa.array(sought, names.type)))
    id_of = dict(zip(names.take(nodes).to_pylist(), to_numpy(nodes).tolist(), strict=True))
    absent = [name for name in sought if name not in id_of]
    return id_of | {name: node for node, name in enumerate(absent, len(names))}


def _as_rows(records: list[ArchivedRecord], id_of: dict[str, int], view: StreamView) -> Rows:
    ends = [(id_of[record.source], id_of[record.target]) for record in records]
    times = np.array([record.time for record in records], np.int64)
    values = np.array([record.value for record in records], np.float64)
    rows = [record.number if record.row is None else record.row for record in records]
    return Rows(
        number=np.array([record.number for record in records], np.int64),
        ends=np.array(ends, np.uint32).reshape(-1, 2),
        time=times if view.has_times else None,
        value=values if view.has_values else None,
        row=np.array(rows, np.int64) if view.splits_rows else None,
    )


def _cell_sizes(numbers: Array, journal: Journal) -> dict[int, int]:
    """Look up the size of the cells of some of the journal's records, which are in order."""
    sizes: list[int] = []
    for start, stop in journal.ranges():
        first, last = np.searchsorted(numbers, [start, stop])
        if first < last:
            sizes += np.diff(journal.cell_offsets(start, stop))[
                numbers[first:last] - start
            ].tolist()
    return dict(zip(numbers.tolist(), sizes, strict=True))


def _copied(rows: Rows, view: StreamView) -> list[ArchivedRecord]:
    """Copy some of the journal's records, which are in order, with their names and cells."""
    cells = [b""] * len(rows)
    for start, stop in view.journal.cell_ranges():
        first, last = np.searchsorted(rows.number, [start, stop])
        places = rows.number[first:last] - start
        if len(places) and (packed := view.journal.cells(start, stop)):
            cells[first:last] = packed.rows(places)
    columns = (
        rows.number.tolist(),
        names_at(view.names, rows.ends[:, 0]),
        names_at(view.names, rows.ends[:, 1]),
        [int(NO_TIME)] * len(rows) if rows.time is None else rows.time.tolist(),
        [0.0] * len(rows) if rows.value is None else rows.value.tolist(),
        [text.decode(errors="replace") for text in cells],
        [None] * len(rows) if rows.row is None else rows.row.tolist(),
    )
    return [ArchivedRecord(*record) for record in zip(*columns, strict=True)]
