"""Find the column of each ``--where`` condition, and decide how its cells are compared."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from analysis.reading.conditions import Condition, ConditionError
from analysis.reading.report import ComparedAs, InputReport
from analysis.reading.tables.kinds import kind_of
from analysis.reading.tables.profiles import ColumnProfile
from furl.wording import listed, quoted

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)
# A float holds fifteen digits. A longer number is an id, which only its text tells from the next.
_LONG_ID = re.compile(r"-?\d{16,}")
_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_NUMERIC_KINDS = ("number", "amount")
# A message shows this many of a column's cells.
_MAX_EXAMPLES = 4


def position_of(condition: Condition, headings: Sequence[str], report: InputReport) -> int:
    """Find a condition's column, from 0. A heading that is spelt exactly so wins over others."""
    if isinstance(condition.column, int) and 1 <= condition.column <= len(headings):
        return condition.column - 1
    wanted = str(condition.column)
    # Pages and exports call a column with no heading by its number.
    shown = [heading or f"column {number}" for number, heading in enumerate(headings, 1)]
    for spelling in (str, _folded, lambda heading: _folded(heading).removesuffix(".id")):
        matches = [i for i, heading in enumerate(shown) if spelling(heading) == spelling(wanted)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            positions = " or ".join(str(position + 1) for position in matches)
            raise report.error(
                f"{condition.label} could mean several columns. Give a position: {positions}.",
                kind=ConditionError,
            )
    raise report.error(
        f"{condition.label} names no column. {_column_advice(wanted, headings)}",
        kind=ConditionError,
    )


def _folded(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _column_advice(wanted: str, headings: Sequence[str]) -> str:
    by_folded = {_folded(heading): quoted(heading) for heading in headings if heading}
    positions = f"a position from 1 to {len(headings)}"
    if not by_folded:
        return f"There is no header, so give {positions}."
    advice = f"Give {positions} or one of {listed(list(by_folded.values()))}."
    if nearest := get_close_matches(_folded(wanted), by_folded):
        return f"Did you mean {' or '.join(by_folded[near] for near in nearest)}? {advice}"
    return advice


def examples_of(column: ColumnProfile) -> str:
    """Quote a few of a column's cells, for a message."""
    return listed([quoted(cell) for cell in dict.fromkeys(column.filled)], most=_MAX_EXAMPLES)


def compared_as(
    condition: Condition,
    column: ColumnProfile,
    report: InputReport,
    *,
    is_end: bool,
    has_time_pattern: bool,
) -> ComparedAs:
    """Choose a comparison from the condition's values and the column's first cells.

    One that cannot be meant, such as a word against numbers, is refused.
    """

    def misfit(advice: str) -> Exception:
        return report.error(
            f"{condition.label} does not fit its column, which holds {examples_of(column)}."
            f" {advice}",
            kind=ConditionError,
        )

    values = condition.filled_values
    if is_end and not condition.is_ordering:
        return "text"  # as names are, so that 007 is not 7
    if column.kind == "time_of_day":
        if any(kind_of(value) != "time_of_day" for value in values):
            raise misfit("Give a time of day, such as 14:30.")
        return "time"
    if column.kind == "date" or has_time_pattern:
        if any(kind_of(value) == "time_of_day" for value in values):
            raise misfit("Give a time with its date, such as 2024-03-01T14:30.")
        return "time"

    are_times = bool(values) and all(map(_is_time, values))
    are_numbers = all(map(_PLAIN_NUMBER.fullmatch, values))
    holds_words = column.kind not in (*_NUMERIC_KINDS, "blank")
    if not condition.is_ordering:
        if holds_words or any(map(_LONG_ID.fullmatch, values)):
            return "flag" if column.kind == "flag" else "text"
        if are_times:
            return "time"
        return "number" if are_numbers and (values or column.filled) else "text"
    if are_times:
        if holds_words and not column.time_share:
            raise misfit("If those are times, name the column with --time and give --time-format.")
        return "time"
    if are_numbers:
        if holds_words and not any(kind_of(cell) in _NUMERIC_KINDS for cell in column.filled):
            raise misfit("Those are no numbers. Check the column, or use = or !=.")
        return "number"
    if column.kind in _NUMERIC_KINDS:
        raise misfit("Give a plain number, such as 1000 or -0.5.")
    return "text"


def _is_time(value: str) -> bool:
    return kind_of(value) in ("date", "time_of_day") or bool(_YEAR_AND_MONTH.fullmatch(value))
