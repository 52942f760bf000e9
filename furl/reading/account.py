"""What the reader made of one input, to be told to the user."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import InitVar, dataclass, field
from typing import Any

from furl.errors import InputError

MAX_WHOLE_BYTES = 256 << 20
# Of brackets in JSON and GML, and of elements in XML. Real files stay under ten.
MAX_NESTING = 100
OUT_OF_RANGE = "{:,} record(s) outside --since and --until were left out."
SKIP_ADVICE = "Mend the row, or leave such rows out with --skip-bad-rows."
TIME_FORMS = {
    "steps": "plain steps",
    "s": "Unix seconds",
    "ms": "Unix milliseconds",
    "us": "Unix microseconds",
    "ns": "Unix nanoseconds",
    "spreadsheet": "spreadsheet dates",
    "dates": "dates",
    "day first": "dates, day first",
    "month first": "dates, month first",
}


class NoEdgesError(InputError):
    """An input is empty, which is no fault in one part among several."""


@dataclass
class Reading:
    """Filled in as the input is read. ``columns`` are the source, the target and any weight.

    ``time_form`` is a key of ``TIME_FORMS`` or a pattern. ``after`` is the source's previous input.
    """

    name: str
    format: str = ""
    columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped_rows: int = 0
    last_skipped: int | None = None
    time: str = ""
    time_form: str = ""
    value: str = ""
    decimal_mark: str = ""
    after: InitVar["Reading | None"] = None

    def __post_init__(self, after: "Reading | None") -> None:
        self.part = ""  # of an archive or a folder, while it is being read
        self.unit = "line"  # what places in the input are counted in
        self.chosen: dict[tuple[str, ...], Any] = (
            after.chosen if after else {}
        )  # columns, by header
        self.tallies: Counter[str] = Counter()

    @property
    def end_headings(self) -> list[str]:
        """Those of the source and the target, if they have any."""
        return [found[1] for own in self.columns[:2] if (found := re.search(r"'(.+)'\)?$", own))]

    def note(self, text: str) -> None:
        """Say something, once."""
        self.notes += [text] * (text not in self.notes)

    def tally(self, sentence: str, count: int) -> None:
        """Keep one note up to date with a count, which goes in the sentence's braces."""
        if count:
            before = sentence.format(self.tallies[sentence])
            self.tallies[sentence] += count
            self.notes[:] = [note for note in self.notes if note != before]
            self.notes.append(sentence.format(self.tallies[sentence]))

    def forget(self) -> None:
        """Start the notes and the choice of columns afresh, as more lines have come to go by."""
        self.notes.clear()
        self.tallies.clear()
        self.chosen.clear()

    def skip(self, rows: int, last: int) -> None:
        """Count bad rows that were left out, the last of which has the given number."""
        self.skipped_rows, self.last_skipped = self.skipped_rows + rows, last

    @property
    def time_row(self) -> int:
        """Which of the two readings in ``Details.times`` proved right."""
        return -1 if self.time_form == "month first" else 0

    @property
    def value_row(self) -> int:
        """The same for ``Details.values``."""
        return -1 if self.decimal_mark == "," else 0

    def error(
        self, problem: str, line: int | None = None, kind: type[InputError] = InputError
    ) -> InputError:
        """An error that says where it is."""
        place = filter(None, [self.name, self.part, line and f"{self.unit} {line}"])
        return kind(f"{', '.join(map(str, place))}: {problem}")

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
        roles = dict(zip(("source", "target", "weight"), self.columns, strict=False))
        form = TIME_FORMS.get(self.time_form, self.time_form)
        roles |= {
            "time": self.time and self.time + f", as {form}" * bool(form),
            "value": self.value,
        }
        return (
            "; ".join(
                [f"{self.name}: {self.format}", *(f"{a} is {b}" for a, b in roles.items() if b)]
            )
            + "."
        )
