"""Compare a column's cells with a condition's values: as text, as numbers or as times."""

import operator
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from analysis.reading.conditions import Condition, ConditionError
from analysis.reading.measures.times import TimeCells, TimeParser
from analysis.reading.measures.values import AmountParser
from analysis.reading.options import ReadOptions
from analysis.reading.report import ComparedColumn, InputReport
from furl.errors import InputError
from furl.graph.blanks import BLANKS
from furl.graph.cells import Cells
from furl.graph.name_set import NameSet, TextMemo
from furl.graph.rows import NO_TIME
from furl.runtime.jit import Array

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

Parser = TypeVar("Parser", AmountParser, TimeParser)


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

    @property
    def is_open(self) -> bool:
        """Whether some cell's fate hangs on a reading that no cell has yet shown."""
        return False

    def settle(self) -> None:
        """Stop waiting for such a cell: go by the locale, or else ask."""
        return

    @abstractmethod
    def test(self, cells: Cells, typed: Array | None) -> Outcome:
        """Test some cells. ``typed`` has any that are numbers by their type."""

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
        amounts = AmountParser(options.locale or "", options.decimal_mark or form)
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

    def test(self, cells: Cells, typed: Array | None) -> Outcome:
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

    def test(self, cells: Cells, typed: Array | None) -> Outcome:
        blank = cells.blank
        unreadable = np.zeros_like(blank)
        in_order = self._in_order.apply(cells).astype(np.bool_)
        return Outcome(self._passes(in_order, blank, unreadable), blank, unreadable)


class _ParsedComparison(Comparison, Generic[Parser]):
    """Compares what a parser makes of the cells. A mark such as ``NULL`` is a blank."""

    def __init__(
        self, condition: Condition, column: ComparedColumn, report: InputReport, parser: Parser
    ) -> None:
        super().__init__(condition, column, report)
        self._parser: Parser = parser
        self._blank_marks = NameSet(sorted(BLANKS), exact=True)
        self._has_readings_differed = False

    @property
    def is_open(self) -> bool:
        return self._has_readings_differed and self._parser.is_open

    def settle(self) -> None:
        if self.is_open:
            self._parser.settle(set())
        if self.is_open:
            raise self._error(self._parser.question())

    def test(self, cells: Cells, typed: Array | None) -> Outcome:
        is_mark = self._blank_marks.contains(cells)
        if is_mark.any():
            cells = Cells(cells.text, np.where(is_mark[:, None], 0, cells.spans))
        (parsed, *others), failed = self._readings(cells, typed)
        blank, values = cells.blank, self._parsed_values()
        holds = self._compare(parsed, values)
        self._has_readings_differed |= any(
            (holds != self._compare(other, values)).any() for other in others
        )
        if not (self.is_open or self._condition.is_ordering or self.matched.all()):
            self.matched |= np.isin(values, parsed[holds])
        return Outcome(self._passes(holds, blank, failed & ~blank), blank, failed & ~blank)

    @abstractmethod
    def _readings(self, cells: Cells, typed: Array | None) -> tuple[list[Array], Array]:
        """Parse cells in each way that is still possible, and mark those that cannot be."""

    @abstractmethod
    def _parsed_values(self) -> Array:
        """Parse the condition's own values."""

    def _compare(self, parsed: Array, values: Array) -> Array:
        """Mark the parsed cells that are in order, or that equal one of the parsed values."""
        if not self._condition.is_ordering:
            return np.isin(parsed, values)
        in_order: Array = _ORDERINGS[self._condition.operator](parsed, values[0])
        return in_order


class _NumberComparison(_ParsedComparison[AmountParser]):
    @property
    def form(self) -> str:
        return self._parser.decimal_mark

    def _readings(self, cells: Cells, typed: Array | None) -> tuple[list[Array], Array]:
        amounts = self._parser.look(cells, typed)
        readings = list(map(amounts.values, ".," if self._parser.is_open else [self.form]))
        return readings, np.isnan(readings[0])

    def _parsed_values(self) -> Array:
        return np.array(self._values, np.float64)


class _TimeComparison(_ParsedComparison[TimeParser]):
    _times: Array | None = None  # the values, once the column's form says how to read them

    @property
    def form(self) -> str:
        return self._parser.form

    def _readings(self, cells: Cells, typed: Array | None) -> tuple[list[Array], Array]:
        written = self._parser.look(TimeCells(cells))
        readings = [self._parser.in_utc(written, order) for order in self._parser.orders]
        if self._parser.zones.question:
            raise self._error(self._parser.zones.question)
        return readings, readings[0] == NO_TIME

    def _parsed_values(self) -> Array:
        if not self.form:  # every cell so far is blank
            return np.zeros(len(self._values), np.int64)
        if self._times is None:
            if self.form == "steps" and self._values:
                raise self._error(
                    f"its column holds {self._column.examples}, which are no dates. Give a number."
                )
            what = f"The value of {self._condition.label}"
            self._times = np.array([self._parser.bound(what, value) for value in self._values])
        return self._times
