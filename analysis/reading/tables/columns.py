"""Give a table's columns their roles: by request, or else by what the first rows hold."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from analysis.reading.conditions import Condition
from analysis.reading.options import (
    DELIMITER_NAMES,
    DELIMITERS,
    ORDER_FORMATS,
    TIME_UNITS,
    ReadOptions,
)
from analysis.reading.records import Columns
from analysis.reading.report import Column, ComparedColumn, InputReport
from analysis.reading.tables.compared import compared_as, examples_of, position_of
from analysis.reading.tables.ends import detected_ends
from analysis.reading.tables.lists import holds_mail, list_separator, mail_addresses
from analysis.reading.tables.profiles import ColumnProfile
from analysis.reading.tables.requests import requested_columns
from analysis.reading.tables.suggestions import column_argument, passed_over
from analysis.reading.tables.time_roles import TimeColumns, detected_time, named_time, other_times
from analysis.reading.tables.value_roles import (
    ValueColumns,
    detected_value,
    named_value,
    other_values,
    unused_direction,
)
from furl.wording import Note, quoted

Row = Sequence[str]
# A table's layout and roles are detected from this many of its first rows.
SAMPLE_ROWS = 500


def choose_columns(
    header: Row | None, rows: Sequence[Row], options: ReadOptions, report: InputReport
) -> Columns:
    """Pick the columns from any header and the first rows, and note them in ``report``."""
    header = header or ()
    width = max(map(len, [header, *rows]))
    names = [*header, *[""] * (width - len(header))]
    report.show(names, rows)
    names += [key for key in report.partition if key not in names]
    # The parts of one export are read alike, though a small one may show too little by itself.
    columns: Columns | None = report.choices_by_header.get(tuple(names))
    if columns is None:
        profiles = _profiles(names[:width], rows, len(header), options.locale or "")
        from_path = [
            replace(
                profiles[0],
                position=position,
                heading=key,
                cells=[report.partition[key]] * len(profiles[0].cells),
            )
            for position, key in enumerate(names[width:], width)
        ]
        columns = _assign_roles(profiles, from_path, options, report)
        for notice in columns.notices:
            report.set_note(notice)
    if len(names) > 2 and any(names[:width]):
        report.choices_by_header[tuple(names)] = columns
    _report(columns, names, report)
    return columns


def _profiles(
    names: Row, rows: Sequence[Row], header_width: int, locale: str
) -> list[ColumnProfile]:
    """Profile each column. A minority of short rows, such as a summary's, is ignored."""
    full_rows = [row for row in rows if len(row) >= header_width]
    if 2 * len(full_rows) > len(rows):
        rows = full_rows
    return [
        ColumnProfile(position=position, heading=heading, cells=cells, locale=locale)
        for position, (heading, *cells) in enumerate(zip_longest(names, *rows, fillvalue=""))
    ]


def _report(columns: Columns, names: Row, report: InputReport) -> None:
    """Record the chosen columns in the input's report."""
    positions = {
        "source": [columns.source],
        "target": columns.targets,
        "weight": columns.needed[2:],
        "time": columns.time,
        "value": columns.amounts,
    }
    by_role = {
        role: [Column(number=position + 1, heading=names[position]) for position in of_role]
        for role, of_role in positions.items()
        if of_role
    }
    report.set_columns(
        {role: first for role, (first, *_) in by_role.items()},
        {role: further for role, (_, *further) in by_role.items() if further},
    )
    for role, of_role in positions.items():
        arguments = [column_argument(position, names) for position in of_role]
        if role == "target" and columns.has_optional_targets:
            report.layout["target_columns"] = ",".join(arguments)
        elif arguments:
            report.layout[f"{role}_column"] = "+".join(arguments)
    if columns.split:
        report.layout["split"] = DELIMITER_NAMES.get(columns.split, columns.split)
    if columns.split:
        report.note(
            f"A cell with several names, parted by {quoted(columns.split)}, gives a record"
            " for each."
        )


def _assign_roles(
    in_file: list[ColumnProfile],
    from_path: list[ColumnProfile],
    options: ReadOptions,
    report: InputReport,
) -> Columns:
    """Take the columns that the options name, and detect the others."""
    profiles = [*in_file, *from_path]
    names = [column.heading for column in profiles]
    named = {
        role: [profiles[position] for position in positions]
        for role, positions in requested_columns(options, names, report).items()
    }
    if set(from_path) & {*named["source"], *named["target"], *named["weight"]}:
        raise report.error("a column of the folders' names can be no end and no weight.")
    conditions = [(each, profiles[position_of(each, names, report)]) for each in options.conditions]
    source, targets = detected_ends(in_file, named, report)
    others = [column for column in profiles if column not in (source, *targets)]
    time, value, notices = _time_and_value(
        others, [source, *targets], named, names, options, report
    )

    # Several targets are kept as cells too, since a row gives a record for each.
    several = targets if options.targets else []
    needed = {*time.all, *value.all, *several, *(column for _, column in conditions)}
    kept = [
        column
        for column in profiles
        if column in several or (column in others and (options.details or column in needed))
    ]
    is_mail = options.split != "none" and any(map(holds_mail, (source, *targets)))
    columns = Columns(
        source=source.position,
        targets=_positions(targets),
        has_optional_targets=bool(several),
        weight=named["weight"][0].position if named["weight"] else None,
        split=_choose_separator(source, targets, options, report),
        holds_mail=is_mail,
        date=_positions(time.date),
        clock=time.clock.position if time.clock else None,
        zone=time.zone.position if time.zone else None,
        amounts=_positions(value.amounts),
        currency=value.currency.position if value.currency else None,
        kept={each.position: each.heading or f"column {each.position + 1}" for each in kept},
        from_path=_positions(from_path),
        notices=tuple(notices),
    )
    compared = (
        _compared_column(condition, column, columns, options, report)
        for condition, column in conditions
    )
    return replace(columns, compared=tuple(compared))


def _positions(columns: Sequence[ColumnProfile]) -> tuple[int, ...]:
    return tuple(column.position for column in columns)


def _time_and_value(
    others: list[ColumnProfile],
    ends: list[ColumnProfile],
    named: dict[str, list[ColumnProfile]],
    headings: Row,
    options: ReadOptions,
    report: InputReport,
) -> tuple[TimeColumns, ValueColumns, list[Note]]:
    """Choose the columns of the time and of the value. Without ``details``, none is detected."""
    free = [column for column in others if column not in named["value"]]
    time: TimeColumns | None = TimeColumns()
    if named["time"]:
        time = named_time(named["time"], free)
    elif options.details:
        time = detected_time(free, ends)
    if time is None:
        raise report.error(
            "--time takes a date, or a year, a month and a day; then any time of day, or an"
            " hour, a minute and a second; then any zone."
        )
    free = [column for column in others if column not in time.all]
    value = ValueColumns()
    if named["value"]:
        value = named_value(named["value"], free)
    elif options.details:
        value = detected_value(free, has_time=bool(time.date))
    if not options.details:
        return time, value, []

    unused = [column for column in free if column not in (*value.all, *named["weight"])]
    times = list(other_times(time, unused, is_named=bool(named["time"])))
    unused = [column for column in unused if column not in (each.column for each in times)]
    values = list(other_values(value, unused, is_named=bool(named["value"])))
    notices = [
        passed_over(role, suggestions, headings)
        for role, suggestions in (("time", times), ("value", values))
        if suggestions
    ]
    compared = {position_of(each, headings, report) for each in options.conditions}
    unfiltered = [column for column in unused if column.position not in compared]
    if direction := unused_direction(value, unfiltered, headings):
        notices.append(direction)
    return time, value, notices


def _compared_column(
    condition: Condition,
    column: ColumnProfile,
    columns: Columns,
    options: ReadOptions,
    report: InputReport,
) -> ComparedColumn:
    """Say how a condition's cells are compared."""
    is_end, is_time = column.position not in columns.kept, (column.position,) == columns.date[:1]
    time_format = options.time_format or ""
    # A count detects no time column, so there a format is for whichever is compared with a date.
    takes_format = is_time or not columns.date or time_format in ORDER_FORMATS
    time_format = time_format if takes_format and column.kind != "time_of_day" else ""
    has_time_pattern = is_time and time_format not in ("", *TIME_UNITS)
    return ComparedColumn(
        heading=column.heading,
        position=column.position,
        compared_as=compared_as(
            condition, column, report, is_end=is_end, has_time_pattern=has_time_pattern
        ),
        time_format=time_format,
        examples=examples_of(column),
    )


def _choose_separator(
    source: ColumnProfile, targets: list[ColumnProfile], options: ReadOptions, report: InputReport
) -> str:
    """Take or detect the separator of several names in one cell. A space is never just assumed."""
    if options.split == "none":
        return ""
    if options.split is not None:
        return DELIMITERS.get(options.split, options.split)
    source, target = _without_display_names([source]), _without_display_names(targets)
    separator = list_separator(source, target)
    if not separator and options.source_column is None and list_separator(source, target, " "):
        raise report.error(
            "some cells may list several names, parted by spaces. If they do, use --split space,"
            " and if not, --split none."
        )
    return separator


def _without_display_names(columns: list[ColumnProfile]) -> ColumnProfile:
    """Join some columns, less the cells in which a comma may be part of a mail's display name."""
    cells = (cell for column in columns for cell in column.cells)
    is_mail = any(map(holds_mail, columns))
    plain = [cell for cell in cells if not (is_mail and "<" in cell and mail_addresses(cell))]
    return replace(columns[0], cells=plain)
