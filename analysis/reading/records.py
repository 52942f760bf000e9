"""Records as every format gives them, with all cells still as text, and the roles of those."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from analysis.reading.report import SKIP_ADVICE, ComparedColumn, InputReport
from furl.errors import InputError
from furl.graph.cells import Cells
from furl.runtime.arrays import selected, text_array, text_lengths
from furl.runtime.jit import Array
from furl.wording import Note

BAD_WEIGHT = -1


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The role of each column that is read, by its position from 0."""

    source: int = 0
    targets: tuple[int, ...] = (1,)
    has_optional_targets: bool = False  # as with --targets, where a blank one gives no record
    weight: int | None = None
    split: str = ""  # what parts several names in one cell, if anything does
    holds_mail: bool = False  # whether the ends are mail addresses, as a message's header has them
    date: tuple[int, ...] = ()  # one column, or the parts of a time from its year down
    clock: int | None = None  # a time of day that goes with the date
    zone: int | None = None
    amounts: tuple[int, ...] = ()  # those that add up to the value
    currency: int | None = None
    kept: dict[int, str] = field(default_factory=dict)  # the headings of all but the ends
    from_path: tuple[int, ...] = ()  # those that are not in the file, but in its folders' names
    compared: tuple[ComparedColumn, ...] = ()  # one for each condition
    notices: tuple[Note, ...] = ()  # on the columns that were passed over

    @property
    def time(self) -> list[int]:
        """All that the time is read from."""
        return [each for each in (*self.date, self.clock, self.zone) if each is not None]

    @property
    def needed(self) -> list[int]:
        """The source, the first target and any weight: what every row must have."""
        return [each for each in (self.source, self.targets[0], self.weight) if each is not None]

    @property
    def wanted(self) -> list[int]:
        """All that is read from the file."""
        return sorted({*self.needed, *self.kept} - set(self.from_path))


@dataclass(frozen=True, kw_only=True)
class Records:
    """Some records, of the ``part`` of an input that ``report`` is on.

    A row that lists several names has given a record for each. A bad row is still among them, since
    a filter may yet leave it out.
    """

    columns: Columns
    report: InputReport
    part: str
    lines: Array  # the number of each record's row
    sources: pa.StringArray
    targets: pa.StringArray
    target_of: Array | None = None  # which of ``columns.targets``, if a row may give several
    weights: Array | None = None  # whole numbers, or ``BAD_WEIGHT``
    texts: dict[int, pa.StringArray] = field(default_factory=dict)  # the kept columns
    # For a column with cells that the format types as numbers: those, and NaN for any other.
    numbers: dict[int, Array] = field(default_factory=dict)
    partitions: Array | None = None  # of a topic
    sent_at: Array | None = None  # the times of its messages, for records that have none
    change_lines: list[int] = field(default_factory=list)  # of change events that add no row

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, position: int) -> Cells:
        """Give a kept column, the source or the target, for a kernel."""
        if position in self.texts:
            return Cells.of_arrow(self.texts[position])
        return Cells.of_arrow(self.sources if position == self.columns.source else self.targets)

    def take(self, rows: Array) -> "Records":
        """Keep the records that a mask marks."""
        if rows.all():
            return self
        rows = np.flatnonzero(rows)
        return replace(
            self,
            lines=self.lines[rows],
            sources=selected(self.sources, rows),
            targets=selected(self.targets, rows),
            target_of=selected(self.target_of, rows),
            weights=selected(self.weights, rows),
            texts={position: selected(text, rows) for position, text in self.texts.items()},
            numbers={position: typed[rows] for position, typed in self.numbers.items()},
            partitions=selected(self.partitions, rows),
            sent_at=selected(self.sent_at, rows),
        )

    def with_prefixes(self, prefixes: list[str], of_sources: Array, of_targets: Array) -> "Records":
        """Put one of some prefixes, by its number, before each name."""
        import pyarrow.compute as pc

        def prefixed(names: pa.Array, numbers: Array) -> pa.Array:
            starts = selected(text_array(prefixes, pa.string()), numbers)
            return pc.binary_join_element_wise(starts, names, text_array([""], pa.string())[0])

        return replace(
            self,
            sources=prefixed(self.sources, of_sources),
            targets=prefixed(self.targets, of_targets),
        )

    def without_bad_rows(self, *, skip: bool) -> "Records":
        """Leave out and count the records with a blank end or a bad weight, or refuse the first."""
        has_blank_end = (text_lengths(self.sources) == 0) | (text_lengths(self.targets) == 0)
        bad = has_blank_end if self.weights is None else has_blank_end | (self.weights < 0)
        if not bad.any():
            return self
        if not skip:
            problem = "the weight is not a whole number from 0 to 4,294,967,295"
            if has_blank_end[bad.argmax()]:
                problem = "the row has a blank endpoint"
            raise self.error(f"{problem}. {SKIP_ADVICE}", int(bad.argmax()))
        last = int(np.flatnonzero(bad)[-1])
        end = "target" if text_lengths(self.sources)[last] else "source"
        self.skip(bad, f"has no {end}" if has_blank_end[last] else "has a bad weight")
        return self.take(~bad)

    def skip(self, bad: Array, why: str) -> None:
        """Count as bad the rows of the records that a mask marks. ``why`` is the last's fault."""
        self.report.skip(len(np.unique(self.lines[bad])), int(self.lines[bad][-1]), why)

    def error(self, problem: str, record: int) -> InputError:
        """Make an error that names a record's place. Its input may have been read further since."""
        self.report.part = self.part
        return self.report.error(problem, int(self.lines[record]))
