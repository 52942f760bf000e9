"""Read each record's time and value, and turn a source's records into batches."""

from typing import Any

import numpy as np
import pyarrow as pa

from analysis.reading.measures.gaps import Parsed
from analysis.reading.measures.new_years import NewYears
from analysis.reading.measures.reporting import Column, MeasureReport
from analysis.reading.measures.time_column import TimeColumn
from analysis.reading.measures.value_column import ValueColumn
from analysis.reading.options import ORDER_FORMATS, ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import OUT_OF_RANGE, SKIP_ADVICE, InputReport
from furl.errors import InputError
from furl.graph.batch import Batch, places_in_rows
from furl.graph.rows import NO_TIME
from furl.runtime.jit import Array
from furl.wording import quoted

# If times are needed, a run stops once this many are unreadable and none is not.
_MAX_ONLY_UNREADABLE = 100
_BEFORE_THE_START = "{:,} record(s) from before --start-at were left out."
# Keys of ``state`` beside the roles. The last has the guesses that a watch of 1.2 goes on by.
_STARTED, _NEW_YEARS, _PRESUMED = "started", "new years", "presumed"


class Measures:
    """The step that reads the times and the values of one source, each input in its own form.

    A ``WaitingRoom`` calls ``look`` for each set of records, and ``apply`` once nothing is open or
    it has called ``settle``. ``finish`` comes last.

    A cell that does not parse is an error in a column that the user named, and in one that was only
    detected it costs its record just that time or value. Likewise, a question that the cells leave
    open is an error for a named column, and leaves a detected one out.

    ``saved`` is what ``state`` gave before a watch was stopped; it is empty for a new watch, and
    None for a source that ends.
    """

    def __init__(self, options: ReadOptions, saved: dict[str, Any] | None = None) -> None:
        self._options = options
        self._saved = saved or {}
        self._is_stream = saved is not None
        self._new_years = NewYears(**self._saved.get(_NEW_YEARS, {"is_endless": self._is_stream}))
        self._inputs: dict[int, MeasureReport] = {}
        self._left_open: set[Column] = set()  # those that are no longer waited for
        self._has_started = _STARTED in self._saved  # whether a record was at --start-at or past

    @property
    def is_open(self) -> bool:
        """Whether a later cell may yet change how those so far are read."""
        columns = (column for each in self._inputs.values() for column in each.columns.values())
        return any(column.parser.is_open and column not in self._left_open for column in columns)

    def look(self, records: Records) -> dict[Column, Any]:
        """Parse some records' times and values, as far as that needs no decision."""
        return {column: column.look(records) for column in self._columns_of(records)}

    def settle(self) -> None:
        """Settle what other inputs or the locale can. Ask the rest, or leave its column out."""
        for role in ("time", "value"):
            inputs = [each for each in self._inputs.values() if role in each.columns]
            forms = {each.columns[role].form for each in inputs} - {"", "dates"}
            for each in inputs:
                column = each.columns[role]
                column.parser.settle(forms)
                if column.parser.question():
                    self._left_open.add(column)
                    self._refuse_if_needed(each, column, column.parser.question())

    def apply(self, records: Records, seen: dict[Column, Any]) -> Batch:
        """Make a batch, without the rows that are bad or out of range."""
        of_input = self._inputs[records.report.number]
        parsed = {column: column.parse(cells) for column, cells in seen.items()}
        for column in seen:
            if question := column.parser.question():
                self._refuse_if_needed(of_input, column, question)
                del parsed[column]
        kept = self._without_bad_rows(records, parsed)
        numbers = {}
        for column, cells in parsed.items():
            column.gaps.see(cells, records.lines, kept)
            numbers[column.role] = cells.numbers
            if isinstance(column, TimeColumn):
                numbers["time"] = column.without_sentinels(cells)
                kept = self._in_range(column, numbers["time"], kept, records.report)
                if column.gaps.unreadable >= _MAX_ONLY_UNREADABLE:
                    self._check_any_is_read(of_input, column)
        of_input.take_sample(records, parsed, kept)
        if not kept.all():
            records, numbers = records.take(kept), {r: each[kept] for r, each in numbers.items()}
        for column in parsed:
            column.see(numbers[column.role], records)
        of_input.update(records.columns)
        return _as_batch(records, numbers)

    def finish(self) -> None:
        """At the source's end, give up any column of which no cell could be read."""
        for of_input in self._inputs.values():
            if times := of_input.columns.get("time"):
                self._check_any_is_read(of_input, times)
            of_input.finish()

    def state(self) -> dict[str, Any]:
        """Give what a stream's cells have settled: by role, the column and how it is written."""
        learnt: dict[str, Any] = {_STARTED: []} if self._has_started else {}
        for of_input in self._inputs.values():
            for role, column in of_input.columns.items():
                if column.gaps.read:
                    learnt[role] = [of_input.report.described(role), column.form]
        return self._saved | learnt | {_NEW_YEARS: vars(self._new_years)}

    def _columns_of(self, records: Records) -> list[Column]:
        """List the columns that some records have. The parts of a folder may differ in that."""
        report, roles = records.report, records.columns
        self._check_required_columns(records)
        if report.number not in self._inputs:
            scope = (
                "Since the restart"
                if self._saved.keys() - {_NEW_YEARS}
                else "So far"
                if self._is_stream
                else ""
            )
            self._inputs[report.number] = MeasureReport(report, scope, self._options.details)
        known = self._inputs[report.number].columns
        if roles.date and "time" not in known:
            heading, form = roles.kept[roles.date[0]], self._saved_form("time", report)
            known["time"] = TimeColumn(self._options, heading, form, self._new_years)
        if roles.amounts and "value" not in known:
            known["value"] = ValueColumn(self._options, self._saved_form("value", report))
        for role, column in known.items():
            column.parser.presumed = self._saved.get(_PRESUMED, {}).get(role) or ""
        return [known[role] for role, at in (("time", roles.date), ("value", roles.amounts)) if at]

    def _saved_form(self, role: str, report: InputReport) -> str:
        column, form = self._saved.get(role, ("", ""))
        return form if column == report.described(role) else ""

    def _check_required_columns(self, records: Records) -> None:
        """Refuse an input that lacks a column that the options ask for."""
        options, roles, report = self._options, records.columns, records.report
        if options.targets and not roles.has_optional_targets:
            raise report.error("--targets needs a table, such as CSV or Parquet.")
        if options.time_needed_by and not (roles.date or self._may_go_by_arrival):
            advice = ", or use --window-records" if options.time_needed_by == "--window" else ""
            raise report.error(
                f"{options.time_needed_by} needs a time column, and none was found. Name it with"
                f" --time{advice}. {report.note_on('time passed over')}".strip()
            )
        has_format = options.details and options.time_format not in (None, *ORDER_FORMATS)
        lacks_time = (options.time_column is not None or has_format) and not roles.date
        if lacks_time or (options.value_column is not None and not roles.amounts):
            raise report.error(
                f"there is no column for --{'time' if lacks_time else 'value'}. Name it; the input"
                " must be a table, such as CSV or Parquet."
            )

    @property
    def _is_start_at(self) -> bool:
        """Whether ``since`` is a watch's ``--start-at``."""
        return self._options.since_flag != "--since"

    @property
    def _may_go_by_arrival(self) -> bool:
        """Whether windows can do without times, as a watch's do."""
        return self._options.by_arrival and self._options.time_needed_by == "--window"

    def _refuse_if_needed(self, of_input: MeasureReport, column: Column, cause: str) -> None:
        """Refuse a column that cannot be used, if it is named or an option needs it."""
        report, needed_by = of_input.report, self._options.time_needed_by
        if column.role == "time" and needed_by:
            times = report.described("time")
            raise report.error(f"{needed_by} needs the times in {times}, but {cause}")
        if column.is_named:
            raise report.error(cause)

    def _check_any_is_read(self, of_input: MeasureReport, times: Column) -> None:
        cause = of_input.why_unreadable(times)
        if cause and self._options.time_needed_by and not self._may_go_by_arrival:
            self._refuse_if_needed(of_input, times, cause)

    def _without_bad_rows(self, records: Records, parsed: dict[Column, Parsed]) -> Array:
        """Mark the rows to keep. A bad cell in a named column is an error, unless it is skipped."""
        kept = np.ones(len(records), np.bool_)
        for column, cells in parsed.items():
            if not (column.is_named and (bad := column.is_bad(cells)).any()):
                continue
            if not self._options.skip_bad_rows:
                texts = cells.cells_of(int(bad.argmax()))
                problem = f"{quoted(' '.join(texts))} is no {column.expected}. {SKIP_ADVICE}"
                raise records.error(f"{problem} {column.advice(texts)}".strip(), int(bad.argmax()))
            if (bad := bad & kept).any():
                cell = quoted(" ".join(cells.cells_of(int(np.flatnonzero(bad)[-1]))))
                records.skip(bad, f"has {cell}, which is no {column.expected}")
            kept &= ~bad
        return kept

    def _in_range(
        self, column: TimeColumn, times: Array, kept: Array, report: InputReport
    ) -> Array:
        """Keep the rows from ``--since`` up to ``--until``."""
        options, parser = self._options, column.parser
        if (options.since, options.until) == (None, None):
            return kept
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
        inside, sentence = (times >= since) & (times < until), OUT_OF_RANGE
        if self._is_start_at:  # a record with no time goes by its place in the stream
            sentence = _BEFORE_THE_START
            has_started = self._has_started | np.logical_or.accumulate(inside)
            inside |= has_started & (times == NO_TIME)
            self._has_started |= bool(has_started.any())
        outside = int(np.sum(kept & ~inside))
        report.out_of_range += outside
        report.tally(sentence, outside)
        in_range: Array = kept & inside
        return in_range


def _as_batch(records: Records, numbers: dict[str, Array]) -> Batch:
    headings = list(records.columns.kept.values())
    return Batch(
        sources=records.sources,
        targets=records.targets,
        repeats=None if records.weights is None else records.weights.astype(np.uint32),
        times=numbers.get("time", records.sent_at),
        values=numbers.get("value"),
        texts=pa.Table.from_arrays(list(records.texts.values()), headings),
        further=None if records.target_of is None else places_in_rows(records.lines),
        partitions=records.partitions,
        input=records.report.number,
    )
