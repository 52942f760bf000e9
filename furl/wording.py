"""Numbers and users' text in sentences."""

from collections.abc import Sequence


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "edge"), counted(1200, "edge")
    ('1 edge', '1,200 edges')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(text: str, limit: int = 60) -> str:
    """A piece of the user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "…")


def listed(items: Sequence[str], most: int = 12) -> str:
    """The first of some items, with commas."""
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")
