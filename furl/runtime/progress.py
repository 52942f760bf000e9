"""The callback through which slow work reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with a stage's name, the work done in it, and its total work if that is known."""


def silent(stage: str, done: int, total: int | None) -> None:
    """Ignore a report of progress."""
