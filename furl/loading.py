"""Read a source once and for all, into a graph."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from furl.budget import check_nodes
from furl.edges.batch import Batch
from furl.edges.graph import Graph
from furl.edges.names import NameTable
from furl.edges.repeats import without_repeats
from furl.edges.respelling import Respelt, rounded_ids_note
from furl.edges.spool import Spool
from furl.errors import InputError
from furl.exact.triangles import degrees
from furl.reading.account import Reading
from furl.reading.options import ReadOptions
from furl.reading.sources import read_batches
from furl.record_spool import RecordSpool
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.threads import ordered_map
from furl.wording import listed


@dataclass(frozen=True)
class Intake:
    """What was read and what was dropped: ``records`` is edges, repeats and self-loops together."""

    records: int
    self_loops: int
    repeats: int
    inputs: tuple[Reading, ...]
    naming: tuple[str, ...] = ()  # notes on spellings and blanks


def load_graph(
    source: Any,
    options: ReadOptions,
    folder: Path,
    progress: Progress,
    keep_repeats: bool = False,
    spool: RecordSpool | None = None,
) -> tuple[Graph, Intake]:
    """Parse a source into spools in ``folder``. A node is a name with an edge to another name.

    ``spool`` is also given every record, with its direction, time and value.
    """
    readings: list[Reading] = []
    table = NameTable()
    records = 0

    def to_edges(item: tuple[Batch, int]) -> Array:
        nonlocal records
        batch = item[0].occurring()
        records += batch.size
        edges, is_edge = table.edges(batch)
        check_nodes(options.memory_limit, len(table), table.text_bytes)
        if spool:
            spool.add(batch, edges, is_edge, item[1])
        return edges

    check_nodes(options.memory_limit, 0, 0)
    width = 2 if options.weight_column is None else 3
    batches = (
        (batch, len(readings) - 1) for batch in read_batches(source, options, readings, progress)
    )
    arrivals = Spool.write(
        folder / "arrivals.bin", ordered_map(to_edges, batches, threads=1), width
    )
    typed = table.names()
    table = NameTable()  # frees the hash table; the names' own buffers live on
    named = (
        Respelt(arrivals, typed)
        if options.exact_names
        else Respelt.of(arrivals, typed, folder / "respelt.bin")
    )
    if named.spellings.rounded_id:
        raise readings[0].error(rounded_ids_note(named.spellings.rounded_id).text)
    if named.spool != arrivals:
        arrivals.path.unlink()
    if spool:
        spool.settle(typed, named.ids, readings)
    arrivals, names, blanks = named.spool, named.names, named.blank_rows
    notes = [note.text for note in named.describe()]
    del typed, named
    if not records and (options.since, options.until) != (None, None):
        raise InputError(
            f"{listed([r.name for r in readings])}: no record lies in the range that --since"
            " and --until give."
        )
    if not arrivals.rows:
        found = f"only {records:,} self-loop(s) or blanks" if records else "no edges"
        raise InputError(f"{listed([r.name for r in readings])}: the input holds {found}.")
    edges = without_repeats(arrivals, folder / "distinct.bin", progress)
    loops, repeats = records - blanks - arrivals.rows, arrivals.rows - edges.rows
    intake = Intake(records - blanks, loops, repeats, tuple(readings), tuple(notes))
    if not keep_repeats and arrivals != edges:
        arrivals.path.unlink()
    return Graph(
        names, degrees(edges, len(names)), edges, arrivals if keep_repeats else None
    ), intake
