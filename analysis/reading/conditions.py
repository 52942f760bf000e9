"""Parse the conditions of ``--where``. Nothing in one is ever evaluated as code."""

import re
from dataclasses import dataclass

from furl.errors import InputError
from furl.wording import quoted

OPERATORS = ("=", "!=", "<", "<=", ">", ">=")
_QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'"""
_CONDITION = re.compile(
    rf"(?P<column>{_QUOTED}|[^<>=]*?)\s*(?P<operator>[!~]?[<>=][<>=!~]*)\s*(?P<values>.*)",
    re.DOTALL,
)
_LIST_ITEM = re.compile(rf"\s*({_QUOTED}|[^,]*?)\s*(,|\Z)", re.DOTALL)
# Read as a list, 1,000 would be 1 and 000, which nobody means.
_ROUND_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})*,0\d\d(\.\d+)?")


class ConditionError(InputError):
    """A condition is malformed, or does not fit its column."""


@dataclass(frozen=True)
class Condition:
    """``COLUMN OPERATOR VALUE``. ``column`` is a heading, or a position from 1."""

    text: str  # as it was typed
    column: int | str
    operator: str
    values: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Parse a condition. Quotes protect a comma or an operator in a heading or a value.

        >>> condition = Condition.parse('paid to != "Lee, Ann", Bob')
        >>> condition.column, condition.operator, condition.values
        ('paid to', '!=', ('Lee, Ann', 'Bob'))
        """
        text = _as_unicode(text)

        def refusal(problem: str) -> ConditionError:
            return ConditionError(f"--where {quoted(text)} {problem}")

        operators = ", ".join(OPERATORS)
        match = _CONDITION.fullmatch(text.strip())
        if not match:
            raise refusal(
                f"has no comparison. Write a column, one of {operators} and a value, such as"
                " 'amount >= 100'. In a shell, put it in quotes."
            )
        column, operator, values = match.groups()
        if not column:
            raise refusal("names no column before its comparison.")
        if operator not in OPERATORS:
            raise refusal(f"compares with {quoted(operator)}. Use one of {operators}.")
        items = _list_items(values)
        if not all(items):
            raise refusal('lacks a value. For a blank cell, write "".')
        if operator not in ("=", "!=") and not all(map(_unquoted, items)):
            raise refusal("orders by a blank, which only = and != can test for.")
        if any(re.search(r"""[<>=]|^["']""", item) and not _is_quoted(item) for item in items):
            raise refusal(
                "has a second comparison or an open quote. Give each condition by itself, and put"
                " a value that holds <, > or = in double quotes."
            )
        if (len(items) > 1 and operator not in ("=", "!=")) or _ROUND_THOUSANDS.fullmatch(values):
            raise refusal(
                "has a comma, which makes a list for = and != only. Write a number as 1000 or 0.5,"
                " and put a text that holds a comma in double quotes."
            )
        return cls(
            text=text.strip(),
            column=int(column) if re.fullmatch("[0-9]{1,9}", column) else _unquoted(column),
            operator=operator,
            values=tuple(map(_unquoted, items)),
        )

    @property
    def label(self) -> str:
        """The condition, as messages name it."""
        return f"--where {quoted(self.text)}"

    @property
    def filled_values(self) -> tuple[str, ...]:
        """The values other than ``""``, which stands for a blank cell."""
        return tuple(filter(None, self.values))

    @property
    def is_ordering(self) -> bool:
        """Whether it asks for less or more, and not for one of its values."""
        return self.operator not in ("=", "!=")


def _as_unicode(text: str) -> str:
    """Decode as UTF-8 the bytes of a command line that its locale left as surrogates."""
    try:
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise ConditionError(f"--where {quoted(text)} is not UTF-8 text.") from None


def _list_items(text: str) -> list[str]:
    """Split at the commas that are outside quotes. The items keep their quotes."""
    items = []
    for match in _LIST_ITEM.finditer(text):
        items.append(match[1])
        if not match[2]:
            break
    return items


def _is_quoted(text: str) -> bool:
    return bool(re.fullmatch(_QUOTED, text))


def _unquoted(text: str) -> str:
    return text[1:-1].replace(2 * text[0], text[0]) if _is_quoted(text) else text
