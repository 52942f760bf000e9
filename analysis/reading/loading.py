"""Parse a source, once, into a graph whose edges are spooled on disk."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from analysis.reading.options import ReadOptions
from analysis.reading.record_spool import RecordSpool
from analysis.reading.report import InputReport
from analysis.reading.sources import read_batches
from analysis.reading.two_sides import ask_of_first_records, ask_of_graph
from furl.budget import check_nodes
from furl.errors import InputError
from furl.exact.triangles import degrees
from furl.graph.batch import Batch
from furl.graph.graph import Graph
from furl.graph.merged_names import MergedNames, rounded_ids_note
from furl.graph.name_rules import without_direction_marks
from furl.graph.names import NameTable
from furl.graph.repeats import without_repeats
from furl.graph.spellings import Spellings
from furl.graph.spool import Spool
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map
from furl.wording import Note, listed


@dataclass(frozen=True)
class ReadSummary:
    """What was read from a source, and what was dropped."""

    records: int  # distinct edges, repeats and self-loops together
    self_loops: int
    repeats: int
    inputs: tuple[InputReport, ...]
    naming: tuple[str, ...] = ()  # notes on spellings and blanks
    has_fractions: bool = False  # as in ``NameRules``


def load_graph(
    source: Any,
    options: ReadOptions,
    folder: Path,
    progress: Progress,
    keep_repeats: bool = False,
    spool: RecordSpool | None = None,
) -> tuple[Graph, ReadSummary]:
    """Parse a source into spools in ``folder``. A node is a name with an edge to another name.

    ``keep_repeats`` keeps ``Graph.arrivals``. ``spool`` is also given every record, with its
    direction, time and value.
    """
    reports: list[InputReport] = []
    parsed = _parse(source, options, folder, progress, reports, record_spool=spool)
    parsed = _merge_spellings(parsed, options, folder, reports, record_spool=spool)
    names, arrivals = parsed.names, parsed.edges
    _check_not_empty(parsed, options, reports)
    records = parsed.records - parsed.blank_records
    if options.two_sided is None:
        ask_of_graph(arrivals, names, reports, has_self_loops=records > arrivals.rows)
    edges = without_repeats(arrivals, folder / "distinct.bin", progress)
    read_summary = ReadSummary(
        records=records,
        self_loops=records - arrivals.rows,
        repeats=arrivals.rows - edges.rows,
        inputs=tuple(reports),
        naming=tuple(note.text for note in parsed.notes),
        has_fractions=parsed.has_fractions,
    )
    if not keep_repeats and arrivals != edges:
        arrivals.path.unlink()
    graph = Graph(
        names=names,
        degree=degrees(edges, len(names)),
        edges=edges,
        arrivals=arrivals if keep_repeats else None,
    )
    return graph, read_summary


@dataclass(frozen=True)
class _Parsed:
    """A source's edges in order of arrival, with repeats but without self-loops."""

    edges: Spool
    names: pa.LargeStringArray
    records: int  # all that were read
    blank_records: int = 0  # those left out since an end is a blank
    notes: tuple[Note, ...] = ()
    has_fractions: bool = False


def _parse(
    source: Any,
    options: ReadOptions,
    folder: Path,
    progress: Progress,
    reports: list[InputReport],
    record_spool: RecordSpool | None,
) -> _Parsed:
    """Number the names as they were typed and spool the edges. Each input adds to ``reports``."""
    table = NameTable()
    records = 0

    def to_edges(batch: Batch) -> Array:
        nonlocal records
        batch = batch.without_zero_repeats()
        if options.two_sided is None and not records:
            ask_of_first_records(batch, reports[0])
        records += batch.size
        edges, is_edge = table.edges(batch)
        check_nodes(options.memory_limit, len(table), table.text_bytes)
        if record_spool:
            record_spool.add(batch, edges, is_edge)
        return edges

    check_nodes(options.memory_limit, 0, 0)  # refuse a budget that is too small before reading
    width = 2 if options.weight_column is None else 3
    batches = read_batches(source, options, reports, progress)
    edges = Spool.write(folder / "arrivals.bin", ordered_map(to_edges, batches, threads=1), width)
    return _Parsed(edges=edges, names=table.names(), records=records)


def _merge_spellings(
    typed: _Parsed,
    options: ReadOptions,
    folder: Path,
    reports: list[InputReport],
    record_spool: RecordSpool | None,
) -> _Parsed:
    """Merge each node's spellings and drop blanks, unless names are exact. Refuse rounded ids."""
    if options.exact_names:
        merged_names = MergedNames(typed.edges, typed.names)
    else:
        spellings = Spellings.of(typed.names, bool(options.two_sided))
        typed = replace(typed, names=without_direction_marks(typed.names))
        merged_names = MergedNames.of(typed.edges, typed.names, folder / "respelt.bin", spellings)
    if merged_names.spellings.rounded_id:
        raise reports[0].error(rounded_ids_note(merged_names.spellings.rounded_id).text)
    if merged_names.spool != typed.edges:
        typed.edges.path.unlink()
    if record_spool:
        record_spool.finish(typed.names, merged_names.ids, reports)
    return _Parsed(
        edges=merged_names.spool,
        names=merged_names.names,
        records=typed.records,
        blank_records=merged_names.blank_rows,
        notes=tuple(merged_names.describe()),
        has_fractions=bool(merged_names.spellings.fraction),
    )


def _check_not_empty(parsed: _Parsed, options: ReadOptions, reports: list[InputReport]) -> None:
    """Refuse a source with no edges, and say why it has none."""
    inputs = listed([report.name for report in reports])
    if not parsed.records and (options.since, options.until) != (None, None):
        raise InputError(f"{inputs}: no record lies in the range that --since and --until give.")
    if not parsed.edges.rows:
        content = "no edges"
        if parsed.records:
            content = f"only {parsed.records:,} self-loop(s) or blanks"
        left_out = "".join(f" {count.describe()}" for count in reports[-1].left_out)
        left_out += "".join(f" {each.note_on('changes')}" for each in reports if each.changes)
        raise InputError(f"{inputs}: the input holds {content}.{left_out}")
