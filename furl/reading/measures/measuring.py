"""Parse each record's time and value, check them, and keep the records in the chosen range."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from furl.edges.batch import Batch, Details
from furl.edges.blanks import BLANKS
from furl.edges.cells import Cells
from furl.edges.rows import NO_TIME
from furl.errors import InputError
from furl.reading.measures.calendar_kernel import read_calendar
from furl.reading.measures.times import TimeParser
from furl.reading.measures.values import AmountParser
from furl.reading.options import ReadOptions
from furl.reading.report import OUT_OF_RANGE, SKIP_ADVICE, InputReport
from furl.runtime.jit import Array
from furl.wording import quoted


def times_of(details: Details, parser: TimeParser) -> Array:
    """Parse the time column as ``TimeParser.read`` does, and add any column of times of day."""
    fields = details.fields
    times = parser.read(details.column(fields.time), fields.headings[fields.time])
    if fields.time_of_day >= 0:
        time_of_day = read_calendar(*details.column(fields.time_of_day))[0]
        times = times + np.where((times != NO_TIME) & (time_of_day != NO_TIME), time_of_day, 0)
    return times


class TimeValueParser:
    """Parses the times and values of one input, batch by batch.

    A cell that does not parse is an error in a column that the user named. A column that was only
    detected is dropped instead, with a note. Once all is read, the input's report says which were
    kept, and in what form.
    """

    def __init__(self, options: ReadOptions, report: InputReport) -> None:
        self._options = options
        self._report = report
        self._times = TimeParser(form=options.time_format or "")
        self._amounts = AmountParser()
        self._is_named = {
            "time": options.time_column is not None or options.time_format is not None,
            "value": options.value_column is not None,
        }
        self._dropped_roles: set[str] = set()

    def parse(self, batch: Batch) -> Batch:
        """Fill in a batch's times and values, and leave out rows that are bad or out of range."""
        self._check_required_columns()
        if (details := batch.details) is None:
            return batch
        fields = details.fields
        left_out = np.zeros(batch.size, np.bool_)
        if fields.time >= 0 and "time" not in self._dropped_roles:
            times = times_of(details, self._times)
            left_out |= self._bad_rows("time", details, fields.time, times.max(axis=0) == NO_TIME)
            details = replace(details, times=times)
        if fields.value >= 0 and "value" not in self._dropped_roles:
            values = self._amounts.read(details.column(fields.value))
            left_out |= self._bad_rows("value", details, fields.value, np.isnan(values[0]))
            details = replace(details, values=values)
        self._update_report()
        batch = batch._replace(details=details)
        if left_out.any():
            self._report.skip(int(left_out.sum()), int(details.lines[left_out][-1]))
        if details.times is not None and (self._options.since, self._options.until) != (None, None):
            outside = ~left_out & ~self._in_range(details.times)
            self._report.tally(OUT_OF_RANGE, int(outside.sum()))
            left_out |= outside
        return batch.take(~left_out) if left_out.any() else batch

    def finish(self, siblings: Sequence["TimeValueParser"]) -> None:
        """Settle an unknown date order or decimal mark from the source's other inputs."""
        self._settle_date_order(siblings)
        self._settle_decimal_mark(siblings)
        self._update_report()

    def _settle_date_order(self, siblings: Sequence["TimeValueParser"]) -> None:
        if not self._times.ambiguous_cell:
            return
        orders = {other._times.form for other in siblings} & {"day first", "month first"}
        if len(orders) == 1:
            self._times.form = orders.pop()
        elif "time" not in self._dropped_roles:
            if self._is_named["time"]:
                raise self._report.error(self._describe_ambiguous_date())
            self._drop_column("time", self._describe_ambiguous_date())

    def _settle_decimal_mark(self, siblings: Sequence["TimeValueParser"]) -> None:
        amounts = self._amounts
        if not amounts.decimal_mark:
            marks = (other._amounts.decimal_mark for other in siblings)
            amounts.decimal_mark = next(filter(None, marks), "")
        example = amounts.ambiguous_cell
        if example and not amounts.decimal_mark and "value" not in self._dropped_roles:
            number = amounts.read(Cells.of([example]))[0, 0]
            self._report.note(
                f"No value shows the decimal mark, so {quoted(example)} was read as {number:g}.",
                topic="decimal mark",
            )

    def _describe_ambiguous_date(self) -> str:
        patterns = " or ".join(f"'{pattern}'" for pattern in self._times.patterns())
        return (
            f"no date shows whether {quoted(self._times.ambiguous_cell)} has its day or its month"
            f" first. Say which with --time-format {patterns}."
        )

    def _in_range(self, times: Array) -> Array:
        """Mark the rows from ``--since`` up to ``--until``. Both date orders must agree on each."""
        options = self._options
        if not self._times.form:  # every time so far is blank
            return np.zeros(times.shape[1], np.bool_)
        since, until = NO_TIME + 1, -NO_TIME - 1  # every time that is not missing
        if options.since is not None:
            since = self._times.bound("--since", str(options.since))
        if options.until is not None:
            until = self._times.bound("--until", str(options.until))
        if since >= until:
            raise InputError(
                f"--since {options.since} is not before --until {options.until},"
                " so the range is empty."
            )
        inside = (times >= since) & (times < until)
        if (inside[0] != inside[1]).any():
            raise self._report.error(self._describe_ambiguous_date())
        return inside[0]

    def _check_required_columns(self) -> None:
        """Refuse an input that lacks a time or value column that the options ask for."""
        options = self._options
        chosen = self._report.chosen_columns
        if options.time_needed_by and "time" not in chosen:
            advice = ", or use --window-records" if options.time_needed_by == "--window" else ""
            raise self._report.error(
                f"{options.time_needed_by} needs a time column, and none was found. Name it with"
                f" --time{advice}."
            )
        for role in ("time", "value"):
            if (
                self._is_named[role]
                and role not in chosen
                and (options.details or options.named_columns[role] is not None)
            ):
                raise self._report.error(
                    f"there is no column for --{role}. Name it; the input must be a table,"
                    " such as CSV or Parquet."
                )

    def _bad_rows(self, role: str, details: Details, field: int, unparsed: Array) -> Array:
        """Mark the rows to skip among the ``unparsed``. The rest just lack this field."""
        if not unparsed.any():
            return unparsed
        cells = details.column(field)
        is_named = self._is_named[role]
        if not is_named:
            bad = unparsed & ~cells.blank
            bad[bad] = [cell not in BLANKS for cell in cells.strings(bad)]
        elif role == "value":  # a record may well have no amount
            bad = unparsed & ~cells.blank
        else:
            bad = unparsed
        if bad.any() and not (is_named and self._options.skip_bad_rows):
            row = int(bad.argmax())
            self._reject_cell(role, cells.strings([row])[0], int(details.lines[row]))
            return np.zeros_like(bad)
        self._report.tally(f"{{:,}} record(s) have no {role}.", int(np.sum(unparsed & ~bad)))
        return bad

    def _reject_cell(self, role: str, cell: str, line: int) -> None:
        """Stop at a cell that does not parse or, if its column was only detected, drop that."""
        expected = "number" if role == "value" else f"time ({self._times.in_words or 'blank'})"
        problem = f"{quoted(cell)} is no {expected}."
        if self._is_named[role]:
            advice = " For another form, give --time-format." if role == "time" else ""
            raise self._report.error(f"{problem} {SKIP_ADVICE}{advice}", line)
        self._drop_column(
            role,
            f"in {self._report.unit} {line}, {problem} To use it all the same, give --{role} and"
            " --skip-bad-rows.",
        )

    def _drop_column(self, role: str, cause: str) -> None:
        """Stop using a detected column and say why, unless an option cannot do without it."""
        column = self._report.time if role == "time" else self._report.value
        if role == "time" and self._options.time_needed_by:
            raise self._report.error(
                f"{self._options.time_needed_by} needs the times in {column}, but {cause}"
            )
        self._dropped_roles.add(role)
        self._report.note(
            f"The {role} was not taken from {column}: {cause}", topic=f"{role} column dropped"
        )

    def _update_report(self) -> None:
        self._report.time_form = self._times.form
        self._report.decimal_mark = self._amounts.decimal_mark
        for role in self._dropped_roles:
            self._report.drop_column(role)
