"""Tell from the first rows which column is the time, which the value, and which cells are lists."""

import re
from collections.abc import Sequence

from furl.reading.tables.headings import TIME_WORDS, VALUE_WORDS, names_nodes, words_of
from furl.reading.tables.kinds import kind_of
from furl.reading.tables.profiles import LIST_SEPARATORS, ColumnProfile

# Beside one of these, a word for a time means something else: "time zone", "date of birth".
_NOT_TIME_WORDS = {"birth", "dob", "zone", "elapsed", "duration", "id", "type", "unit", "code"}
# The same for a value, though a duration can be one.
_NOT_VALUE_WORDS = _NOT_TIME_WORDS - {"duration"}
# "sent" and "at" confirm a column of dates or Unix times, but may head any other number.
_STEP_WORDS = TIME_WORDS - {"sent", "at"}
_GROUPED_DIGITS = re.compile(r"\d{1,3}([, ]\d{3})+|\d+,00?")
# With no heading, fewer distinct numbers than this could rise by chance.
_MIN_DISTINCT_STEPS = 20
# A separator is accepted if it gives names in at least one of this many cells that hold it.
_MAX_CELLS_PER_PROVEN_LIST = 5
_PYTHON_LIST = re.compile(r"\[('.*'|\".*\"|)\]")


def time_column(columns: Sequence[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that is likeliest to be the time; of equals, the first."""
    return max(filter(_time_score, columns), key=_time_score, default=None)


def _time_score(column: ColumnProfile) -> int:
    """Rate a column as the time: 0 if it is none, 1 for steps, and 2 to 4 for real times."""
    words = words_of(column.heading)
    if words & _NOT_TIME_WORDS or names_nodes(column.heading):
        return 0
    if words & TIME_WORDS and (column.kind == "date" or column.holds_unix_times):
        return 4
    if column.kind == "date":
        return 3
    if column.holds_unix_times and not words & set(VALUE_WORDS):
        return 2
    return 1 if _holds_steps(column) else 0


def _holds_steps(column: ColumnProfile) -> bool:
    """Tell whether a column's numbers are time steps, by its heading or by how they rise."""
    if words := words_of(column.heading):
        return bool(column.numbers) and bool(words & _STEP_WORDS or words == {"t"})
    # With no heading, steps show by rising at their own pace, unlike a count of the rows.
    return (
        column.is_rising
        and column.numbers[-1] - column.numbers[0] != len(column.cells) - 1
        and column.distinct_count >= _MIN_DISTINCT_STEPS
    )


def time_of_day_column(
    time: ColumnProfile, columns: Sequence[ColumnProfile]
) -> ColumnProfile | None:
    """Find a column of times of day right after ``time``, if that holds dates alone."""
    if time.kind != "date" or any(":" in cell for cell in time.filled):
        return None
    for column in columns:
        if column.position == time.position + 1 and column.kind == "time_of_day":
            return column
    return None


def value_column(columns: Sequence[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that is named as a value, or else the only one with amounts."""
    numeric = [
        column
        for column in columns
        if column.kind in ("number", "amount") and not words_of(column.heading) & _NOT_VALUE_WORDS
    ]
    for word in VALUE_WORDS:
        if named := [column for column in numeric if word in words_of(column.heading)]:
            return min(named, key=lambda column: len(words_of(column.heading)))
    amounts = [
        column for column in numeric if column.kind == "amount" and not column.holds_unix_times
    ]
    return amounts[0] if len(amounts) == 1 else None


def list_separator(
    source: ColumnProfile, target: ColumnProfile, candidates: str = LIST_SEPARATORS
) -> str:
    """Find the separator of several names in one cell, if the pieces prove to be names."""
    cells = {*source.filled, *target.filled}
    for separator in candidates:
        if _separates_names(separator, cells, numeric_ids=source.kind == "number"):
            return separator
    if "," in candidates and target.filled and all(map(_PYTHON_LIST.fullmatch, target.filled)):
        return ","
    return ""


def _separates_names(separator: str, cells: set[str], *, numeric_ids: bool) -> bool:
    """Tell whether splitting gives names: addresses, ids, or what other cells hold alone."""
    split_cells = (_pieces(cell, separator) for cell in cells)
    lists = [pieces for pieces in split_cells if len(pieces) > 1]
    if all(_GROUPED_DIGITS.fullmatch(separator.join(pieces)) for pieces in lists):
        return False
    names = cells.union(*(_pieces(cell, separator) for cell in cells if cell[0] == "["))

    def is_name(piece: str) -> bool:
        is_id = numeric_ids and separator != " " and piece.isdecimal()
        return is_id or piece in names or kind_of(piece) == "address"

    def is_proven(pieces: list[str]) -> bool:
        # A comma or a space stands inside many a name; the other separators seldom do.
        if separator in ";|" and any(piece in names for piece in pieces):
            return True
        return all(map(is_name, pieces))

    return _MAX_CELLS_PER_PROVEN_LIST * sum(map(is_proven, lists)) >= len(lists)


def _pieces(cell: str, separator: str) -> list[str]:
    return list(filter(None, (piece.strip(" []{}'\"") for piece in cell.split(separator))))
