"""Tell from the first rows which column is the time, which the value, and which cells are lists."""

import re
from collections.abc import Sequence

from furl.reading.tables.headings import TIMES, VALUES, names_nodes, words_of
from furl.reading.tables.kinds import kind_of
from furl.reading.tables.profiles import LIST_MARKS, Profile

# Beside one of these, a word for a time or a value says something else: "time zone", "date of
# birth".
_NO_EVENT = {"birth", "dob", "zone", "elapsed", "duration", "id", "type", "unit", "code"}
_GROUPED_DIGITS = re.compile(r"\d{1,3}([, ]\d{3})+|\d+,00?")
_ROWS_TO_SEE_A_CLOCK = 20


def time_column(columns: Sequence[Profile]) -> Profile | None:
    """The likeliest, and of equals the first."""

    def likelihood(column: Profile) -> int:
        words = words_of(column.heading)
        if words & _NO_EVENT or names_nodes(column.heading):
            return 0
        if column.kind == "date" or (
            column.holds_unix_times and (words & TIMES or not words & set(VALUES))
        ):
            return 2 + (column.kind == "date" or bool(words & TIMES)) + bool(words & TIMES)
        if words:
            return bool(column.numbers) and bool(words & TIMES - {"sent", "at"} or words == {"t"})
        # With no heading, steps show by rising at their own pace, unlike a count of the rows.
        paced = column.is_rising and column.numbers[-1] - column.numbers[0] != len(column.cells) - 1
        return paced and column.variety >= _ROWS_TO_SEE_A_CLOCK

    return max(filter(likelihood, columns), key=likelihood, default=None)


def clock_column(time: Profile, columns: Sequence[Profile]) -> Profile | None:
    """The times of day that stand right after a column of plain dates."""
    dates = time.kind == "date" and not any(":" in cell for cell in time.filled)
    return next(
        (c for c in columns if dates and c.place == time.place + 1 and c.kind == "clock"), None
    )


def value_column(columns: Sequence[Profile]) -> Profile | None:
    """One that is named as a value, or else the only one with amounts."""
    numeric = [
        column
        for column in columns
        if column.kind in ("number", "amount")
        and not words_of(column.heading) & _NO_EVENT - {"duration"}
    ]
    for word in VALUES:
        if named := [column for column in numeric if word in words_of(column.heading)]:
            return min(named, key=lambda column: len(words_of(column.heading)))
    amounts = [
        column for column in numeric if column.kind == "amount" and not column.holds_unix_times
    ]
    return amounts[0] if len(amounts) == 1 else None


def list_mark(source: Profile, target: Profile, marks: str = LIST_MARKS) -> str:
    """The mark between several names in one cell, if the pieces prove to be names."""
    cells = {*source.filled, *target.filled}
    for mark in marks:
        lists = [pieces for cell in cells if len(pieces := _pieces(cell, mark)) > 1]
        if all(_GROUPED_DIGITS.fullmatch(mark.join(pieces)) for pieces in lists):
            continue
        known = cells.union(*(_pieces(cell, mark) for cell in cells if cell[0] == "["))
        numbered = source.kind == "number" and mark != " "
        proven = [
            pieces
            for pieces in lists
            if all(
                piece in known or kind_of(piece) == "address" or (numbered and piece.isdecimal())
                for piece in pieces
            )
            # A comma or a space stands inside many a name; the other marks seldom do.
            or (mark in ";|" and any(piece in known for piece in pieces))
        ]
        if proven and 5 * len(proven) >= len(lists):
            return mark
    return "," * (
        "," in marks
        and all(re.fullmatch(r"\[('.*'|\".*\"|)\]", cell) for cell in target.filled or [""])
    )


def _pieces(cell: str, mark: str) -> list[str]:
    return list(filter(None, (piece.strip(" []{}'\"") for piece in cell.split(mark))))
