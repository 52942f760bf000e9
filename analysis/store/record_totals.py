"""What a run's records come to as a whole."""

from dataclasses import dataclass

import numpy as np

from analysis.store.records import Records
from furl.graph.rows import NO_TIME, Rows, Span
from furl.wording import counted, total_of

_LARGEST = 100


@dataclass(frozen=True)
class RecordTotals:
    """A sentence on the records' period, count and value, and the ``largest``, largest first."""

    in_words: str
    largest: Rows
    period: tuple[int, ...]  # their first time and their last, if they have any

    @classmethod
    def of(cls, records: Records) -> "RecordTotals":
        """Go through the records once, if they have times or values."""
        count = blanks = 0
        total, last_row, times, largest = 0.0, -1, [], [Rows(np.arange(0), np.empty((0, 2), int))]
        is_plain = not (records.has_times or records.has_values or records.splits_rows)
        for rows in () if is_plain else filter(len, records.blocks()):
            if rows.row is not None:  # a row's records may lie in two blocks
                is_first, last_row = np.diff(rows.row, prepend=last_row) != 0, rows.row[-1]
                rows = rows.take(is_first)
            count += len(rows)
            if rows.time is not None and len(given := rows.time[rows.time != NO_TIME]):
                times += [int(given.min()), int(given.max())]
            if rows.value is not None and len(rows):
                total += np.nansum(rows.value)
                blanks += int(np.isnan(rows.value).sum())
                most = min(_LARGEST, len(rows))
                largest.append(rows.take(np.argpartition(-rows.value, most - 1)[:most]))
        text = counted(records.contents.kept if is_plain else count, records.noun)
        text += "" if records.contents.is_complete else " were kept"
        if times:
            text += f", {Span(min(times), max(times), records.unit).in_words(records.zone)}"
        if records.values_add_up:
            text += f", with a total of {total_of(total, count, blanks)}"
        rows = Rows.joined(largest[1:] or largest)
        if rows.value is not None:
            rows = rows.take(np.lexsort((rows.number, -rows.value))[:_LARGEST])
        return cls(text, rows, (min(times), max(times)) if times else ())
