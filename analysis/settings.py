"""A user's choices, sorted into what is read, how it is counted and what is sought."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from typing import Any

from analysis.detection.options import SearchOptions
from furl.errors import InputError
from furl.methods import Counting
from furl.options import CountOptions
from furl.reading.options import DERIVED, ReadOptions

_STREAM_METHODS = {
    "auto": "furl-mxb",
    **{name: name for name in ("furl-mxb", "furl-mb", "furl-sx", "furl-s")},
}


@dataclass(frozen=True)
class Settings:
    """Commands hold all three parts, and hand each stage its own."""

    reading: ReadOptions
    counting: CountOptions
    search: SearchOptions

    def __post_init__(self) -> None:
        if (
            self.reading.weight_column is not None
            and self.counting.counting is not Counting.WEIGHTED
        ):
            raise InputError("--weight needs a weighted method: --method furl-mw or furl-mxw.")

    @classmethod
    def of(cls, **chosen: Any) -> "Settings":
        """From the keyword arguments of ``analysis.scan``, which are the command line's options.

        >>> Settings.of(memory="2GB", header=False).reading.memory_limit
        2000000000
        """
        counting = CountOptions(**taken(CountOptions, chosen))
        search = SearchOptions(**taken(SearchOptions, chosen))
        known = [
            own.name for part in (ReadOptions, CountOptions, SearchOptions) for own in fields(part)
        ]
        for name in chosen.keys() - known:
            hint = "".join(f" Did you mean {own!r}?" for own in get_close_matches(name, known, 1))
            raise TypeError(f"There is no setting {name!r}.{hint}")
        return cls(ReadOptions(**chosen, memory_limit=counting.memory_bytes), counting, search)

    @classmethod
    def for_counting(cls, **chosen: Any) -> "Settings":
        """The same for a caller that seeks nothing."""
        for name in taken(SearchOptions, chosen):
            raise TypeError(f"count() takes no {name!r}: that is a setting of scan().")
        return cls.of(**chosen)

    def for_stream(self) -> "Settings":
        """The settings that a watch works with. Refuses those that need a finished file."""
        counting = self.counting
        self.refuse(["rings", "swap_sides", "two_sided"], "A watch seeks no rings")
        if counting.fraction is not None or counting.waiting_room:
            raise InputError(
                "--fraction and --waiting-room are for files. A watch takes --memory or --buffer."
            )
        if counting.method not in _STREAM_METHODS:
            raise InputError(
                f"A watch counts with one of {', '.join(_STREAM_METHODS)}, not {counting.method}."
            )
        return replace(
            self,
            counting=replace(counting, method=_STREAM_METHODS[counting.method]),
            reading=replace(self.reading, skip_bad_rows=True, details=True),
        )

    def refuse(self, names: Sequence[str], because: str) -> None:
        """For a command that cannot use some settings, by their names in ``keywords``."""
        chosen = self.keywords()
        if given := [
            name.removesuffix("_column").replace("_", "-")
            for name in names
            if chosen[name] is not None and chosen[name] is not False
        ]:
            raise InputError(f"{because}, so it takes no --{' or --'.join(given)}.")

    def keywords(self) -> dict[str, Any]:
        """The reverse of ``of``. Runs and checkpoints store these, so their names never change."""
        chosen = vars(self.counting) | vars(self.reading) | vars(self.search)
        return {name: value for name, value in chosen.items() if name not in DERIVED}


def taken(kind: type, chosen: dict[str, Any]) -> dict[str, Any]:
    """Take out of some keyword arguments those that are a dataclass's fields."""
    return {field.name: chosen.pop(field.name) for field in fields(kind) if field.name in chosen}
