"""Statistics of one column's first rows, from which its role is detected."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from analysis.reading.measures.shapes import shape_of
from analysis.reading.measures.time_grammar import plan_time
from analysis.reading.measures.times import TimeParser, form_of
from analysis.reading.measures.values import AmountParser
from analysis.reading.tables.kinds import kind_of
from furl.graph.blanks import BLANKS
from furl.graph.cells import Cells
from furl.graph.rows import NO_TIME, SECOND
from furl.runtime.jit import Array
from furl.wording import quoted

# What may stand between the names in a cell that lists several. The first also joins a real list.
LIST_SEPARATORS = ";|,"
PYTHON_SET = r"(?s)^(?:frozen)?set\((?:\{(.*)\})?\)$"  # as ``repr`` writes one
# What the eye takes for a time or an amount, though no grammar may account for all of its cell.
_SEEMS_A_CLOCK = re.compile(
    r"(?<![\w:.])\d\d?(?::\d\d|\.\d\d\.\d\d| ?[h時时시] ?\d\d)(?!\d|\.\d\d?\.)"
)
_SEEMS_A_DATE = re.compile(
    r"(?<![\d.])(\d{1,4}([/.-])\d\d?\2\d{4}|\d{3,4}([/.-])\d\d?\3\d\d?|\d\d?/\d\d?/\d\d)(?!\d)"
    r"|\d ?[月월] ?\d|(?<!\w)\d\d?\W{1,2}\D{3,20}\W(\d\d?\D{1,6})?(19|20|25)\d\d(?!\d)"
    r"|[^\W\d]{3}\.? \d\d?, (19|20)\d\d(?!\d)|\d-W\d\d-\d"
)
_SEEMS_AN_AMOUNT = re.compile(r"\D{0,12}\d[\d.,' ]*[.,٫]\d\d\D{0,12}")
_MAX_TIME_CHARS = 60  # a longer cell is a text that mentions a time
# Amounts and ids seldom have this many different last two digits with none of them above 59.
_MIN_DISTINCT_MINUTES = 15
# With fewer values than this, a column may go with another's names by chance.
_MIN_PROPERTY_VALUES = 5
# Numbers are taken for Unix times from 1995 to 2040.
_MIN_UNIX_SECONDS, _MAX_UNIX_SECONDS = 7.9e8, 2.2e9
# A column is of one kind if this share of its cells is, which allows for some bad ones.
MIN_KIND_SHARE = 0.8
# Stricter, since large ids fall among Unix times by chance.
_MIN_UNIX_TIME_SHARE = 0.9
# A column of categories has few values, and many rows for each.
_MAX_CATEGORIES = 12
_MIN_ROWS_PER_CATEGORY = 5


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """A sample of one column. ``cells`` has one for each row, blank where the row has none."""

    position: int
    heading: str
    cells: list[str]
    locale: str = ""

    @property
    def name(self) -> str:
        """The column, for a message."""
        return quoted(self.heading) if self.heading else f"column {self.position + 1}"

    @cached_property
    def filled(self) -> list[str]:
        """The cells that are neither empty nor a mark for a missing value."""
        return [cell for cell in self.cells if cell and cell not in BLANKS]

    @cached_property
    def kind(self) -> str:
        """The kind of most cells, or else "text". Among amounts, whole numbers are amounts too."""
        kinds = Counter(kind_of(cell, self.locale) for cell in self.filled)
        if kinds["amount"]:
            kinds["amount"] += kinds.pop("number", 0)
        kind, count = (kinds.most_common(1) or [("blank", 0)])[0]
        if kind == "date" and self.time_share < MIN_KIND_SHARE:  # such as codes like 20-45-67
            return "text"
        return kind if count >= MIN_KIND_SHARE * len(self.filled) else "text"

    @cached_property
    def time_form(self) -> str:
        """The form in which the parser would read the cells as times."""
        return form_of(self.filled, self.heading)

    @cached_property
    def times_by_order(self) -> Array:
        """The cells as times, in no zone: a row for each order in which a date can be read."""
        parser = TimeParser(heading=self.heading, locale=self.locale)
        return parser.read_as_written(Cells.of(self.cells)).times

    @cached_property
    def times(self) -> Array:
        """The times of the cells that can be read as such."""
        times = self.times_by_order.max(axis=0)
        read: Array = times[times != NO_TIME]
        return read

    @property
    def time_share(self) -> float:
        """The share of the filled cells that can be read as times. Zero dates do not count."""
        counted = sum(1 for cell in self.filled if re.search("[^0 :./-]", cell))
        return min(len(self.times) / counted, 1) if counted else 0

    @property
    def states_zones(self) -> bool:
        """Whether its times have their offsets or zones with them."""
        plans = (plan_time(shape_of(cell), self.locale) for cell in self.filled)
        stated = [bool(plan.zone or plan.offset_sign) for plan in plans if plan]
        return bool(stated) and all(stated)

    @cached_property
    def times_of_day(self) -> Array:
        """The microseconds since midnight of the cells that would be read so beside a date."""
        dates = Cells.of(["1970-01-01"] * len(self.filled))
        parser = TimeParser(locale=self.locale)
        times = parser.with_clock(parser.read_as_written(dates), Cells.of(self.filled)).times[0]
        read: Array = times[times != NO_TIME]
        return read

    @cached_property
    def holds_meridiems(self) -> bool:
        """Whether each cell is just AM or PM, in any language that is known."""
        if not (self.kind == "text" and self.distinct_count <= 2 and len(self.filled[0]) > 1):
            return False
        plans = [plan_time(f"0:00 {cell}", self.locale) for cell in set(self.filled)]
        return all(plan and plan.hours_added >= 0 and not plan.zone for plan in plans)

    @cached_property
    def counts_in_sixties(self) -> bool:
        """Whether its cells, such as 14.30 or 143005, are all times of day beyond chance."""
        if not all(re.fullmatch(r"\d{1,6}|\d\d?[.h]\d\d(\D.*)?", cell) for cell in self.filled):
            return False
        if not self.filled or len(self.times_of_day) < len(self.filled):
            return False
        hours, minutes = np.divmod(self.times_of_day // (60 * SECOND), 60)
        return len(set(hours)) > 2 and len(set(minutes)) >= _MIN_DISTINCT_MINUTES

    @property
    def looks_like_dates(self) -> bool:
        """Whether most cells are text with a date in it, in whatever language or calendar."""
        return self._is_mostly(_SEEMS_A_DATE.search)

    @property
    def looks_like_clocks(self) -> bool:
        """Whether most cells are text with a time of day in it."""
        return self._is_mostly(_SEEMS_A_CLOCK.search)

    @property
    def looks_like_amounts(self) -> bool:
        """Whether most cells are text with one number in it, which has cents."""
        return self._is_mostly(_SEEMS_AN_AMOUNT.fullmatch)

    def _is_mostly(self, test: Callable[[str], object]) -> bool:
        cells = self.filled if self.kind == "text" else []
        passing = sum(1 for cell in cells if len(cell) <= _MAX_TIME_CHARS and test(cell))
        return 2 * passing > len(self.filled)

    def is_property_of(self, names: "ColumnProfile") -> bool:
        """Tell whether each of some names always has the same cell here, as with a birthday."""
        pairs = set(zip(names.cells, self.cells, strict=True))
        has_evidence = self.distinct_count >= _MIN_PROPERTY_VALUES
        has_evidence &= 2 * len(pairs) <= len(self.cells) and not self.is_grouped
        return has_evidence and len(pairs) == len(set(names.cells))

    @cached_property
    def amounts(self) -> Array:
        """The cells as amounts, with NaN for each that is none."""
        amounts: Array = AmountParser(self.locale).look(Cells.of(self.cells)).values(".")
        return amounts

    @property
    def value_share(self) -> float:
        """The share of the filled cells that can be read as amounts."""
        return np.count_nonzero(~np.isnan(self.amounts)) / max(len(self.filled), 1)

    @cached_property
    def values(self) -> set[str]:
        """The distinct names in lower case and without ".0", and those inside lists."""
        cells = {re.sub(r"\.0*$", "", cell).lower() for cell in self.filled}
        return cells | {part for cell in cells for part in pieces_of(cell, LIST_SEPARATORS)}

    @cached_property
    def distinct_count(self) -> int:
        """The number of distinct cells."""
        return len(set(self.filled))

    @cached_property
    def numbers(self) -> list[float]:
        """The plain numbers in order of row; none, unless the column holds numbers or amounts."""
        cells = self.filled if self.kind in ("number", "amount") else []
        return [
            float(cell.replace(",", "."))
            for cell in cells
            if re.fullmatch(r"[+-]?\d+([.,]\d*)?", cell)
        ]

    @cached_property
    def pattern(self) -> str:
        """The form that most ids share, such as ``C9`` for C1047, or nothing."""
        forms = Counter(re.sub(r"\d+", "9", cell) for cell in self.filled if self.kind == "text")
        form, count = (forms.most_common(1) or [("", 0)])[0]
        return form if "9" in form and 2 * count > len(self.filled) else ""

    @cached_property
    def is_rising(self) -> bool:
        """Whether it holds numbers that never fall."""
        return bool(self.numbers) and all(a <= b for a, b in pairwise(self.numbers))

    @property
    def is_row_counter(self) -> bool:
        """Whether it holds numbers that only rise, as an index does even after filtering."""
        return self.is_rising and self.distinct_count == len(self.cells) > 2

    @property
    def is_grouped(self) -> bool:
        """Whether equal cells stand together, as in a file that is sorted by this column."""
        return sum(1 for _ in groupby(self.filled)) == self.distinct_count < len(self.filled)

    @cached_property
    def holds_unix_times(self) -> bool:
        """Whether nearly all cells are recent Unix times, in seconds or any one finer unit."""
        inside = (
            sum(
                _MIN_UNIX_SECONDS * unit < number < _MAX_UNIX_SECONDS * unit
                for number in self.numbers
            )
            for unit in (1, 1e3, 1e6, 1e9)
        )
        return bool(self.numbers) and max(inside) >= _MIN_UNIX_TIME_SHARE * len(self.filled)

    @cached_property
    def holds_years(self) -> bool:
        """Whether all its numbers could be years, from 1900 to 2099."""
        return bool(self.numbers) and all(1900 <= number < 2100 for number in self.numbers)

    @property
    def is_mostly_blank(self) -> bool:
        """Whether fewer than half of the cells are filled."""
        return 2 * len(self.filled) < len(self.cells)

    def is_categorical(self, distinct_count: int) -> bool:
        """Tell whether so few distinct values, in this many rows, look like categories."""
        rows = len(self.filled)
        if rows <= 2:
            return False
        limit = min(_MAX_CATEGORIES, rows / _MIN_ROWS_PER_CATEGORY)
        return distinct_count <= max(limit, 2 if rows == 3 else 1)


def pieces_of(cell: str, separators: str) -> list[str]:
    """Split a cell at any of some marks, and take off the brackets and quotes of a list."""
    pieces = re.split(f"[{re.escape(separators)}]", re.sub(PYTHON_SET, r"\1", cell))
    return list(filter(None, (piece.strip(" []{}'\"") for piece in pieces)))
