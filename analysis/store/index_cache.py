"""Keep the index of a run's records with the run, so that only its first use waits for it."""

import hashlib
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from analysis.store.records import Records
from analysis.store.run_folder import RECORDS_CACHE, restrict
from analysis.store.stored_graph import StoredGraph
from analysis.store.summary import Summary
from analysis.tracing.index import PARTNER_MASK, RecordIndex
from analysis.tracing.indexing import write_index
from furl.errors import InputError
from furl.runtime.heap import release_memory
from furl.runtime.progress import Progress
from furl.runtime.safe_writing import move
from furl.runtime.scratch import scratch_folder

_VERSION = 1
# Fewer records are indexed in a tenth of a second, so their index is not kept.
_MIN_RECORDS_CACHED = 200_000


def open_index(
    records: Records, graph: StoredGraph, summary: Summary, progress: Progress
) -> RecordIndex:
    """Open a run's index, or make it. In a read-only run it lasts only as long as the object."""
    count, run = records.contents.kept, graph.files.run
    if count > PARTNER_MASK:
        raise InputError(f"At most {PARTNER_MASK:,} records can be indexed. Lower --keep-records.")
    identity = _VERSION, sys.byteorder, summary.created, summary.records, summary.edges, count
    cache = run / RECORDS_CACHE
    folder = cache / hashlib.sha256(repr(identity).encode()).hexdigest()[:16]

    def opened(path: Path) -> RecordIndex:
        return RecordIndex(path, records, records.record_numbers)

    def write(path: Path) -> None:
        write_index(
            path,
            records,
            places=records.file_rows,
            count=count,
            node_count=max(summary.nodes, max(graph.former, default=0) + 1),
            names=graph.name_slices(),
            progress=progress,
        )
        release_memory()

    with suppress(OSError, ValueError, IndexError):
        return opened(folder)
    if count < _MIN_RECORDS_CACHED or not os.access(cache if cache.exists() else run, os.W_OK):
        with scratch_folder() as work:
            write(work)
            return opened(work)
    cache.mkdir(mode=0o700, exist_ok=True)
    with FileLock(cache / "lock", mode=0o600):
        with suppress(OSError, ValueError, IndexError):  # another process has just made it
            return opened(folder)
        for outdated in filter(Path.is_dir, cache.iterdir()):
            shutil.rmtree(outdated, ignore_errors=True)
        with scratch_folder(cache) as work:
            write(work)
            move(work, folder)
        restrict(cache, run)
        return opened(folder)
