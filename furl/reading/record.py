"""What the reader made of one input, to be told to the user."""

from dataclasses import dataclass, field

from furl.errors import InputError


@dataclass
class Reading:
    """Filled in as the input is read. ``columns`` are the source, the target and any weight."""

    name: str
    format: str = ""
    columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped_rows: int = 0

    def error(self, problem: str, line: int | None = None, unit: str = "line") -> InputError:
        """An error that says where it is."""
        place = self.name if line is None else f"{self.name}, {unit} {line}"
        return InputError(f"{place}: {problem}")

    def describe(self) -> str:
        """One sentence on the format and the columns taken."""
        roles = zip(("source", "target", "weight"), self.columns, strict=False)
        return "; ".join([f"{self.name}: {self.format}", *(f"{a} is {b}" for a, b in roles)]) + "."


def quoted(text: str, limit: int = 60) -> str:
    """A piece of the user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "…")
