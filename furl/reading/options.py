"""What is read from a source. Light to import, so that ``--help`` can list the choices."""

from dataclasses import dataclass

from furl.errors import InputError

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The command line's options. Columns are named, or numbered from 1; None means detect.

    ``memory_limit`` is the budget in bytes, which names and formats loaded whole must fit.
    """

    source_column: int | str | None = None
    target_column: int | str | None = None
    weight_column: int | str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    memory_limit: int | None = None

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
