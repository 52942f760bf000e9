"""The report on one input: its format, the columns taken, and what was left out."""

import copy
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from typing import Any, Literal, Self

from analysis.reading.conditions import Condition
from furl.errors import InputError
from furl.wording import Note, counted, listed, quoted

# The largest file, once decompressed, of a format that must be loaded whole.
MAX_WHOLE_BYTES = 256 << 20
# The deepest nesting of brackets in JSON and GML, and of XML elements. Real files stay under ten.
MAX_NESTING = 100
OUT_OF_RANGE = "{:,} record(s) outside --since and --until were left out."
QUESTION = "question on the "  # starts the topic of a note that asks the user for an option
SKIP_ADVICE = "Mend the row, or leave such rows out with --skip-bad-rows."
# The stored name of each way of writing a time, and the words for it.
TIME_FORMS = {
    "steps": "plain steps",
    "s": "Unix seconds",
    "ms": "Unix milliseconds",
    "us": "Unix microseconds",
    "ns": "Unix nanoseconds",
    "filetime": "Windows file times",
    "ticks": ".NET ticks",
    "webkit": "microseconds since 1601",
    "spreadsheet": "spreadsheet dates",
    "dates": "dates",
    "day first": "dates, day first",
    "month first": "dates, month first",
    "year first": "dates, year first",
}
DATE_ORDERS = ("day first", "month first", "year first")
_EDGE_ROLES = ("source", "target", "weight")
_MEASURES = ("time", "value")
# A note shows this many of a list of names, which may have thousands.
_MAX_NAMES_SHOWN = 5

# How a condition compares a column's cells. A flag is true or false.
ComparedAs = Literal["text", "flag", "number", "time"]


class NoEdgesError(InputError):
    """An input holds no edges. In one part among several, that is not a fault."""


@dataclass(frozen=True)
class Column:
    """A column that was given a role. ``number`` counts from 1, and ``heading`` may be empty.

    A format that is not a table, such as GraphML, has no ``number``. There ``heading`` is the name
    of an edge attribute, or else ``description`` says what stands in for the column.
    """

    number: int | None
    heading: str = ""
    description: str = ""

    def describe(self) -> str:
        """Name the column for the user.

        >>> Column(2, "payee").describe(), Column(2).describe(), Column(None, "cost").describe()
        ("column 2 ('payee')", 'column 2', "the attribute 'cost'")
        """
        if self.number is None:
            return self.description or f"the attribute {quoted(self.heading)}"
        if self.heading:
            return f"column {self.number} ({quoted(self.heading)})"
        return f"column {self.number}"


@dataclass(frozen=True, kw_only=True)
class ComparedColumn:
    """The column of a ``--where`` condition."""

    heading: str
    position: int  # from 0
    compared_as: ComparedAs
    time_format: str  # that of ``--time-format``, if it is for this column
    examples: str  # a few of its cells, for a message


@dataclass(frozen=True, kw_only=True)
class FilterCount:
    """How many ``records`` a condition, or the ignore list, left out of a whole source.

    ``blank`` and ``unreadable`` count such cells among the records that a condition tested.
    ``unmatched`` are the listed names or values that no record has.
    """

    option: Literal["where", "ignore"]
    condition: str = ""
    records: int = 0
    blank: int = 0
    unreadable: int = 0
    unreadable_example: str = ""
    unmatched: tuple[str, ...] = ()
    on_both_sides: tuple[str, ...] = ()  # names with no prefix that matched under --two-sided

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        """Build a count from its stored fields."""
        values = values | {key: tuple(values[key]) for key in ("unmatched", "on_both_sides")}
        return cls(**values)

    @property
    def _label(self) -> str:
        return Condition.parse(self.condition).label if self.condition else "--ignore"

    def describe(self) -> str:
        """Give the number left out, in one sentence."""
        return f"{self._label} left out {counted(self.records, 'record')}."

    def warnings(self) -> list[Note]:
        """Word what the user may not expect: odd cells, and names that did too little or much."""
        texts = {}
        if self.blank or self.unreadable:
            condition = Condition.parse(self.condition)
            fate = "kept" if condition.operator == "!=" else "left out"
            if self.blank and "" not in condition.values:
                texts["blank"] = f"{fate} {counted(self.blank, 'record')} with a blank cell."
            if self.unreadable:
                texts["unreadable"] = (
                    f"{fate} {counted(self.unreadable, 'record')} with a cell that it cannot read,"
                    f" such as {quoted(self.unreadable_example)}."
                )
        if self.unmatched:
            noun = "value" if self.condition else "name"
            texts["unmatched"] = (
                f"lists {counted(len(self.unmatched), noun)} that matched no record:"
                f" {_some_of(self.unmatched)}."
            )
        if self.on_both_sides:
            texts["both sides"] = (
                f"matched {counted(len(self.on_both_sides), 'name')} on both sides:"
                f" {_some_of(self.on_both_sides)}. For one side, give a name its prefix."
            )
        return [
            Note(topic=f"{self.option} {self.condition}: {topic}", text=f"{self._label} {text}")
            for topic, text in texts.items()
        ]


def in_one_unit(reports: Sequence["InputReport"]) -> bool:
    """Tell whether some inputs' values are all in one currency, as far as they say."""
    return len({unit.upper() for report in reports for unit in report.value_units}) <= 1


def _some_of(names: Sequence[str]) -> str:
    return listed([quoted(name) for name in names[: _MAX_NAMES_SHOWN + 1]], _MAX_NAMES_SHOWN)


@dataclass
class InputReport:
    """The report on one input, which its reader fills in as it goes.

    The fields are stored with a run. ``columns`` (the source, the target and any weight), ``time``,
    ``value`` and ``notes`` are words for the user, which the methods make from data: programs use
    ``chosen_columns`` and ``topical_notes``. That data is not stored, and ``dataclasses.replace``
    drops it, so take a copy with ``copy``.

    ``time_form`` is a key of ``TIME_FORMS`` or a ``strptime`` pattern. ``value_units`` are the
    values' currencies. ``understood`` gives the range of the times and of the values, and a record
    as read. ``layout`` has the options, by keyword, that would leave nothing to detect.
    ``questions`` are the notes that ask for an option. ``after`` is the report on the previous
    input of the same source, whose choices of columns this one shares.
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
    value_units: list[str] = field(default_factory=list)
    understood: str = ""
    layout: dict[str, str | bool] = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)
    sha256: dict[str, str] = field(default_factory=dict)  # of each file, by its name, in a scan
    after: InitVar["InputReport | None"] = None

    def __post_init__(self, after: "InputReport | None") -> None:
        self.number: int = after.number + 1 if after else 0  # among the source's inputs
        self.part = ""  # the file of an archive or a folder that is being read
        self.partition: dict[str, str] = {}  # the columns in that part's path, as in date=…/
        self.unit = "line"  # what a position in the input counts: lines, rows, messages, ...
        # By role: "source", "target", and any of "weight", "time" and "value".
        self.chosen_columns: dict[str, Column] = {}
        self.further_columns: dict[str, list[Column]] = {}  # by role, any after the first
        self._measures: dict[str, tuple[Column | None, str]] = {}  # those two, even if not used
        # The headings under which the time and the value say all. Other cells are shown as text.
        self.parsed_whole: set[str] = set()
        self.why_skipped = ""  # the fault of row ``last_skipped``, as in "has too few fields"
        self.out_of_range = 0  # the records that were left out for their time
        self.changes = 0  # the change events that were left out, since they add no row
        # What the filters have left out of the source so far, with its earlier inputs.
        self.left_out: tuple[FilterCount, ...] = after.left_out if after else ()
        # The ``Columns`` of each header so far, so that the parts of an export agree.
        self.choices_by_header: dict[tuple[str, ...], Any] = (
            after.choices_by_header if after else {}
        )
        self.tallies: Counter[str] = Counter()  # the running count for each sentence of ``tally``
        self._notes = [Note(topic=text, text=text) for text in self.notes]

    def copy(self) -> Self:
        """Copy the report as it stands, with its columns and topics, while reading goes on."""
        twin = copy.copy(self)
        twin.chosen_columns = dict(self.chosen_columns)
        twin.layout = dict(self.layout)
        twin.tallies = self.tallies.copy()
        twin._set_notes(self._notes)
        return twin

    def set_columns(
        self,
        by_role: Mapping[str, Column],
        further: Mapping[str, list[Column]] | None = None,
    ) -> None:
        """Record the columns taken. ``further`` has those of a role after its first."""
        self.chosen_columns = dict(by_role)
        self.further_columns = dict(further or {})

        def described(role: str, joint: str) -> str:
            columns = (
                [by_role[role], *self.further_columns.get(role, ())] if role in by_role else []
            )
            return joint.join(column.describe() for column in columns)

        self.columns = [described(role, " and ") for role in _EDGE_ROLES if role in by_role]
        self.time, self.value = described("time", " with "), described("value", " plus ")
        self._measures = {role: (by_role.get(role), getattr(self, role)) for role in _MEASURES}

    def described(self, role: str) -> str:
        """Name the columns that were chosen for the "time" or the "value", used or not."""
        return self._measures.get(role, (None, ""))[1]

    def use_column(self, role: str, is_used: bool) -> None:
        """Record whether the columns that were chosen for the "time" or the "value" are used."""
        column, words = self._measures.get(role, (None, ""))
        if not is_used:
            self.chosen_columns.pop(role, None)
            setattr(self, role, "")
        elif column:
            self.chosen_columns[role] = column
            setattr(self, role, words)

    @property
    def endpoint_headings(self) -> list[str]:
        """The headings of the source and of each target column, less any that is empty."""
        ends = [self.chosen_columns.get(role) for role in ("source", "target")]
        ends += self.further_columns.get("target", ())
        return [column.heading for column in ends if column and column.heading]

    def note(self, text: str, topic: str = "") -> None:
        """Add a note, unless it is there already.

        Give a ``topic`` if the note can come again with other figures.
        """
        note = Note(topic=topic or text, text=text)
        if note not in self._notes:
            self._set_notes([*self._notes, note])

    def set_note(self, note: Note) -> None:
        """Add a note, or let it take the place of the one on its topic."""
        notes = [note if each.topic == note.topic else each for each in self._notes]
        self._set_notes(notes if note in notes else [*notes, note])

    def remove_notes(self, topics: set[str]) -> None:
        """Take back the notes on some topics."""
        self._set_notes([note for note in self._notes if note.topic not in topics])

    def question_notes(self) -> list[Note]:
        """List the notes on what could not be read without an option."""
        return [note for note in self._notes if note.topic.startswith(QUESTION)]

    def note_on(self, topic: str) -> str:
        """Give the text of the note on a topic, or "" if there is none."""
        return next((note.text for note in self._notes if note.topic == topic), "")

    def tally(self, sentence: str, count: int) -> None:
        """Add to a running count, and keep one note that has the total in the sentence's braces."""
        if count:
            self.tallies[sentence] += count
            total = Note(topic=sentence, text=sentence.format(self.tallies[sentence]))
            others = [note for note in self._notes if note.topic != sentence]
            self._set_notes([*others, total])

    def topical_notes(self) -> list[Note]:
        """List the description and every note. One whose figures change keeps its topic."""
        description = self.describe()
        warnings = [note for count in self.left_out for note in count.warnings()]
        understood = [Note(topic="understood", text=self.understood)] if self.understood else []
        notes = [Note(topic=description, text=description), *understood, *self._notes, *warnings]
        return [*notes, Note("layout", self.describe_layout())] if self.layout else notes

    def describe_layout(self) -> str:
        """Give the options that reproduce the layout, as a command takes them; or else ""."""
        words = []
        for keyword, value in self.layout.items():
            flag = keyword.replace("_column", "").replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words += [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]
        return f"The options for this layout are: {shlex.join(words)}" if words else ""

    def _set_notes(self, notes: Sequence[Note]) -> None:
        self._notes = list(notes)
        self.notes = [note.text for note in notes]
        self.questions = [note.text for note in self.question_notes()]

    def reset_detection(self) -> None:
        """Clear the notes and the choices of columns, to detect the layout anew from more lines."""
        self._set_notes([])
        self.tallies.clear()
        self.choices_by_header.clear()

    def skip(self, rows: int, last: int, why: str) -> None:
        """Count bad rows that were left out, with the number and the fault of the last."""
        self.skipped_rows += rows
        self.last_skipped, self.why_skipped = last, why

    def count_changes(self, count: int) -> None:
        """Count change events that were left out, and keep a note of the total."""
        self.changes += count
        if self.changes:
            events = counted(self.changes, "change event")
            text = f"Left out {events} with no new row, such as updates, deletes and tombstones."
            self.set_note(Note("changes", text))

    def error(
        self, problem: str, line: int | None = None, kind: type[InputError] = InputError
    ) -> InputError:
        """Make an error that names the input, and any part and line, before the problem."""
        place = [self.name, self.part]
        if line:
            place.append(f"{self.unit} {line}")
        return kind(f"{', '.join(filter(None, place))}: {problem}")

    def too_deep(self, line: int | None = None) -> InputError:
        """Make the error for nesting deeper than ``MAX_NESTING``."""
        return self.error(f"the {self.format} is nested more than {MAX_NESTING} levels deep.", line)

    def show(self, names: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Receive a table's column names and first rows. Only a preview keeps them."""

    def check_size(self, size: int) -> None:
        """Refuse a format that must be loaded whole once it is known to be too large for that."""
        if size > MAX_WHOLE_BYTES:
            raise self.error(
                f"{self.format} is loaded whole, up to {MAX_WHOLE_BYTES >> 20} MiB after "
                "decompression, and this is larger. Export the edges as CSV or Parquet."
            )

    def describe(self) -> str:
        """Give the format and the columns taken, in one sentence."""
        clauses = [f"{self.name}: {self.format}"]
        for role, column in zip(_EDGE_ROLES, self.columns, strict=False):
            clauses.append(f"{role} is {column}")
        if self.time and self.time_form:
            form = TIME_FORMS.get(self.time_form, self.time_form)
            clauses.append(f"time is {self.time}, as {form}")
        elif self.time:
            clauses.append(f"time is {self.time}")
        if self.value:
            clauses.append(f"value is {self.value}")
        return "; ".join(clauses) + "."
