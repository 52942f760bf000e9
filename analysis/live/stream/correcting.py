"""Correct what a watch has stored, once later cells or an option show that a guess was wrong."""

from dataclasses import dataclass
from typing import Protocol

from analysis.live.stream.guesses import Retiming, order_given_by
from analysis.live.stream.state import WatchState
from furl.edges.batch import Details
from furl.edges.journal import OTHER_VALUE
from furl.edges.rows import NO_TIME
from furl.reading.measures.locales import decimal_mark_of
from furl.reading.report import DATE_ORDERS, InputReport
from furl.wording import counted


class Listener(Protocol):
    """What must know of a correction."""

    def before_correction(self) -> None:
        """Finish any analysis of the records as they were."""

    def after_correction(self, message: str, retiming: Retiming | None) -> None:
        """Take a sentence on what was corrected, and any change of times."""


@dataclass
class Corrector:
    """Keeps the stored records in the reading that the next ones will have."""

    state: WatchState
    listener: Listener

    def follow_options(self) -> None:
        """Settle the guesses by options that were given on resuming."""
        reading, added = self.state.settings.reading, self.state.added_settings
        order = order_given_by(reading)
        if order is not None and ("time_format" in added or "locale" in added):
            self._use_order(order)
        if reading.locale and "locale" in added:
            self._use_mark(decimal_mark_of(reading.locale))

    def follow_cells(self, details: Details | None, report: InputReport) -> None:
        """Call this with a batch that has just been parsed, before the state takes it."""
        if details and details.times is not None:
            if self.state.journal.by_arrival and (details.times[report.time_row] != NO_TIME).any():
                self._use_own_times()
            if report.time_form in DATE_ORDERS or "time" in report.guesses:
                self._use_order(report.time_row)
            if report.time_form in DATE_ORDERS and details.times.strides[0] == 0:
                self.state.date_guess.readings.clear()  # the rows are one, so the order is proven
        if details and details.values is not None and report.decimal_mark:
            self._use_mark(report.decimal_mark)
            if details.values.strides[0] == 0:
                self.state.journal.columns.pop(OTHER_VALUE, None)

    def _use_own_times(self) -> None:
        self.listener.before_correction()
        self.state.drop_arrival_times()
        self.listener.after_correction(
            "The records now give their times, so windows go by those and no longer by arrival."
            f" That leaves {counted(self.state.records, 'earlier record')} untimed.",
            None,
        )

    def _use_order(self, order: int) -> None:
        state, guess = self.state, self.state.date_guess
        if not guess.readings or order == guess.order:
            return
        self.listener.before_correction()
        retiming = guess.change_to(order, state.records)
        state.retime(retiming)
        self.listener.after_correction(
            f"The dates are {DATE_ORDERS[order]}, so the times of the"
            f" {counted(retiming.stop - retiming.start, 'record')} that were read otherwise have"
            " been corrected. Earlier alerts give the times as they were first read.",
            retiming,
        )

    def _use_mark(self, mark: str) -> None:
        state, row = self.state, int(mark == ",")
        if OTHER_VALUE not in state.journal.columns or row == state.value_row:
            return
        self.listener.before_correction()
        state.journal.swap_values()
        state.archive = state.archive.with_other_values(state.settings.reading.timezone or "")
        state.value_row = row
        self.listener.after_correction(
            f"The decimal mark is the {'comma' if row else 'point'}, so the values that were read"
            " otherwise have been corrected. Earlier alerts give them as they were first read.",
            None,
        )
