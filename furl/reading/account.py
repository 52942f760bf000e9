"""What the reader made of one input, to be told to the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from furl.errors import InputError

MAX_WHOLE_BYTES = 256 << 20
# Of brackets in JSON and GML, and of elements in XML. Real files stay under ten.
MAX_NESTING = 100


@dataclass
class Reading:
    """Filled in as the input is read. ``columns`` are the source, the target and any weight."""

    name: str
    format: str = ""
    columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped_rows: int = 0
    last_skipped: int | None = None

    def skip(self, rows: int, last: int) -> None:
        """Count bad rows that were left out, the last of which has the given number."""
        self.skipped_rows, self.last_skipped = self.skipped_rows + rows, last

    def error(self, problem: str, line: int | None = None, unit: str = "line") -> InputError:
        """An error that says where it is."""
        place = self.name if line is None else f"{self.name}, {unit} {line}"
        return InputError(f"{place}: {problem}")

    def too_deep(self, line: int | None = None) -> InputError:
        """The refusal of nesting past the limit."""
        return self.error(f"the {self.format} is nested more than {MAX_NESTING} levels deep.", line)

    def show(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Told a table's column names and first rows, which only a preview keeps."""

    def check_size(self, size: int) -> None:
        """Refuse a format that must be loaded whole once it is known to be too large for that."""
        if size > MAX_WHOLE_BYTES:
            raise self.error(
                f"{self.format} is loaded whole, up to {MAX_WHOLE_BYTES >> 20} MiB after "
                "decompression, and this is larger. Export the edges as CSV or Parquet."
            )

    def describe(self) -> str:
        """One sentence on the format and the columns taken."""
        roles = zip(("source", "target", "weight"), self.columns, strict=False)
        return "; ".join([f"{self.name}: {self.format}", *(f"{a} is {b}" for a, b in roles)]) + "."
