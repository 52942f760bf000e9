"""Parse each record's time and value, check them, and keep the records in the chosen range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from furl.edges.batch import Batch, Details
from furl.edges.rows import NO_TIME
from furl.errors import InputError
from furl.reading.measures.gaps import Parsed
from furl.reading.measures.time_column import TimeColumn
from furl.reading.measures.value_column import ValueColumn
from furl.reading.options import ReadOptions
from furl.reading.report import DATE_ORDERS, OUT_OF_RANGE, SKIP_ADVICE, InputReport
from furl.runtime.jit import Array
from furl.wording import Note, counted, quoted

Column = TimeColumn | ValueColumn
# If times are needed, a run stops once this many are unreadable and none is not.
_MAX_ONLY_UNREADABLE = 100
_BEFORE_THE_START = "{:,} record(s) from before --start-at were left out."
_STARTED = "started"  # a key of ``state``


class _Sample(NamedTuple):
    """One record: its ends and, for its time and its value, its cells and how they read."""

    ends: tuple[str, str]
    measures: dict[Column, tuple[list[str], Array]]


class TimeValueParser:
    """Parses the times and values of one input, batch by batch, and keeps its report up to date.

    A cell that does not parse is an error in a column that the user named. In a column that was
    only detected, it costs its record just that time or value. ``saved`` is what ``state`` gave
    before a watch was stopped; it is empty for a new watch, and None for a finished input.
    """

    def __init__(
        self, options: ReadOptions, report: InputReport, saved: dict[str, list[str]] | None = None
    ) -> None:
        self._saved = saved or {}
        self._batches = 0
        # The ranges of a stream's times and values are only of what this parser has been given.
        self._scope = "" if saved is None else "Since the restart" if saved else "So far"
        self._has_started = (
            _STARTED in self._saved
        )  # whether a record was at ``--start-at`` or past
        self._options = options
        self._report = report
        self._times: TimeColumn | None = None
        self._values: ValueColumn | None = None
        self._sample: _Sample | None = None
        self._earlier_units = report.value_units  # those of a stream, before it was resumed

    def parse(self, batch: Batch) -> Batch:
        """Fill in a batch's times and values, and leave out rows that are bad or out of range."""
        self._check_required_columns()
        if self._options.targets and not (batch.details and batch.details.fields.targets):
            raise self._report.error("--targets needs a table, such as CSV or Parquet.")
        parsed: dict[Column, Parsed] = {}
        kept = np.ones(batch.size, np.bool_)
        if (details := batch.details) is not None:
            self._report.fields = details.fields
            parsed = {column: column.parse(details) for column in self._columns_of(details)}
            kept = self._without_bad_rows(parsed, details.lines)
            for column, cells in parsed.items():
                column.gaps.see(cells, details.lines, kept)
                if isinstance(column, TimeColumn):
                    details = replace(details, times=column.without_sentinels(cells))
                    kept = self._in_range(column, details, kept)
                else:
                    details = replace(details, values=cells.versions)
        self._take_sample(batch, parsed, kept)
        batch = batch._replace(details=details)
        batch = batch if kept.all() else batch.take(kept)
        self._see(batch.details)
        self._update_report()
        self._batches += 1
        # Wording is slow, and but for a preview or a replay, a file's is needed only at its end.
        if self._scope or self._batches.bit_count() == 1:
            self._word_report()
        if self._times and self._times.gaps.unreadable >= _MAX_ONLY_UNREADABLE:
            self._check_any_time_is_read(self._times)
        return batch

    def state(self) -> dict[str, list[str]]:
        """Give what the cells have settled: by role, the column and how it is written."""
        learnt = {}
        if self._times and self._times.gaps.read:
            learnt["time"] = [self._report.time, self._times.form]
        if self._values:
            learnt["value"] = [self._report.value, self._values.parser.decimal_mark]
        if self._has_started:
            learnt[_STARTED] = []
        return self._saved | learnt

    def finish(self, siblings: Sequence["TimeValueParser"]) -> None:
        """Settle what the source's other inputs can, and give up a column that tells nothing."""
        if values := self._values:
            values.settle([other._values for other in siblings if other._values])
            if guess := values.guessed_mark():
                self._report.set_note(guess)
        if times := self._times:
            times.settle([other._times for other in siblings if other._times])
            self._check_any_time_is_read(times)
            if times.parser.ambiguous_cell:
                if times.is_named:
                    raise self._report.error(times.parser.describe_ambiguity())
                self._give_up(times, times.parser.describe_ambiguity())
        for column in self._columns:
            if column.gaps.unreadable and not column.gaps.read:
                self._give_up(column, f"no cell can be read, {self._first_unreadable(column)}")
        self._update_report()
        self._word_report()

    @property
    def _columns(self) -> list[Column]:
        return [column for column in (self._times, self._values) if column]

    def _columns_of(self, details: Details) -> list[Column]:
        """List the columns that a batch has. The parts of a folder may differ in that."""
        fields = details.fields
        columns: list[Column] = []
        if fields.time >= 0:
            self._times = self._times or TimeColumn(self._options, fields.headings[fields.time])
            if not (self._times.gaps.read or self._options.time_format):
                # Cells of which none could be read say nothing of the form.
                self._times.parser.form = self._saved_form("time", self._report.time)
            columns.append(self._times)
        if fields.value >= 0:
            if self._values is None:
                self._values = ValueColumn(self._options)
                self._values.parser.decimal_mark = self._saved_form("value", self._report.value)
            columns.append(self._values)
        return columns

    def _saved_form(self, role: str, column: str) -> str:
        saved_column, form = self._saved.get(role, ("", ""))
        return form if saved_column == column else ""

    def _check_required_columns(self) -> None:
        """Refuse an input that lacks a time or value column that the options ask for."""
        options = self._options
        chosen = self._report.chosen_columns
        passed_over = self._report.note_on("time passed over")
        if options.time_needed_by and "time" not in chosen:
            advice = ", or use --window-records" if options.time_needed_by == "--window" else ""
            raise self._report.error(
                f"{options.time_needed_by} needs a time column, and none was found. Name it with"
                f" --time{advice}. {passed_over}".strip()
            )
        has_format = options.time_format is not None and options.details
        for role in ("time", "value"):
            is_asked_for = options.named_columns[role] is not None or (
                role == "time" and has_format
            )
            if is_asked_for and role not in chosen:
                raise self._report.error(
                    f"there is no column for --{role}. Name it; the input must be a table,"
                    " such as CSV or Parquet."
                )

    def _without_bad_rows(self, parsed: dict[Column, Parsed], lines: Array) -> Array:
        """Mark the rows to keep. A bad cell in a named column is an error, unless it is skipped."""
        kept = np.ones(len(lines), np.bool_)
        for column, cells in parsed.items():
            if not (column.is_named and (bad := column.is_bad(cells)).any()):
                continue
            if not self._options.skip_bad_rows:
                row = int(bad.argmax())
                texts = cells.cells_of(row)
                problem = f"{quoted(' '.join(texts))} is no {column.expected}."
                raise self._report.error(
                    f"{problem} {SKIP_ADVICE} {column.advice(texts)}".strip(), int(lines[row])
                )
            kept &= ~bad
        if not kept.all():
            self._report.skip(int(np.sum(~kept)), int(lines[~kept][-1]))
        return kept

    def _in_range(self, column: TimeColumn, details: Details, kept: Array) -> Array:
        """Keep the rows from ``--since`` up to ``--until``. All likely orders must agree."""
        options, parser = self._options, column.parser
        if (options.since, options.until) == (None, None):
            return kept
        assert details.times is not None
        since, until = NO_TIME + 1, -NO_TIME - 1  # every time that is not missing
        if parser.form and options.since is not None:  # with no form, every time so far is blank
            since = parser.bound(options.since_flag, str(options.since))
        if parser.form and options.until is not None:
            until = parser.bound("--until", str(options.until))
        if since >= until:
            raise InputError(
                f"--since {options.since} is not before --until {options.until},"
                " so the range is empty."
            )
        times = details.times[parser.orders]
        inside = (times >= since) & (times < until)
        if (inside != inside[0]).any():
            raise self._report.error(parser.describe_ambiguity())
        sentence = OUT_OF_RANGE
        if options.since_flag != "--since":  # a record with no time goes by its place in the stream
            sentence = _BEFORE_THE_START
            has_started = self._has_started | np.logical_or.accumulate(inside[0])
            inside[0] |= has_started & (times[0] == NO_TIME)
            self._has_started |= bool(has_started.any())
        outside = int(np.sum(kept & ~inside[0]))
        self._report.out_of_range += outside
        self._report.tally(sentence, outside)
        in_range: Array = kept & inside[0]
        return in_range

    def _take_sample(self, batch: Batch, parsed: dict[Column, Parsed], kept: Array) -> None:
        """Keep the first record that has all that the input has, or else the very first."""
        if self._sample or not (parsed or self._options.details) or not kept.any():
            return
        is_whole = np.logical_and.reduce([kept, *(~cells.failed for cells in parsed.values())])
        row = int((is_whole if is_whole.any() else kept).argmax())
        measures = {
            column: (cells.cells_of(row), cells.versions[:, row].copy())
            for column, cells in parsed.items()
            if not cells.failed[row]
        }
        self._sample = _Sample(batch.take(slice(row, row + 1)).pairs()[0], measures)

    def _see(self, details: Details | None) -> None:
        if details and self._times and details.times is not None:
            self._times.see(details.times)
        if details and self._values and details.values is not None:
            self._values.see(details)

    def _check_any_time_is_read(self, times: TimeColumn) -> None:
        if self._options.time_needed_by and times.gaps.unreadable and not times.gaps.read:
            self._give_up(times, f"no cell can be read, {self._first_unreadable(times)}")

    def _first_unreadable(self, column: Column) -> str:
        gaps = column.gaps
        return (
            f"such as {quoted(' '.join(gaps.examples[0]))} in {self._report.unit}"
            f" {gaps.first_line}. {column.advice(gaps.examples[0])}"
        ).strip()

    def _give_up(self, column: Column, cause: str) -> None:
        """Stop using a detected column and say why, unless an option cannot do without it."""
        report, role = self._report, column.role
        name = report.time if role == "time" else report.value
        if role == "time" and self._options.time_needed_by:
            raise report.error(
                f"{self._options.time_needed_by} needs the times in {name}, but {cause}"
            )
        report.drop_column(role)
        report.remove_notes({note.topic for note in self._notes_on(column)})
        report.note(f"The {role} was not taken from {name}: {cause}", f"{role} column dropped")
        if column is self._times:
            self._times = None
        else:
            self._values = None

    def _notes_on(self, column: Column) -> list[Note]:
        gaps, role = column.gaps, column.role
        notes = list(column.notes())
        if gaps.missing:
            notes.append(Note(f"no {role}", f"{gaps.missing:,} record(s) have no {role}."))
        if gaps.unreadable:
            text = (
                f"{counted(gaps.unreadable, 'record is', 'records are')} kept without a {role},"
                f" for a cell that cannot be read, {self._first_unreadable(column)}"
            )
            notes.append(Note(f"unreadable {role}", text))
        return notes

    def _update_report(self) -> None:
        report = self._report
        if self._times:
            report.time_form, report.likeliest_order = self._times.form, self._times.row
        if self._values:
            report.decimal_mark = self._values.parser.likely_mark
            report.value_units = list(dict.fromkeys([*self._earlier_units, *self._values.units]))
        report.guesses = self._guesses()
        report.partly_read = {column.role for column in self._columns if column.gaps.unreadable}

    def _word_report(self) -> None:
        report = self._report
        for column in self._columns:
            for note in self._notes_on(column):
                report.set_note(note)
        ranges = " ".join(filter(None, (column.describe_range() for column in self._columns)))
        if ranges and self._scope:
            ranges = f"{self._scope}: {ranges}"
        report.understood = f"{ranges} {self._describe_sample()}".strip()

    def _guesses(self) -> dict[str, str]:
        guesses = {}
        if self._times and self._times.parser.ambiguous_cell:
            guesses["time"] = (
                f"Dates are read {DATE_ORDERS[self._times.row]}, which is a guess:"
                f" {self._times.parser.describe_ambiguity()}"
            )
        if self._values and (guess := self._values.guessed_mark()):
            guesses["value"] = f"The reading of the values is a guess. {guess.text}"
        return guesses

    def _describe_sample(self) -> str:
        if self._sample is None:
            return ""
        source, target = self._sample.ends
        parts = [f"from {quoted(source)} to {quoted(target)}"]
        for column, (cells, versions) in self._sample.measures.items():
            if column in self._columns:
                read = column.in_words(versions[column.row].item())
                cell = " ".join(cells)
                parts.append(
                    f"{column.role} {read}" + (f" ({quoted(cell)})" if cell != read else "")
                )
        return f"A record as read: {', '.join(parts)}."
