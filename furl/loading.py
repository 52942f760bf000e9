"""A source read once and for all: its names in memory, its edges on disk."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from furl.budget import check_nodes
from furl.errors import InputError
from furl.exact.triangles import degrees
from furl.runtime.jit import Array
from furl.methods import Counting, method_named
from furl.edges.names import NameBatch, NameTable
from furl.runtime.progress import Progress
from furl.reading.sources import read_batches
from furl.reading.account import Reading
from furl.edges.repeats import without_repeats
from furl.options import Settings
from furl.edges.spool import Spool
from furl.runtime.threads import ordered_map


@dataclass(frozen=True)
class Intake:
    """What was read and what was dropped: ``records`` is edges, repeats and self-loops together."""

    records: int
    self_loops: int
    repeats: int
    inputs: tuple[Reading, ...]


@dataclass(frozen=True)
class Graph:
    """``edges`` holds each edge once, in order of first arrival.

    ``arrivals`` still has the repeats, and is kept only for the methods that are meant to see them.
    """

    names: pa.LargeStringArray
    degree: Array
    edges: Spool
    arrivals: Spool | None
    intake: Intake


def load_graph(
    source: Any, settings: Settings, folder: Path, progress: Progress, keep_repeats: bool = False
) -> Graph:
    """Parse a source into spools in ``folder``. A node is a name with an edge to another name."""
    readings: list[Reading] = []
    table = NameTable()
    records = 0

    def to_edges(batch: NameBatch) -> Array:
        nonlocal records
        batch = batch.occurring()
        records += len(batch.spans) // 2
        edges = table.edges(batch)
        check_nodes(settings, len(table), table.text_bytes)
        return edges

    check_nodes(settings, 0, 0)
    width = 2 if settings.weight_column is None else 3
    blocks = ordered_map(to_edges, read_batches(source, settings, readings, progress), threads=1)
    arrivals = Spool.write(folder / "arrivals.bin", blocks, width)
    names = table.names()
    table = NameTable()  # frees the hash table; the names' own buffers live on
    if not arrivals.rows:
        found = f"only {records:,} self-loop(s)" if records else "no edges"
        raise InputError(f"{', '.join(r.name for r in readings)}: the input holds {found}.")
    edges = without_repeats(arrivals, folder / "distinct.bin", progress)
    intake = Intake(records, records - arrivals.rows, arrivals.rows - edges.rows, tuple(readings))
    keep_repeats |= method_named(settings.method).counting is not Counting.SIMPLE
    if not keep_repeats and arrivals != edges:
        arrivals.path.unlink()
    return Graph(
        names, degrees(edges, len(names)), edges, arrivals if keep_repeats else None, intake
    )
