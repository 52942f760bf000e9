"""Go on with a watch that furlscope 1.2 left with a guess at its dates or its decimal mark.

That release stored ``03/04/2024`` and ``1.200`` by a guess. Such a watch goes on by the same guess,
and what it holds is corrected once a cell or an option shows that the guess was wrong.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from analysis.reading.measures.locales import decimal_mark_of, first_in_a_date
from analysis.reading.measures.values import AmountParser
from analysis.reading.options import ReadOptions
from analysis.reading.report import DATE_ORDERS, InputReport
from furl.graph.batch import Batch
from furl.graph.cells import Cells
from furl.graph.journal import Journal
from furl.graph.rows import NO_TIME
from furl.runtime.jit import Array
from furl.timezones import zone_named
from furl.wording import Note

_PARTS = [("day", "month", "year"), ("month", "day", "year"), ("year", "month", "day")]
# The places in an archived record, as it is stored.
_NUMBER, _TIME, _VALUE = 0, 3, 4


@dataclass
class Guesses:
    """The guesses of a watch, each of which is None once it is settled.

    The times from record ``first_dated`` on were read in ``order``, one of ``DATE_ORDERS``.
    ``others`` has the position of each value that the other mark reads otherwise, and that reading.
    """

    order: str | None = None
    first_dated: int = 0
    mark: str | None = None
    others: Array = field(default_factory=lambda: np.empty((0, 2)))

    def stored(self) -> dict[str, Any]:
        """Give all but ``others``, for JSON."""
        return {"order": self.order, "first_dated": self.first_dated, "mark": self.mark}

    def notes(self) -> list[Note]:
        """Say what is still a guess, and how to settle it."""
        texts = {
            "time guessed": self.order and f"Dates are read {self.order}. --time-format",
            "value guessed": self.mark
            and f"The decimal mark is taken to be '{self.mark}'. --decimal",
        }
        ending = "or a later row settles that guess, and what is stored is then corrected."
        return [Note(topic, f"{text} {ending}") for topic, text in texts.items() if text]

    def remember(self, batch: Batch, report: InputReport, journal: Journal) -> None:
        """Keep the other reading of a batch that is about to be added to the journal."""
        if not self.mark or batch.values is None:
            return
        columns = [report.chosen_columns["value"], *report.further_columns.get("value", ())]
        texts = (batch.texts[each.heading or f"column {each.number}"] for each in columns)
        amounts = (AmountParser().look(Cells.of_arrow(text.combine_chunks())) for text in texts)
        others = np.nansum([each.values("," if self.mark == "." else ".") for each in amounts], 0)
        rows = np.flatnonzero((others != batch.values) & ~np.isnan(batch.values))
        self.others = np.vstack([self.others, np.column_stack([journal.stop + rows, others[rows]])])

    def are_disproved_by(self, order: str, mark: str) -> bool:
        """Drop the guesses that a known order or mark confirms. Tells whether any was wrong."""
        self.order = None if order == self.order else self.order
        if mark == self.mark:
            self.mark, self.others = None, self.others[:0]
        return bool((self.order and order in DATE_ORDERS) or (self.mark and mark))

    def correct(self, order: str, mark: str, journal: Journal, archive: Array, zone: str) -> Array:
        """Correct the journal, and give the stored form of the archive corrected."""
        episodes, records = json.loads(archive.tobytes())
        if self.order and order in DATE_ORDERS:
            reorder = partial(_reordered, old=self.order, new=order, zone=zone)
            first, self.order = self.first_dated, None
            if first == 0 and journal.first_time is not None:
                journal.first_time = int(reorder(np.array([journal.first_time]))[0])
            _correct(
                journal,
                records,
                "time",
                lambda numbers, times: np.where(numbers < first, times, reorder(times)),
            )
            spans = [each["span"] for each in episodes]
            spans += filter(None, (each["figures"].get("exact_for") for each in episodes))
            for span in (span for span in spans if not span["unit"]):
                ends = reorder(np.array([span["start"], span["end"]]))
                span["start"], span["end"] = sorted(ends.tolist())
        if self.mark and mark:
            _correct(journal, records, "value", self._other_values)
            self.mark, self.others = None, self.others[:0]
        for episode in episodes:  # whose story has the old totals and durations
            episode["story"], episode["figures"]["has_story"] = "", False
        return np.frombuffer(json.dumps([episodes, records]).encode(), np.uint8)

    def _other_values(self, numbers: Array, values: Array) -> Array:
        positions, others = np.vstack([self.others, [np.inf, np.nan]]).T
        places = np.searchsorted(positions, numbers)
        return np.where(positions[places] == numbers, others[places], values)


def given_by(options: ReadOptions) -> tuple[str, str]:
    """Give the order of dates and the decimal mark that some options state, or "" for either."""
    pattern, locale = options.time_format or "", options.locale
    letters = [char for char in pattern.lower() if char in "dmy"] if "%" in pattern else pattern[:1]
    first = next(iter(letters), first_in_a_date(locale)[0] if locale else "-")
    order = next((order for order in DATE_ORDERS if order.startswith(first)), "")
    return order, options.decimal_mark or (decimal_mark_of(locale) if locale else "")


def _correct(
    journal: Journal, records: list[Any], column: str, corrected: Callable[[Array, Array], Array]
) -> None:
    """Correct a column, by the records' numbers and their cells, in the journal and the archive."""
    if log := journal.columns.get(column):
        journal.rewrite(column, lambda i, j: corrected(np.arange(i, j), log.read(i, j)))
    place = _TIME if column == "time" else _VALUE
    if records:
        numbers, cells = (np.array([record[at] for record in records]) for at in (_NUMBER, place))
        for record, cell in zip(records, corrected(numbers, cells).tolist(), strict=True):
            record[place] = cell


def _reordered(times: Array, old: str, new: str, zone: str) -> Array:
    """Read the dates of some times again in another order. One that then is none stays."""
    import pandas as pd

    wall = pd.to_datetime(times, unit="us", utc=True).tz_convert(zone_named(zone)).tz_localize(None)
    old_parts, new_parts = (_PARTS[DATE_ORDERS.index(order)] for order in (old, new))
    parts = {to: getattr(wall, part) for part, to in zip(old_parts, new_parts, strict=True)}
    if "year first" in (old, new):  # the year had two digits
        parts = {name: part % 100 + 2000 * (name == "year") for name, part in parts.items()}
    dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts), errors="coerce"))
    local = dates + (wall - wall.normalize())
    is_summer = np.ones(len(times), bool)  # of two times that read alike, the earlier
    read = local.tz_localize(zone_named(zone), is_summer, pd.Timedelta("1h")).as_unit("us").asi8
    return np.where(read == NO_TIME, times, read)
