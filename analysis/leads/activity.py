"""What each node did, by its records: how many, with whom, for how much and at what pace.

A record has an *entry* at each of its two ends, so that a node's figures come from its own entries
alone. A row that gave several records counts once in all but the figures of partners. No figure
depends on a name, an id or an absolute time.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.leads.graph import LeadGraph
from furl.graph.partitions import Partitions, part_count
from furl.graph.rows import NO_TIME, Rows, RowSource, is_first_of_row
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map

Columns = dict[str, Array]
"""Figures by name, each with a number for every node of some list. NaN is "does not apply"."""

# An entry's ``end`` is twice its node's id, plus this.
_SENT, _RECEIVED = 0, 1
# Records are turned into entries this many at a time, which takes 3 MB.
_SLICE_ROWS = 1 << 16
# A sum or a square of larger values could overflow.
_MAX_VALUE = 1e150


def activity_by_range(
    graph: LeadGraph, records: RowSource, work: Path, progress: Progress
) -> Iterator[Columns]:
    """Yield every node's figures, a range of ids at a time. Entries wait on disk, in ``work``."""

    def slices(stage: str) -> Iterator[Rows]:
        done = 0
        for rows in records.blocks():
            done += len(rows)
            progress(stage, done, graph.record_count)
            if rows.ends.max(initial=0) >= graph.node_count:  # a watch has forgotten some
                rows = rows.take(rows.ends.max(axis=1) < graph.node_count)
            for start in range(0, len(rows), _SLICE_ROWS):
                yield rows.take(slice(start, start + _SLICE_ROWS))

    first_nodes = _even_ranges(slices("Counting records by node"), graph.node_count)
    parts = len(first_nodes) - 1
    part_of = np.repeat(np.arange(parts, dtype=np.uint16), np.diff(first_nodes))
    entry_type = _entry_type(records)

    def entries_with_parts(rows: Rows) -> tuple[Array, Array]:
        entries = _entries_of(rows, entry_type)
        return entries.view(np.uint32).reshape(len(entries), -1), part_of.take(entries["end"] >> 1)

    partitions = Partitions.of_blocks(
        slices("Sorting records by node"),
        work / "entries",
        parts,
        entries_with_parts,
        width=entry_type.itemsize // 4,
    )

    release_memory()

    def figures(part: int) -> Columns:
        pieces = [piece.view(entry_type).ravel() for _, piece in partitions.pieces(part)]
        entries = np.concatenate([np.empty(0, entry_type), *pieces])
        first, stop = first_nodes[part : part + 2]
        return _figures(entries, (entries["end"] >> 1).astype(np.int64) - first, stop - first)

    for part, columns in enumerate(ordered_map(figures, range(parts))):
        progress("Describing nodes", part + 1, parts)
        yield columns
    partitions.spool.path.unlink()


def _even_ranges(slices: Iterator[Rows], node_count: int) -> Array:
    """Cut the ids into ranges with about as many entries each. Gives their bounds."""
    sizes = np.ones(node_count, np.int64)  # a node takes room even if it has no entry
    for rows in slices:
        np.add.at(sizes, rows.ends.ravel(), 1)
    np.cumsum(sizes, out=sizes)
    cuts = np.linspace(0, sizes[-1], part_count(int(sizes[-1])) + 1)
    return np.unique(np.searchsorted(sizes, cuts, "right"))


def _entry_type(records: RowSource) -> np.dtype:
    fields = [("end", "u4"), ("partner", "u4")]
    if records.has_times:
        fields.append(("time", "i8"))
    if records.has_values:
        fields.append(("value", "f8"))
    if records.splits_rows:
        fields.append(("row", "i8"))
    return np.dtype(fields)


def _entries_of(rows: Rows, entry_type: np.dtype) -> Array:
    entries = np.empty((2, len(rows)), entry_type)
    for direction in (_SENT, _RECEIVED):
        entries["end"][direction] = 2 * rows.ends[:, direction] + direction
        entries["partner"][direction] = rows.ends[:, 1 - direction]
    if rows.time is not None:
        entries["time"] = rows.time
    if rows.value is not None:
        entries["value"] = rows.value.clip(-_MAX_VALUE, _MAX_VALUE)
    if rows.row is not None:
        entries["row"] = rows.row
    return entries.ravel()


def _figures(entries: Array, places: Array, count: int) -> Columns:
    """Work out ``count`` nodes' figures. ``places`` says which of them each entry belongs to."""
    fields = entries.dtype.names or ()
    directions = entries["end"] & 1
    slots = 2 * places + directions
    is_loop = entries["end"] >> 1 == entries["partner"]
    # A row counts once in each direction, and once in time, even if it goes both ways.
    once: Array | slice = slice(None)
    once_in_time = ~(is_loop & (directions == _RECEIVED))
    if "row" in fields:
        once, once_in_time = (is_first_of_row(entries["row"], keys) for keys in (slots, places))
    sent, received = np.bincount(slots[once], minlength=2 * count).reshape(-1, 2).T
    with np.errstate(invalid="ignore"):  # 0 / 0 is NaN, as it should be
        columns = {"sent": sent, "received": received, "sent_share": sent / (sent + received)}
        links = (places << 33 | entries["partner"].astype(np.int64) << 1 | directions)[~is_loop]
        columns |= _partner_figures(links, count)
        if "value" in fields:
            columns |= _value_figures(slots[once], entries["value"][once], count)
        if "time" in fields:
            is_timed = (entries["time"] != NO_TIME) & once_in_time
            columns |= _time_figures(places[is_timed], entries["time"][is_timed], count)
    return columns


def _partner_figures(links: Array, count: int) -> Columns:
    """Count partners by direction. A link packs a place, a partner and a direction in 64 bits."""
    links = np.sort(links)
    distinct = links[np.diff(links, prepend=-1) != 0]
    places = distinct >> 33
    targets, sources = (
        np.bincount(2 * places + (distinct & 1), minlength=2 * count).reshape(-1, 2).T
    )
    mutual = np.bincount(places[1:][np.diff(distinct >> 1) == 0], minlength=count)
    partners = targets + sources - mutual
    return {
        "targets": targets,
        "sources": sources,
        "reciprocity": mutual / partners,
        "records_per_link": np.bincount(links >> 33, minlength=count) / partners,
    }


def _value_figures(slots: Array, values: Array, count: int) -> Columns:
    """Sum up the values by node and direction. A blank value is left out."""
    is_given = ~np.isnan(values)
    slots, values = slots[is_given], values[is_given]
    given = np.bincount(slots, minlength=2 * count)
    total = np.bincount(slots, values, 2 * count)
    least, greatest = np.full(2 * count, np.inf), np.full(2 * count, -np.inf)
    np.minimum.at(least, slots, values)
    np.maximum.at(greatest, slots, values)
    by_slot = {
        "total": total,
        "mean": total / given,
        "least": least,
        "greatest": greatest,
        "negative": np.bincount(slots[values < 0], minlength=2 * count) / given,
    }
    return {
        f"{name}_{word}": np.where(given > 0, figure, np.nan)[direction::2]
        for name, figure in by_slot.items()
        for word, direction in (("sent", _SENT), ("received", _RECEIVED))
    }


def _time_figures(places: Array, times: Array, count: int) -> Columns:
    """Describe the gaps between a node's records, in microseconds.

    Burstiness is (σ − μ) / (σ + μ) of the gaps, after Goh and Barabási: −1 for clockwork, 0 for a
    Poisson process, and near 1 for bursts.
    """
    order = np.argsort(times)
    # numpy sorts 16-bit numbers by radix, which is several times quicker.
    order = order[np.argsort(places[order].astype(np.min_scalar_type(count)), kind="stable")]
    places, times = places[order], times[order]
    is_gap = np.diff(places) == 0
    gap_places, gaps = places[1:][is_gap], np.diff(times)[is_gap].astype(np.float64)
    gap_count = np.bincount(gap_places, minlength=count)
    span = np.bincount(gap_places, gaps, count)
    mean = span / gap_count
    deviation = np.sqrt(np.bincount(gap_places, (gaps - mean[gap_places]) ** 2, count) / gap_count)
    return {
        "span": np.where(np.bincount(places, minlength=count) > 0, span, np.nan),
        "mean_gap": mean,
        "burstiness": np.where(gap_count > 1, (deviation - mean) / (deviation + mean), np.nan),
    }
