"""Word the notice of columns that were passed over, with the option that takes each."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from analysis.reading.tables.profiles import ColumnProfile
from furl.wording import Note, quoted

_MAX_SUGGESTIONS = 6  # more would not be read
_MAX_QUOTED_CHARS = 40


class Suggestion(NamedTuple):
    """A ``column``, the option that takes it, with which ``columns``, and what else it needs."""

    column: ColumnProfile
    flag: str
    columns: Sequence[ColumnProfile] = ()
    needs: str = ""


def column_argument(column: ColumnProfile | int, headings: Sequence[str]) -> str:
    """Name a column as an option takes it: by its heading, or else by its number."""
    position = column if isinstance(column, int) else column.position
    name = headings[position]
    is_usable = (
        name.isprintable()
        and name[:1].isalpha()
        and "," not in name
        and [other.lower() for other in headings].count(name.lower()) == 1
    )
    return name if is_usable else str(position + 1)


def passed_over(role: str, suggestions: Sequence[Suggestion], headings: Sequence[str]) -> Note:
    """Give each column's name, a cell, and the option that takes it."""

    def described(suggestion: Suggestion) -> str:
        column, flag, columns, needs = suggestion
        parts = "+".join(column_argument(each, headings) for each in columns)
        option = f"{flag} {shlex.quote(parts)}" if parts else flag
        cell = quoted(column.filled[0], _MAX_QUOTED_CHARS)
        return f"{column.name} ({cell}) takes {option}" + (f" with {needs}" if needs else "")

    text = "; ".join(map(described, suggestions[:_MAX_SUGGESTIONS]))
    if further := suggestions[_MAX_SUGGESTIONS:]:
        text += f"; and {len(further)} more"
    return Note(f"{role} passed over", f"Not used for the {role}: {text}.")
