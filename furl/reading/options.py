"""What is read from a source. Light to import, so that ``--help`` can list the choices."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

from furl.errors import InputError

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
TIME_UNITS = ("s", "ms", "us", "ns", "steps", "spreadsheet")
# The fields of ``ReadOptions`` that the program sets, not the user.
DERIVED = ("memory_limit", "details", "windowed")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The command line's options. Columns are named, or numbered from 1; None means detect.

    ``memory_limit`` is the budget in bytes, which names and formats loaded whole must fit.
    ``details`` asks for every other column too, and for a time and a value to be detected.
    ``windowed`` insists on a time.
    """

    source_column: int | str | None = None
    target_column: int | str | None = None
    weight_column: int | str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    time_column: int | str | None = None
    time_format: str | None = None
    value_column: int | str | None = None
    split: str | None = None
    exact_names: bool = False
    two_sided: bool = False
    since: str | float | None = None
    until: str | float | None = None
    memory_limit: int | None = None
    details: bool = False
    windowed: bool = False

    def __post_init__(self) -> None:
        if self.delimiter is not None and self.delimiter not in {*DELIMITERS, *DELIMITERS.values()}:
            raise InputError(
                f"--delimiter must be one of {', '.join(DELIMITERS)}, not {self.delimiter!r}."
            )
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise InputError(
                f"--encoding must name a text encoding such as cp1252, not {self.encoding!r}."
            ) from None
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise InputError(f"--split must be a mark such as ';', or none, not {self.split!r}.")
        if self.time_format is not None and self.time_format not in TIME_UNITS:
            try:
                datetime.strptime(datetime.now(UTC).strftime(self.time_format), self.time_format)
                self.time_format.index("%")
            except (ValueError, TypeError, re.error):
                raise InputError(
                    f"--time-format must be one of {', '.join(TIME_UNITS)}, or a pattern such as"
                    f" '%d/%m/%Y %H:%M', not {self.time_format!r}."
                ) from None
        for name in ("since", "until"):
            if isinstance(bound := getattr(self, name), date):
                object.__setattr__(self, name, bound.isoformat())
            if bound is not None:
                object.__setattr__(self, "details", True)

    @property
    def time_needed_by(self) -> str:
        """The option that cannot do without times, if any."""
        wanted = {
            "--since": self.since is not None,
            "--until": self.until is not None,
            "--window": self.windowed,
        }
        return next((option for option, given in wanted.items() if given), "")

    @property
    def named_columns(self) -> dict[str, int | str | None]:
        """What was asked for in each role."""
        roles = "source", "target", "weight", "time", "value"
        return {role: getattr(self, f"{role}_column") for role in roles}

    def ends_only(self) -> "ReadOptions":
        """For a format whose edges are no rows of a table."""
        return replace(self, time_column=None, value_column=None, split="none", details=False)
