"""Keep an input's report up to date on its times and values: what was understood, and what not."""

from typing import NamedTuple

import numpy as np

from analysis.reading.measures.gaps import Parsed
from analysis.reading.measures.time_column import TimeColumn
from analysis.reading.measures.value_column import ValueColumn
from analysis.reading.options import DECIMAL_MARKS, ORDER_FORMATS, TIME_UNITS
from analysis.reading.records import Columns, Records
from analysis.reading.report import QUESTION, InputReport
from furl.runtime.jit import Array
from furl.wording import Note, counted, quoted

Column = TimeColumn | ValueColumn


class _Sample(NamedTuple):
    """One record: its ends and, for its time and its value, its cells and how they read."""

    ends: tuple[str, str]
    measures: dict[Column, tuple[str, float]]


class MeasureReport:
    """One input's ``columns`` of times and values, by role, and the ``report`` on them.

    ``scope`` says which records of a stream the ranges cover. It is empty for a source that ends.
    """

    def __init__(self, report: InputReport, scope: str, shows_sample: bool) -> None:
        self.report = report
        self.columns: dict[str, Column] = {}
        self._scope, self._shows_sample = scope, shows_sample
        self._sample: _Sample | None = None
        self._roles = Columns()
        self._updates = 0
        self._has_ended = False
        self._topics: set[str] = set()  # of the notes that were last given

    def take_sample(self, records: Records, parsed: dict[Column, Parsed], kept: Array) -> None:
        """Keep the first record that has all that the input has, or else the very first."""
        if self._sample or not (parsed or self._shows_sample) or not kept.any():
            return
        is_whole = np.logical_and.reduce([kept, *(~cells.failed for cells in parsed.values())])
        row = int((is_whole if is_whole.any() else kept).argmax())
        measures = {
            column: (" ".join(cells.cells_of(row)), cells.numbers[row].item())
            for column, cells in parsed.items()
            if not cells.failed[row]
        }
        self._sample = _Sample(
            (records.sources[row].as_py(), records.targets[row].as_py()), measures
        )

    def update(self, roles: Columns) -> None:
        """Report on the records so far, the last of which had these columns."""
        self._roles = roles
        self._updates += 1
        self._record_forms()
        # Wording is slow, and but for a preview or a replay, a file's is needed only at its end.
        if self._scope or self._updates.bit_count() == 1:
            self._word()

    def finish(self) -> None:
        """Report on the whole input."""
        self._has_ended = True
        self._record_forms()
        self._word()

    def why_unreadable(self, column: Column) -> str:
        """Say, as a clause, that none of a column's cells so far can be read; or else give ""."""
        if column.gaps.read or not column.gaps.unreadable:
            return ""
        return f"no cell can be read, {self._first_unreadable(column)}"

    def _why_unused(self, column: Column) -> str:
        if (question := column.parser.question()) or not self._has_ended:
            return question
        if isinstance(column, ValueColumn) and column.is_constant and not column.is_named:
            return "it is the same in every row. To take it all the same, name it with --value."
        return self.why_unreadable(column)

    def _record_forms(self) -> None:
        report, roles, whole = self.report, self._roles, []
        for role, column in self.columns.items():
            is_used = not self._why_unused(column)
            report.use_column(role, is_used)
            is_whole = is_used and not column.gaps.unreadable
            if isinstance(column, TimeColumn):
                report.time_form = column.form
                whole += roles.time if is_whole else []
                is_whole &= not column.gaps.missing  # a column that is named has no gaps
                formats = ORDER_FORMATS | {unit: unit for unit in TIME_UNITS if column.is_named}
                form = {form: name for name, form in formats.items()}.get(column.form, column.form)
                self._record_option("time_format", form if form in formats or "%" in form else "")
            else:
                report.decimal_mark, report.value_units = column.form, column.units
                has_own_units = len(column.units) > 1 and roles.currency is None
                is_plain = len(roles.amounts) == 1 and not has_own_units
                whole += roles.amounts if is_whole and is_plain else []
                is_whole &= not column.gaps.marked
                names = {mark: name for name, mark in DECIMAL_MARKS.items()}
                self._record_option("decimal", names.get(column.form, ""))
            if not (is_whole or column.is_named):  # naming it would make errors of its bad cells
                report.layout.pop(f"{role}_column", None)
        others = {heading for position, heading in roles.kept.items() if position not in whole}
        report.parsed_whole = set(roles.kept.values()) - others

    def _record_option(self, keyword: str, value: str) -> None:
        if value and self.report.layout:
            self.report.layout[keyword] = value

    def _word(self) -> None:
        report = self.report
        notes = [note for column in self.columns.values() for note in self._notes_on(column)]
        report.remove_notes(self._topics - {note.topic for note in notes})
        self._topics = {note.topic for note in notes}
        for note in notes:
            report.set_note(note)
        used = [column for column in self.columns.values() if not self._why_unused(column)]
        ranges = " ".join(filter(None, (column.describe_range() for column in used)))
        if ranges and self._scope:
            ranges = f"{self._scope}: {ranges}"
        report.understood = f"{ranges} {self._describe_sample(used)}".strip()

    def _notes_on(self, column: Column) -> list[Note]:
        gaps, role = column.gaps, column.role
        if cause := self._why_unused(column):
            text = f"The {role} was not taken from {self.report.described(role)}: {cause}"
            if self._scope:
                text += " That holds for later rows alone, unless you start a new watch."
            return [Note(f"{QUESTION if column.parser.question() else 'unused '}{role}", text)]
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

    def _first_unreadable(self, column: Column) -> str:
        gaps = column.gaps
        return (
            f"such as {quoted(' '.join(gaps.examples[0]))} in {self.report.unit}"
            f" {gaps.first_line}. {column.advice(gaps.examples[0])}"
        ).strip()

    def _describe_sample(self, used: list[Column]) -> str:
        if self._sample is None:
            return ""
        source, target = self._sample.ends
        parts = [f"from {quoted(source)} to {quoted(target)}"]
        for column, (cell, number) in self._sample.measures.items():
            if column in used:
                read = column.in_words(number)
                written = f" ({quoted(cell)})" if cell != read else ""
                parts.append(f"{column.role} {read}{written}")
        return f"A record as read: {', '.join(parts)}."
