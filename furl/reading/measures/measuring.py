"""Fill in each record's time and value, and hold a column to what was asked of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from furl.edges.batch import Batch, Details
from furl.edges.blanks import BLANKS
from furl.edges.cells import Cells
from furl.edges.rows import MISSING
from furl.errors import InputError
from furl.reading.account import OUT_OF_RANGE, SKIP_ADVICE, Reading
from furl.reading.measures.calendar_kernel import read_calendar
from furl.reading.measures.times import Clock
from furl.reading.measures.values import Scale
from furl.reading.options import ReadOptions
from furl.runtime.jit import Array
from furl.wording import quoted


def times_of(details: Details, clock: Clock) -> Array:
    """As ``Clock.read`` gives them, with any time of day added."""
    fields = details.fields
    times = clock.read(details.column(fields.time), fields.headings[fields.time])
    if fields.clock >= 0:
        hours = read_calendar(*details.column(fields.clock))[0]
        times = times + hours * ((times != MISSING) & (hours != MISSING))
    return times


class Measurer:
    """For one input. A column that was named is held to it; one that was detected may be given up.

    Whether it was, and the forms that it settled on, are in the ``Reading`` once all is read.
    """

    def __init__(self, options: ReadOptions, reading: Reading) -> None:
        self._options, self._reading = options, reading
        self._clock, self._scale = Clock(options.time_format or ""), Scale()
        self._named = {
            "time": options.time_column is not None or options.time_format is not None,
            "value": options.value_column is not None,
        }
        self._given_up: set[str] = set()

    def measured(self, batch: Batch) -> Batch:
        """The batch with its times and values, less any bad rows that are to be skipped."""
        self._check_found()
        if (details := batch.details) is None:
            return batch
        fields, bad = details.fields, np.zeros(batch.size, np.bool_)
        if fields.time >= 0 and "time" not in self._given_up:
            times = times_of(details, self._clock)
            bad |= self._bad("time", details, fields.time, times.max(axis=0) == MISSING)
            details = replace(details, times=times)
        if fields.value >= 0 and "value" not in self._given_up:
            values = self._scale.read(details.column(fields.value))
            bad |= self._bad("value", details, fields.value, np.isnan(values[0]))
            details = replace(details, values=values)
        self._record()
        batch = batch._replace(details=details)
        if bad.any():
            self._reading.skip(int(bad.sum()), int(details.lines[bad][-1]))
        if details.times is not None and (self._options.since, self._options.until) != (None, None):
            outside = ~bad & ~self._in_range(details.times)
            self._reading.tally(OUT_OF_RANGE, int(outside.sum()))
            bad |= outside
        return batch.take(~bad) if bad.any() else batch

    def finish(self, siblings: Sequence["Measurer"]) -> None:
        """What this input leaves open, the others of its source may settle."""
        clock, scale = self._clock, self._scale
        orders = {other._clock.form for other in siblings} & {"day first", "month first"}
        if clock.doubtful and len(orders) == 1:
            clock.form = orders.pop()
        elif clock.doubtful and "time" not in self._given_up:
            if self._named["time"]:
                raise self._reading.error(self._doubt())
            self._give_up("time", self._doubt())
        scale.mark = scale.mark or next(filter(None, (other._scale.mark for other in siblings)), "")
        if scale.doubtful and not scale.mark and "value" not in self._given_up:
            number = scale.read(Cells.of([scale.doubtful]))[0, 0]
            self._reading.note(
                f"No value shows the decimal mark, so {quoted(scale.doubtful)} was read as"
                f" {number:g}.",
                topic="decimal mark",
            )
        self._record()

    def _doubt(self) -> str:
        patterns = " or ".join(f"'{pattern}'" for pattern in self._clock.patterns())
        return (
            f"no date shows whether {quoted(self._clock.doubtful)} has its day or its month first."
            f" Say which with --time-format {patterns}."
        )

    def _in_range(self, times: Array) -> Array:
        if not self._clock.form:  # every time so far is blank
            return np.zeros(times.shape[1], np.bool_)
        since, until = (
            otherwise if given is None else self._clock.bound(f"--{name}", str(given))
            for name, otherwise in (("since", MISSING + 1), ("until", -MISSING - 1))
            for given in [getattr(self._options, name)]
        )
        if since >= until:
            raise InputError(
                f"--since {self._options.since} is not before --until {self._options.until},"
                " so the range is empty."
            )
        inside = (times >= since) & (times < until)
        if (inside[0] != inside[1]).any():
            raise self._reading.error(self._doubt())
        return inside[0]

    def _check_found(self) -> None:
        if (option := self._options.time_needed_by) and not self._reading.time:
            advice = ", or use --window-records" * (option == "--window")
            raise self._reading.error(
                f"{option} needs a time column, and none was found. Name it with --time{advice}."
            )
        for role in ("time", "value"):
            if (
                self._named[role]
                and not getattr(self._reading, role)
                and (self._options.details or self._options.named_columns[role] is not None)
            ):
                raise self._reading.error(
                    f"there is no column for --{role}. Name it; the input must be a table,"
                    " such as CSV or Parquet."
                )

    def _bad(self, role: str, details: Details, field: int, unread: Array) -> Array:
        """The rows to leave out, among those whose cell gave no number."""
        if not unread.any():
            return unread
        cells, named = details.column(field), self._named[role]
        if named:  # a record may well have no amount
            bad = unread & ~(cells.blank & (role == "value"))
        else:
            bad = unread & ~cells.blank
            bad[bad] = [cell not in BLANKS for cell in cells.strings(bad)]
        if bad.any() and not (named and self._options.skip_bad_rows):
            row = int(bad.argmax())
            line, kind = (
                int(details.lines[row]),
                "number" if role == "value" else f"time ({self._clock.in_words or 'blank'})",
            )
            problem = f"{quoted(cells.strings([row])[0])} is no {kind}."
            if named:
                advice = " For another form, give --time-format." * (role == "time")
                raise self._reading.error(f"{problem} {SKIP_ADVICE}{advice}", line)
            self._give_up(
                role,
                (
                    f"in {self._reading.unit} {line}, {problem} To use it all the same, give"
                    f" --{role} and --skip-bad-rows."
                ),
            )
            return np.zeros_like(bad)
        self._reading.tally(f"{{:,}} record(s) have no {role}.", int(np.sum(unread & ~bad)))
        return bad

    def _give_up(self, role: str, cause: str) -> None:
        if role == "time" and (option := self._options.time_needed_by):
            raise self._reading.error(
                f"{option} needs the times in {self._reading.time}, but {cause}"
            )
        self._given_up.add(role)
        self._reading.note(
            f"The {role} was not taken from {getattr(self._reading, role)}: {cause}",
            topic=f"{role} column given up",
        )

    def _record(self) -> None:
        self._reading.time_form, self._reading.decimal_mark = self._clock.form, self._scale.mark
        for role in self._given_up:
            self._reading.drop_column(role)
