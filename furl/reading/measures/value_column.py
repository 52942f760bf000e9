"""One input's values: read them, and say what was understood and what was guessed."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from furl.edges.batch import Details
from furl.edges.blanks import BLANKS
from furl.edges.cells import Cells
from furl.edges.name_set import TextMemo
from furl.reading.measures.gaps import Gaps, Marks, Parsed
from furl.reading.measures.values import AmountParser
from furl.reading.options import ReadOptions
from furl.runtime.jit import Array
from furl.wording import Note, amount, listed, quoted

_MAX_CURRENCIES = 20  # more are not remembered
_MAX_CURRENCIES_SHOWN = 5


class ValueColumn:
    """Reads the values of one input, batch by batch. Several columns are added up."""

    role = "value"
    expected = "number"

    def __init__(self, options: ReadOptions) -> None:
        self.gaps = Gaps()
        self.is_named = options.value_column is not None
        self.parser = AmountParser(options.locale or "")
        self._marks = Marks()
        self._lowest, self._highest = np.full(2, np.inf), np.full(2, -np.inf)  # by decimal mark
        self._currency_heading = ""
        self._currencies: list[str] = []  # those of that column
        self._currency_cells = TextMemo(self._note_currency)

    @property
    def row(self) -> int:
        """The likeliest row of ``Parsed.versions``."""
        return int(self.parser.likely_mark == ",")

    @property
    def units(self) -> list[str]:
        """The values' currencies or other units: from their own column, or else from the cells."""
        units = self.parser.units
        return units if len(units) > len(self._currencies) else self._currencies

    def parse(self, details: Details) -> Parsed:
        """Read a batch's values."""
        columns = [details.column(field) for field in details.fields.value_columns]
        parts = [self._parse_column(cells) for cells in columns]
        if len(parts) == 1:
            return parts[0]
        is_absent = [part.blank | part.marked for part in parts]
        blank = np.logical_and.reduce(is_absent)
        zeroed = (
            np.where(absent, 0, part.versions)
            for part, absent in zip(parts, is_absent, strict=True)
        )
        values = np.where(blank, np.nan, sum(zeroed))

        def cells_of(row: int) -> list[str]:
            cells = (cell for part in parts for cell in part.cells_of(row))
            return [cell for cell in cells if cell and cell not in BLANKS]

        return Parsed(values, np.isnan(values[0]), blank, np.zeros_like(blank), cells_of)

    def is_bad(self, parsed: Parsed) -> Array:
        """Mark the rows that a named column cannot have. A record may well have no amount."""
        bad: Array = parsed.failed & ~parsed.blank
        return bad

    def see(self, details: Details) -> None:
        """Take in the records that are kept."""
        values, currency = details.values, details.fields.currency
        assert values is not None
        versions = values[:1] if values.strides[0] == 0 else values
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(versions, axis=1, initial=np.inf))
        self._highest = np.fmax(self._highest, np.fmax.reduce(versions, axis=1, initial=-np.inf))
        if currency >= 0:
            self._currency_heading = details.fields.headings[currency]
            self._currency_cells.apply(details.column(currency))

    def settle(self, siblings: Sequence["ValueColumn"]) -> None:
        """Take an unknown decimal mark from the source's other inputs."""
        marks = (other.parser.decimal_mark for other in (self, *siblings))
        self.parser.decimal_mark = next(filter(None, marks), "")

    def advice(self, cells: list[str]) -> str:
        """Say what may read a record's cells. No option makes more of them a number."""
        return ""

    def in_words(self, value: float) -> str:
        """Write a value as it was understood."""
        return amount(value)

    def describe_range(self) -> str:
        """Give the least and the greatest value, and their unit."""
        lowest, highest = self._lowest[self.row], self._highest[self.row]
        if lowest > highest:
            return ""
        unit = f", in {quoted(self.units[0])}" if len(self.units) == 1 else ""
        return f"Values run from {amount(lowest)} to {amount(highest)}{unit}."

    def notes(self) -> Iterator[Note]:
        """Word what was guessed."""
        if self.parser.has_sign_words:
            yield Note("DR and CR", "Amounts marked DR were read as negative, and CR as positive.")
        if len(self.units) > 1:
            shown = listed([quoted(unit) for unit in self.units], _MAX_CURRENCIES_SHOWN)
            text = f"The values are in several currencies or units ({shown}), so none are added up."
            if self.units is self._currencies:
                condition = shlex.quote(f"{self._currency_heading} = {self.units[0]}")
                text += f" For totals in one of them, give --where {condition}."
            yield Note("several currencies", text)

    def guessed_mark(self) -> Note | None:
        """Say how a cell such as 1,234 was read, if nothing has settled it."""
        example = self.parser.ambiguous_cell
        if not example or self.parser.likely_mark:
            return None
        number = self.parser.read(Cells.of([example]))[0, 0]
        return Note(
            "decimal mark",
            f"No value shows the decimal mark, so {quoted(example)} was read as {number:g}. If the"
            " comma is the decimal mark, give a --locale such as de.",
        )

    def _parse_column(self, cells: Cells) -> Parsed:
        values = self.parser.read(cells)
        failed, blank = np.isnan(values[0]), cells.blank
        marked = self._marks.among(cells, failed & ~blank)
        return Parsed(values, failed, blank, marked, lambda row: cells.strings([row]))

    def _note_currency(self, cell: str) -> int:
        is_new = cell.upper() not in map(str.upper, self._currencies)
        if cell and cell not in BLANKS and is_new and len(self._currencies) < _MAX_CURRENCIES:
            self._currencies.append(cell)
        return 0
