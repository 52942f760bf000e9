"""Keep a source's records with its run. ``analysis.store.records`` has the format, and reads it."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.reading.record_spool import RecordSpool
from analysis.reading.report import InputReport
from analysis.store.record_texts import TextsWriter, most_bytes
from analysis.store.records import CONTENTS, ROWS, Contents, Layout
from furl.graph.batch import Batch
from furl.graph.rows import Rows
from furl.runtime.arrays import text_sizes, to_arrow
from furl.runtime.jit import Array
from furl.runtime.threads import ordered_map

# Upper bounds on disk, so that the cap is never passed.
NUMBER_BYTES = 8.05  # a pair of endpoints, a time, a value or a row's number
HEADER_BYTES = 2000  # those of records.parquet, and records.json less its lists


class RecordsWriter:
    """Stores a scan's records in order, for as long as they fit in ``cap`` bytes."""

    def __init__(self, folder: Path, cap: int) -> None:
        self._offered = 0  # whether kept or not
        self._kept = 0
        self._folder = folder
        self._cap = cap
        self._texts = TextsWriter(folder)
        self._number_columns = {"ends"}
        self._number_bytes = 0.0
        self._inputs: dict[tuple[str, ...], set[int]] = {}  # those that have some headings

    def add(self, batch: Batch) -> None:
        """Store the texts of as many of a batch's records as fit."""
        # Once one record is dropped, so are all later ones.
        is_full = self._kept < self._offered
        self._offered += batch.size
        if is_full or not batch.size:
            return
        columns = {"time": batch.times, "value": batch.values, "row": batch.further}
        self._number_columns |= {name for name, values in columns.items() if values is not None}
        texts = batch.texts
        sizes = text_sizes(texts, batch.size)
        self._inputs.setdefault(tuple(texts.column_names), set()).add(batch.input)
        kept = self._add_what_fits(texts, sizes)
        while kept < batch.size:
            self._texts.flush()  # compression may leave room for more
            if not (more := self._add_what_fits(texts.slice(kept), sizes[kept:])):
                break
            kept += more

    def finish(self, spool: RecordSpool, reports: Sequence[InputReport]) -> Contents:
        """Write the endpoints, times and values, which are final only once all is read."""
        self._texts.close()
        layouts = []
        for first, headings in self._texts.parts:
            sources = self._inputs[tuple(headings)]
            whole = set.intersection(*(reports[source].parsed_whole for source in sources))
            taken = [place for place, heading in enumerate(headings) if heading in whole]
            layouts.append(Layout(first=first, headings=headings, taken=taken))
        contents = Contents(
            kept=self._kept,
            total=self._offered,
            cap=self._cap,
            has_times=spool.has_times,
            has_values=spool.has_values,
            splits_rows=spool.splits_rows,
            unit=spool.unit,
            layouts=layouts,
        )
        blocks = takewhile(lambda rows: rows.number[0] < self._kept, spool.blocks())
        kept = (rows.take(slice(self._kept - rows.number[0])) for rows in blocks)
        save_numbers(self._folder, contents, kept)
        return contents

    def _add_what_fits(self, texts: pa.Table, sizes: Array) -> int:
        """Store as many of some records as fit even if they do not compress, and count them."""
        room = self._cap - HEADER_BYTES - self._number_bytes - self._texts.most_bytes
        row_bytes = NUMBER_BYTES * len(self._number_columns)
        headings = texts.column_names

        def need(rows: int) -> float:
            return rows * row_bytes + most_bytes(headings, rows, int(sizes[:rows].sum()))

        rows = len(sizes)
        if need(rows) > room:
            rows = bisect_right(range(1, rows), room, key=need)
        if rows:
            self._texts.add(texts.slice(0, rows), sizes[:rows])
            self._kept += rows
            self._number_bytes += rows * row_bytes
        return rows


def save_numbers(folder: Path, contents: Contents, blocks: Iterable[Rows]) -> None:
    """Write every file of the records but their texts."""
    (folder / CONTENTS).write_text(json.dumps(contents, default=vars, ensure_ascii=False), "utf-8")
    if contents.kept:
        _write_numbers(folder / ROWS, contents, blocks)


def _write_numbers(path: Path, contents: Contents, blocks: Iterable[Rows]) -> None:
    """Write the columns of numbers as Parquet, with a row group for each block."""
    types = {"source": pa.uint32(), "target": pa.uint32()}
    if contents.has_times:
        types["time"] = pa.int64()
    if contents.has_values:
        types["value"] = pa.float64()
    if contents.splits_rows:
        types["row"] = pa.int64()
    schema = pa.schema(
        pa.field(name, arrow_type, nullable=False) for name, arrow_type in types.items()
    )

    def table(rows: Rows) -> pa.Table:
        columns = *rows.ends.T, rows.time, rows.value, rows.row
        parts = (values for values in columns if values is not None)
        return pa.Table.from_arrays(
            [to_arrow(values, values.dtype) for values in parts], schema=schema
        )

    options = {"use_dictionary": False, "write_statistics": False, "store_schema": False}
    # With each byte of a number in a stream of its own, the high ones compress to nothing.
    with pq.ParquetWriter(
        path, schema, compression="lz4", use_byte_stream_split=True, **options
    ) as writer:
        for part in filter(len, ordered_map(table, blocks, threads=1)):
            writer.write_table(part)
