"""What the first rows show of one column."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from furl.reading.tables.kinds import kind_of

# What stands between the names in a cell that lists several. A list's items are joined by the
# first.
LIST_MARKS = ";|,"
# Unix times from 1995 to 2040, in seconds.
_FIRST_SECOND, _LAST_SECOND = 7.9e8, 2.2e9
_MOST_CATEGORIES, _ROWS_A_CATEGORY = 12, 5


@dataclass(frozen=True, eq=False)
class Profile:
    """``cells`` has one for each row, blank where the row has none."""

    place: int
    heading: str
    cells: list[str]

    @cached_property
    def filled(self) -> list[str]:
        """The cells that are neither empty nor a mark for a missing value."""
        return [cell for cell in self.cells if kind_of(cell) != "blank"]

    @cached_property
    def kind(self) -> str:
        """That of four cells in five, or else "text". Whole amounts look like plain numbers."""
        kinds = Counter(map(kind_of, self.filled))
        if kinds["amount"]:
            kinds["amount"] += kinds.pop("number", 0)
        kind, count = (kinds.most_common(1) or [("blank", 0)])[0]
        return kind if count >= 0.8 * len(self.filled) else "text"

    @cached_property
    def values(self) -> set[str]:
        """The distinct names, however they are spelt, and those inside lists."""
        cells = {re.sub(r"\.0*$", "", cell).lower() for cell in self.filled}
        return cells | {
            part.strip(" []{}'\"") for cell in cells for part in re.split(f"[{LIST_MARKS}]", cell)
        }

    @cached_property
    def variety(self) -> int:
        """The number of distinct cells."""
        return len(set(self.filled))

    @cached_property
    def numbers(self) -> list[float]:
        """The plain numbers in order of row, if that is what it holds."""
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
    def counts_rows(self) -> bool:
        """Whether it holds numbers that only rise, as an index does even after filtering."""
        return self.is_rising and self.variety == len(self.cells) > 2

    @property
    def is_grouped(self) -> bool:
        """Whether equal cells stand together, as in a file that is sorted by this column."""
        return sum(1 for _ in groupby(self.filled)) == self.variety < len(self.filled)

    @cached_property
    def holds_unix_times(self) -> bool:
        """In seconds or any finer unit."""
        inside = (
            sum(_FIRST_SECOND * unit < number < _LAST_SECOND * unit for number in self.numbers)
            for unit in (1, 1e3, 1e6, 1e9)
        )
        return bool(self.numbers) and max(inside) >= 0.9 * len(self.filled)

    @cached_property
    def holds_years(self) -> bool:
        """From 1900 on."""
        return bool(self.numbers) and all(1900 <= number < 2100 for number in self.numbers)

    def is_category(self, variety: int) -> bool:
        """Whether that many values are few for this many rows."""
        return len(self.filled) > 2 and variety <= max(
            min(_MOST_CATEGORIES, len(self.filled) / _ROWS_A_CATEGORY),
            2 if len(self.filled) == 3 else 1,
        )
