"""One input's values: read them, and say what was understood."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.reading.measures.gaps import Gaps, Marks, Parsed
from analysis.reading.measures.values import AmountParser, Amounts
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from furl.graph.blanks import BLANKS
from furl.graph.cells import Cells
from furl.runtime.jit import Array
from furl.wording import Note, amount, listed, quoted

MIN_CONSTANT_ROWS = 20  # fewer may be equal by chance
_MAX_CURRENCIES = 20  # more are not remembered
_MAX_CURRENCIES_SHOWN = 5

Seen = list[tuple[Cells, Amounts]]  # each of the columns that are added up


class ValueColumn:
    """Reads the values of one input. ``known_mark`` is any that a watch has already learnt."""

    role = "value"
    expected = "number"

    def __init__(self, options: ReadOptions, known_mark: str = "") -> None:
        self.gaps = Gaps()
        self.is_named = options.value_column is not None
        self.parser = AmountParser(options.locale or "", options.decimal_mark or known_mark)
        self._marks = Marks()
        self._lowest, self._highest = np.inf, -np.inf
        self._currency_heading = ""
        self._currencies: dict[str, str] = {}  # those of that column, by their upper case

    @property
    def form(self) -> str:
        """The decimal mark, if it is known."""
        return self.parser.decimal_mark

    @property
    def units(self) -> list[str]:
        """The values' currencies or other units: from their own column, or else from the cells."""
        return max(list(self._currencies.values()), self.parser.units, key=len)

    @property
    def is_constant(self) -> bool:
        """Whether every record so far has had one and the same value, beyond chance."""
        has_gaps = self.gaps.missing or self.gaps.unreadable
        return (
            self._lowest == self._highest and self.gaps.read >= MIN_CONSTANT_ROWS and not has_gaps
        )

    def look(self, records: Records) -> Seen:
        """Parse some records' amounts as far as can be done without the decimal mark."""
        columns = [(records.cells(at), records.numbers.get(at)) for at in records.columns.amounts]
        return [(cells, self.parser.look(cells, typed)) for cells, typed in columns]

    def parse(self, seen: Seen) -> Parsed:
        """Finish that, and add the columns up."""
        parts = [self._parse_column(cells, amounts) for cells, amounts in seen]
        if len(parts) == 1:
            return parts[0]
        is_absent = np.array([part.blank | part.marked for part in parts])
        blank = np.logical_and.reduce(is_absent)
        sums = np.where(is_absent, 0, [part.numbers for part in parts]).sum(axis=0)
        values = np.where(blank, np.nan, sums)

        def cells_of(row: int) -> list[str]:
            cells = (cell for part in parts for cell in part.cells_of(row))
            return [cell for cell in cells if cell and cell not in BLANKS]

        return Parsed(values, np.isnan(values), blank, np.zeros_like(blank), cells_of)

    def is_bad(self, parsed: Parsed) -> Array:
        """Mark the rows that a named column cannot have. A record may well have no amount."""
        bad: Array = parsed.failed & ~parsed.blank
        return bad

    def see(self, values: Array, records: Records) -> None:
        """Take in the records that are kept."""
        self._lowest = np.fmin.reduce(values, initial=self._lowest)
        self._highest = np.fmax.reduce(values, initial=self._highest)
        currency = records.columns.currency
        if currency is not None and len(self._currencies) < _MAX_CURRENCIES:
            self._currency_heading = records.columns.kept[currency]
            for cell in records.texts[currency].unique()[:_MAX_CURRENCIES].to_pylist():
                if cell and cell not in BLANKS:
                    self._currencies.setdefault(cell.upper(), cell)

    def advice(self, cells: Sequence[str]) -> str:
        """Say what may read a record's cells. No option makes more of them a number."""
        return ""

    def in_words(self, value: float) -> str:
        """Write a value as it was understood."""
        return amount(value)

    def describe_range(self) -> str:
        """Give the least and the greatest value, and their unit."""
        if self._lowest > self._highest:
            return ""
        unit = f", in {quoted(self.units[0])}" if len(self.units) == 1 else ""
        return f"Values run from {amount(self._lowest)} to {amount(self._highest)}{unit}."

    def notes(self) -> Iterator[Note]:
        """Word what the user may not expect."""
        if self.parser.has_sign_words:
            yield Note("DR and CR", "Amounts marked DR were read as negative, and CR as positive.")
        if len(self.units) > 1:
            shown = listed([quoted(unit) for unit in self.units], _MAX_CURRENCIES_SHOWN)
            text = f"The values are in several currencies or units ({shown}), so none are added up."
            if len(self._currencies) == len(self.units):
                condition = shlex.quote(f"{self._currency_heading} = {self.units[0]}")
                text += f" For totals in one of them, give --where {condition}."
            yield Note("several currencies", text)

    def _parse_column(self, cells: Cells, amounts: Amounts) -> Parsed:
        values = amounts.values(self.parser.decimal_mark or self.parser.presumed)
        failed, blank = np.isnan(values), cells.blank
        marked = self._marks.among(cells, failed & ~blank)
        return Parsed(values, failed, blank, marked, lambda row: cells.strings([row]))
