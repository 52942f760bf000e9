"""Give a table's columns their roles: by request, or else by what the first rows hold."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from furl.edges.batch import Fields
from furl.options.conditions import Condition
from furl.reading.options import DELIMITERS, TIME_UNITS, ReadOptions
from furl.reading.report import Column, ComparedColumn, InputReport
from furl.reading.tables.compared import compared_as, examples_of, position_of
from furl.reading.tables.endpoints import EndpointPair, likely_endpoints
from furl.reading.tables.profiles import ColumnProfile
from furl.reading.tables.roles import list_separator, time_column, time_of_day_column, value_column
from furl.wording import listed, quoted

Row = Sequence[str]
# A table's layout and roles are detected from this many of its first rows.
SAMPLE_ROWS = 500
# Endpoints are sought among this many columns, since every pair of them is scored.
_MAX_CANDIDATE_COLUMNS = 100
# An error suggests this many pairs of columns, to stay readable.
_MAX_SUGGESTED_PAIRS = 4
# How much of each cell an error quotes from the first row.
_MAX_QUOTED_CHARS = 20


@dataclass(frozen=True)
class ColumnSelection:
    """The positions, from 0, of the columns to read. ``weight`` is -1 if there is none.

    ``split`` is the separator of several names in one cell, if any. ``kept`` are the other columns
    that are read, which ``fields`` describes. ``compared`` has the column of each condition.
    """

    source: int
    target: int
    weight: int = -1
    split: str = ""
    kept: tuple[int, ...] = ()
    fields: Fields = field(default_factory=Fields)
    compared: tuple[ComparedColumn, ...] = ()

    @classmethod
    def in_order(cls, *, weighted: bool) -> "ColumnSelection":
        """Describe rows of just a source, a target and perhaps a weight."""
        return cls(source=0, target=1, weight=2 if weighted else -1)

    @property
    def needed(self) -> list[int]:
        """The source, the target and any weight: what every row must have."""
        if self.weight < 0:
            return [self.source, self.target]
        return [self.source, self.target, self.weight]

    @property
    def wanted(self) -> list[int]:
        """All that is read, in the order that ``make_batch`` takes it."""
        return [*self.needed, *self.kept]


def choose_columns(
    header: Row | None, rows: Sequence[Row], options: ReadOptions, report: InputReport
) -> ColumnSelection:
    """Pick the columns from any header and the first rows, and note them in ``report``."""
    header = header or ()
    width = max(map(len, [header, *rows]))
    names = [*header, *[""] * (width - len(header))]
    report.show(names, rows)
    # The parts of one export are read alike, though a small one may show too little by itself.
    columns: ColumnSelection | None = report.choices_by_header.get(tuple(names))
    if columns is None:
        columns = _assign_roles(_profiles(names, rows, len(header)), options, report)
    if width > 2 and any(names):
        report.choices_by_header[tuple(names)] = columns
    _report(columns, names, report)
    return columns


def _profiles(names: Row, rows: Sequence[Row], header_width: int) -> list[ColumnProfile]:
    """Profile each column. A minority of short rows, such as a summary's, is ignored."""
    full_rows = [row for row in rows if len(row) >= header_width]
    if 2 * len(full_rows) > len(rows):
        rows = full_rows
    return [
        ColumnProfile(position=position, heading=heading, cells=cells)
        for position, (heading, *cells) in enumerate(zip_longest(names, *rows, fillvalue=""))
    ]


def _report(columns: ColumnSelection, names: Row, report: InputReport) -> None:
    """Record the chosen columns in the input's report."""

    def column_at(position: int) -> Column:
        return Column(number=position + 1, heading=names[position])

    fields = columns.fields
    by_role = {"source": column_at(columns.source), "target": column_at(columns.target)}
    if columns.weight >= 0:
        by_role["weight"] = column_at(columns.weight)
    if fields.time >= 0:
        by_role["time"] = column_at(columns.kept[fields.time])
    if fields.value >= 0:
        by_role["value"] = column_at(columns.kept[fields.value])
    time_of_day = column_at(columns.kept[fields.time_of_day]) if fields.time_of_day >= 0 else None
    report.set_columns(by_role, time_of_day, columns.compared)
    if columns.split:
        report.note(
            f"A cell with several names, parted by {quoted(columns.split)}, gives a record"
            " for each."
        )


def requested_column(wanted: int | str | None, option: str, names: Row, report: InputReport) -> int:
    """Find the position, from 0, of a column given by name or by number; -1 if none is given.

    A name is matched as it is, then in lower case, then as a nested object's ``.id``.
    """
    if wanted is None:
        return -1
    text = str(wanted).strip()
    if isinstance(wanted, str) and text and not text.isdecimal():
        for spellings in (
            names,
            map(str.lower, names),
            (name.removesuffix(".id") for name in names),
        ):
            matches = [i for i, name in enumerate(spellings) if name in (text, text.lower())]
            if len(matches) == 1:
                return matches[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    headings = (
        f" or one of {listed([quoted(name) for name in names if name])}" if any(names) else ""
    )
    raise report.error(
        f"--{option} {quoted(text)} names no single column. Give a position from 1 to "
        f"{len(names)}{headings}."
    )


def _assign_roles(
    profiles: list[ColumnProfile], options: ReadOptions, report: InputReport
) -> ColumnSelection:
    """Take the columns that the options name, and detect the others."""
    names = [column.heading for column in profiles]
    requested = {
        role: requested_column(wanted, role, names, report)
        for role, wanted in options.named_columns.items()
    }
    conditions = [(each, position_of(each, names, report)) for each in options.conditions]
    source, target = requested["source"], requested["target"]
    with_other_roles = {requested["weight"], requested["time"], requested["value"]}
    if source < 0 or target < 0:
        source, target = _detect_endpoints(profiles, source, target, with_other_roles, report)
    if source == target or {source, target} & with_other_roles:
        raise report.error("--source and --target must be two columns that have no other role.")
    kept, fields = _choose_fields(
        others=[column for column in profiles if column.position not in (source, target)],
        time=requested["time"],
        value=requested["value"],
        compared={position for _, position in conditions},
        keep_all=options.details,
    )
    columns = ColumnSelection(
        source=source,
        target=target,
        weight=requested["weight"],
        split=_choose_separator(profiles[source], profiles[target], options, report),
        kept=kept,
        fields=fields,
    )
    compared = (
        _compared_column(condition, profiles[position], columns, options, report)
        for condition, position in conditions
    )
    return replace(columns, compared=tuple(compared))


def _compared_column(
    condition: Condition,
    column: ColumnProfile,
    columns: ColumnSelection,
    options: ReadOptions,
    report: InputReport,
) -> ComparedColumn:
    """Say where a batch has a condition's cells, and how they are compared."""
    ends = [columns.source, columns.target]
    is_end = column.position in ends
    index_in_kept = -1 if is_end else columns.kept.index(column.position)
    is_time = not is_end and index_in_kept == columns.fields.time
    # A count detects no time column, so there a format is for whichever is compared with a date.
    takes_format = is_time or (columns.fields.time < 0 and column.kind != "time_of_day")
    time_format = (options.time_format or "") if takes_format else ""
    has_time_pattern = is_time and time_format not in ("", *TIME_UNITS)
    return ComparedColumn(
        heading=column.heading,
        end=ends.index(column.position) if is_end else None,
        field=index_in_kept,
        compared_as=compared_as(
            condition, column, report, is_end=is_end, has_time_pattern=has_time_pattern
        ),
        time_format=time_format,
        examples=examples_of(column),
    )


def _detect_endpoints(
    profiles: list[ColumnProfile], source: int, target: int, excluded: set[int], report: InputReport
) -> tuple[int, int]:
    """Detect the positions of the source and the target. One of them may be given, or else -1."""
    given = max(source, target)
    free = [column for column in profiles if column.position not in excluded]
    pairs = likely_endpoints(free[:_MAX_CANDIDATE_COLUMNS], given)
    if not pairs and len(profiles) > 1 and given >= 0:
        named, other = ("source", "target") if source >= 0 else ("target", "source")
        raise report.error(
            f"no other column holds names like those of --{named}"
            f" {quoted(profiles[given].heading or str(given + 1))}. Check that column, or name"
            f" --{other} too."
        )
    if len(pairs) != 1:
        raise report.error(_describe_ambiguity(pairs, profiles))
    left, right = pairs[0].source.position, pairs[0].target.position
    return (right, left) if source == right or target == left else (left, right)


def _choose_fields(
    *, others: list[ColumnProfile], time: int, value: int, compared: set[int], keep_all: bool
) -> tuple[tuple[int, ...], Fields]:
    """Choose the columns to keep beside the endpoints. Returns their positions and their roles.

    ``time`` and ``value`` are positions, or -1. With ``keep_all``, those not given are detected.
    ``compared`` are the positions that conditions test.
    """
    if keep_all and time < 0:
        time = _position(time_column([column for column in others if column.position != value]))
    if keep_all and value < 0:
        value = _position(value_column([column for column in others if column.position != time]))
    by_position = {column.position: column for column in others}
    time_of_day = _position(time_of_day_column(by_position[time], others)) if time >= 0 else -1
    needed = {time, time_of_day, value, *compared}
    kept = [position for position in by_position if keep_all or position in needed]

    def index_in_kept(position: int) -> int:
        return kept.index(position) if position >= 0 else -1

    headings = (by_position[position].heading or f"column {position + 1}" for position in kept)
    fields = Fields(
        headings=tuple(headings),
        time=index_in_kept(time),
        time_of_day=index_in_kept(time_of_day),
        value=index_in_kept(value),
    )
    return tuple(kept), fields


def _position(column: ColumnProfile | None) -> int:
    return column.position if column else -1


def _choose_separator(
    source: ColumnProfile, target: ColumnProfile, options: ReadOptions, report: InputReport
) -> str:
    """Take or detect the separator of several names in one cell. A space is never just assumed."""
    if options.split == "none":
        return ""
    if options.split is not None:
        return DELIMITERS.get(options.split, options.split)
    separator = list_separator(source, target)
    if not separator and options.source_column is None and list_separator(source, target, " "):
        raise report.error(
            "some cells may list several names, parted by spaces. If they do, use --split space,"
            " and if not, --split none."
        )
    return separator


def _describe_ambiguity(pairs: list[EndpointPair], columns: list[ColumnProfile]) -> str:
    """Explain that no pair of columns, or more than one, could be the endpoints."""
    if len(columns) < 2:
        return "there is only one column, and an edge needs two. Check the file, or --delimiter."
    names = [column.heading for column in columns]

    def as_argument(column: ColumnProfile) -> str:
        """Name a column so that it can be pasted into a shell: by its heading, or its number."""
        name = column.heading
        is_usable = (
            name.isprintable()
            and name[:1].isalpha()
            and [other.lower() for other in names].count(name.lower()) == 1
        )
        return shlex.quote(name) if is_usable else str(column.position + 1)

    if any(names):
        content = f"The columns are {listed([quoted(name) for name in names])}"
    else:
        first_row = [quoted("".join(column.cells[:1]), _MAX_QUOTED_CHARS) for column in columns]
        content = f"The first row is {listed(first_row)}"
    if not pairs:
        return (
            f"no two columns hold names of nodes. {content}. If two do, name them with --source"
            " and --target."
        )
    suggestions = (
        f"--source {as_argument(pair.source)} --target {as_argument(pair.target)}"
        for pair in pairs[:_MAX_SUGGESTED_PAIRS]
    )
    return (
        f"it is not clear which columns are an edge's two ends. {content}. Choose with"
        f" {' or '.join(suggestions)}."
    )
