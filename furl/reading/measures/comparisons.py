"""Compare a column's cells with a condition's values: as text, as numbers or as times."""

import operator
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from furl.edges.blanks import BLANKS
from furl.edges.cells import Cells
from furl.edges.name_set import NameSet, TextMemo
from furl.edges.rows import NO_TIME
from furl.errors import InputError
from furl.options.conditions import Condition, ConditionError
from furl.reading.measures.numbers import NumberReader
from furl.reading.measures.times import TimeCells, TimeParser
from furl.reading.measures.values import AmountParser
from furl.reading.options import ReadOptions
from furl.reading.report import ComparedColumn, InputReport
from furl.runtime.jit import Array
from furl.wording import quoted

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Outcome(NamedTuple):
    """For each cell: whether it passes, whether it is blank, and whether it cannot be read."""

    passes: Array
    blank: Array
    unreadable: Array


class Comparison(ABC):
    """Tests the cells of one input's column, batch by batch.

    A blank or unreadable cell equals no value, and is neither less nor greater than one. So it
    passes ``!=`` and nothing else, except that the value ``""`` stands for a blank.
    """

    def __init__(self, condition: Condition, column: ComparedColumn, report: InputReport) -> None:
        self._condition = condition
        self._column = column
        self._report = report
        self._values = condition.filled_values
        # For each of those, whether a cell has equalled it so far.
        self.matched: Array = np.zeros(len(self._values), np.bool_)

    @property
    def form(self) -> str:
        """What has been learnt of how the cells are written: a decimal mark or a form of time."""
        return ""

    @abstractmethod
    def test(self, cells: Cells) -> Outcome:
        """Test some cells."""

    def _passes(self, holds: Array, blank: Array, unreadable: Array) -> Array:
        """Apply the rule for blanks, and any negation, to where the cells are equal or in order."""
        holds = holds & ~(blank | unreadable)
        if "" in self._condition.values:
            holds |= blank
        return ~holds if self._condition.operator == "!=" else holds

    def _error(self, problem: str) -> InputError:
        return self._report.error(f"{self._condition.label}: {problem}", kind=ConditionError)


def comparison_for(
    condition: Condition,
    column: ComparedColumn,
    options: ReadOptions,
    report: InputReport,
    form: str,
) -> Comparison:
    """Make a column's comparison. ``form`` is that of an earlier one to go on from, if any."""
    if column.compared_as == "number":
        amounts = AmountParser(options.locale or "", decimal_mark=form)
        return _NumberComparison(condition, column, report, amounts)
    if column.compared_as == "time":
        times = TimeParser(
            column.time_format or form,
            heading=column.heading,
            timezone=options.timezone or "",
            locale=options.locale or "",
            is_form_given=bool(column.time_format),
        )
        return _TimeComparison(condition, column, report, times)
    if condition.is_ordering:
        return _TextOrdering(condition, column, report)
    return _TextEquality(condition, column, report, exact=options.exact_names)


class _TextEquality(Comparison):
    """Matches texts by the rules for names. Formats differ in the case of true and false."""

    def __init__(
        self, condition: Condition, column: ComparedColumn, report: InputReport, *, exact: bool
    ) -> None:
        super().__init__(condition, column, report)
        self._cases = [str.lower, str.title, str.upper] if column.compared_as == "flag" else [str]
        spellings = [case(value) for case in self._cases for value in self._values]
        self._names = NameSet(spellings, exact=exact)

    def test(self, cells: Cells) -> Outcome:
        blank = cells.blank
        unreadable = np.zeros_like(blank)
        is_listed = self._names.contains(cells)
        by_case = self._names.matched.reshape(len(self._cases), len(self._values))
        self.matched = np.logical_or.reduce(by_case)
        return Outcome(self._passes(is_listed, blank, unreadable), blank, unreadable)


class _TextOrdering(Comparison):
    """Orders texts by their characters' code points."""

    def __init__(self, condition: Condition, column: ComparedColumn, report: InputReport) -> None:
        super().__init__(condition, column, report)
        ordering = _ORDERINGS[condition.operator]
        self._in_order = TextMemo(lambda text: ordering(text, self._values[0]))

    def test(self, cells: Cells) -> Outcome:
        blank = cells.blank
        unreadable = np.zeros_like(blank)
        in_order = self._in_order.apply(cells).astype(np.bool_)
        return Outcome(self._passes(in_order, blank, unreadable), blank, unreadable)


class _ParsedComparison(Comparison):
    """Compares what a parser makes of the cells. A mark such as ``NULL`` is a blank."""

    def __init__(self, condition: Condition, column: ComparedColumn, report: InputReport) -> None:
        super().__init__(condition, column, report)
        self._blank_marks = NameSet(sorted(BLANKS), exact=True)

    def _without_blank_marks(self, cells: Cells) -> Cells:
        is_mark = self._blank_marks.contains(cells)
        if not is_mark.any():
            return cells
        return Cells(cells.text, np.where(is_mark[:, None], 0, cells.spans))

    def _compare(self, parsed: Array, values: Array) -> Array:
        """Mark the parsed cells that are in order, or that equal one of the parsed values."""
        if self._condition.is_ordering:
            in_order: Array = _ORDERINGS[self._condition.operator](parsed, values[0])
            return in_order
        is_listed = np.isin(parsed, values)
        if not self.matched.all():
            self.matched |= np.isin(values, parsed[is_listed])
        return is_listed


class _NumberComparison(_ParsedComparison):
    """Until a cell shows the decimal mark, it is the locale's or the point, as for a value."""

    def __init__(
        self,
        condition: Condition,
        column: ComparedColumn,
        report: InputReport,
        parser: AmountParser,
    ) -> None:
        super().__init__(condition, column, report)
        self._parser = parser
        self._numbers = NumberReader().read(Cells.of(self._values)).values()
        self._guessed_cell = ""  # one such as 1,234 whose fate hung on the decimal mark

    @property
    def form(self) -> str:
        return self._parser.decimal_mark

    def test(self, cells: Cells) -> Outcome:
        cells = self._without_blank_marks(cells)
        by_point, by_comma = self._parser.read(cells)
        is_by_comma = self._parser.likely_mark == ","
        holds = self._compare(by_comma if is_by_comma else by_point, self._numbers)
        if self._parser.ambiguous_cell and not (self._guessed_cell or self._parser.likely_mark):
            differing = np.flatnonzero(holds != self._compare(by_comma, self._numbers))
            if len(differing):
                (self._guessed_cell,) = cells.strings(differing[:1])
                self._report.note(
                    f"{self._condition.label} read {quoted(self._guessed_cell)} as"
                    f" {by_point[differing[0]]:g}, since no cell had shown the decimal mark."
                )
        if self._guessed_cell and self.form == ",":
            raise self._error(
                f"{quoted(self._guessed_cell)} was compared as if the point were the decimal mark,"
                " and later cells show that the comma is. Give a --locale such as de."
            )
        blank = cells.blank
        unreadable = np.isnan(by_point) & ~blank
        return Outcome(self._passes(holds, blank, unreadable), blank, unreadable)


class _TimeComparison(_ParsedComparison):
    """Until the dates show what comes first in them, every likely order must give one outcome."""

    def __init__(
        self, condition: Condition, column: ComparedColumn, report: InputReport, parser: TimeParser
    ) -> None:
        super().__init__(condition, column, report)
        self._parser = parser
        self._times: Array | None = None  # the values, once the column's form says how to read them

    @property
    def form(self) -> str:
        return self._parser.form

    def test(self, cells: Cells) -> Outcome:
        cells = self._without_blank_marks(cells)
        likeliest, *others = self._parser.read(TimeCells(cells))[self._parser.orders]
        blank = cells.blank
        unreadable = (likeliest == NO_TIME) & ~blank
        holds = np.zeros_like(blank)
        if self.form:  # or else every cell so far is blank
            times = self._parsed_values()
            holds = self._compare(likeliest, times)
            if any((holds != self._compare(other, times)).any() for other in others):
                raise self._error(
                    f"so far, {self._parser.describe_ambiguity()} A pattern is for the column that"
                    " --time names."
                )
        return Outcome(self._passes(holds, blank, unreadable), blank, unreadable)

    def _parsed_values(self) -> Array:
        if self._times is None:
            if self.form == "steps" and self._values:
                raise self._error(
                    f"its column holds {self._column.examples}, which are no dates. Give a number."
                )
            what = f"The value of {self._condition.label}"
            self._times = np.array([self._parser.bound(what, value) for value in self._values])
        return self._times
