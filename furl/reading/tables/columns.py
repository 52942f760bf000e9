"""Give a table's columns their roles: by request, or else by what the first rows hold."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from furl.edges.batch import Fields
from furl.reading.account import Column, Reading
from furl.reading.options import DELIMITERS, ReadOptions
from furl.reading.tables.ends import Ends, likely_ends
from furl.reading.tables.profiles import Profile
from furl.reading.tables.roles import clock_column, list_mark, time_column, value_column
from furl.wording import listed, quoted

Row = Sequence[str]
SAMPLE_ROWS = 500
_MOST_CANDIDATES, _MOST_OFFERS = 100, 4


@dataclass(frozen=True)
class Columns:
    """Positions from 0; ``weight`` is -1 if there is none.

    ``kept`` are those that ``fields`` name.
    """

    source: int
    target: int
    weight: int = -1
    split: str = ""
    kept: tuple[int, ...] = ()
    fields: Fields = field(default_factory=Fields)

    @property
    def needed(self) -> list[int]:
        """The source, the target and any weight: what every row must have."""
        return [self.source, self.target, *[self.weight] * (self.weight >= 0)]

    @property
    def wanted(self) -> list[int]:
        """All that is read, in the order that ``batch_of`` takes it."""
        return [*self.needed, *self.kept]


def choose_columns(
    header: Row | None, rows: Sequence[Row], options: ReadOptions, reading: Reading
) -> Columns:
    """Pick the columns from any header and the first rows, and note them in ``reading``."""
    width = max(map(len, [header or (), *rows]))
    names = [*(header or ()), *[""] * width][:width]
    reading.show(names, rows)
    whole = [row for row in rows if len(row) >= len(header or ())]  # not a summary's, say
    cells = list(zip_longest(names, *(whole if 2 * len(whole) > len(rows) else rows), fillvalue=""))
    profiles = [Profile(place, own[0], list(own[1:])) for place, own in enumerate(cells)]
    # The parts of one export are read alike, though a small one may show too little by itself.
    columns: Columns = reading.choices_by_header.get(tuple(names)) or _chosen(
        profiles, options, reading
    )
    if width > 2 and any(names):
        reading.choices_by_header[tuple(names)] = columns
    _report(columns, names, reading)
    return columns


def _report(columns: Columns, names: Row, reading: Reading) -> None:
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
    time_of_day = column_at(columns.kept[fields.clock]) if fields.clock >= 0 else None
    reading.set_columns(by_role, time_of_day)
    if columns.split:
        reading.note(
            f"A cell with several names, parted by {quoted(columns.split)}, gives a record"
            " for each."
        )


def requested_column(wanted: int | str | None, option: str, names: Row, reading: Reading) -> int:
    """The position from 0 of a column given by name or by position from 1; -1 if none is given."""
    if wanted is None:
        return -1
    text = str(wanted).strip()
    if isinstance(wanted, str) and text and not text.isdecimal():
        for spellings in (
            names,
            map(str.lower, names),
            (name.removesuffix(".id") for name in names),
        ):
            found = [i for i, name in enumerate(spellings) if name in (text, text.lower())]
            if len(found) == 1:
                return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    known = f" or one of {listed([quoted(name) for name in names if name])}" if any(names) else ""
    raise reading.error(
        f"--{option} {quoted(text)} names no single column. Give a position from 1 to "
        f"{len(names)}{known}."
    )


def _chosen(profiles: list[Profile], options: ReadOptions, reading: Reading) -> Columns:
    names = [column.heading for column in profiles]
    source, target, weight, time, value = (
        requested_column(wanted, option, names, reading)
        for option, wanted in options.named_columns.items()
    )
    if source < 0 or target < 0:
        free = [column for column in profiles if column.place not in (weight, time, value)]
        pairs = likely_ends(free[:_MOST_CANDIDATES], max(source, target))
        if not pairs and len(profiles) > 1 and (given := max(source, target)) >= 0:
            named, other = ("source", "target") if source >= 0 else ("target", "source")
            raise reading.error(
                f"no other column holds names like those of --{named}"
                f" {quoted(names[given] or str(given + 1))}. Check that column, or name"
                f" --{other} too."
            )
        if len(pairs) != 1:
            raise reading.error(_ambiguity(pairs, profiles))
        left, right = pairs[0].source.place, pairs[0].target.place
        source, target = (right, left) if source == right or target == left else (left, right)
    if source == target or {source, target} & {weight, time, value}:
        raise reading.error("--source and --target must be two columns that have no other role.")

    others = [column for column in profiles if column.place not in (source, target)]
    if (
        options.details
        and time < 0
        and (found := time_column([c for c in others if c.place != value]))
    ):
        time = found.place
    if (
        options.details
        and value < 0
        and (found := value_column([c for c in others if c.place != time]))
    ):
        value = found.place
    clock = found.place if time >= 0 and (found := clock_column(profiles[time], others)) else -1
    kept = [
        column.place for column in others if options.details or column.place in (time, clock, value)
    ]
    fields = Fields(
        tuple(names[place] or f"column {place + 1}" for place in kept),
        *(kept.index(place) if place >= 0 else -1 for place in (time, clock, value)),
    )
    return Columns(
        source,
        target,
        weight,
        _split(profiles[source], profiles[target], options, reading),
        tuple(kept),
        fields,
    )


def _split(source: Profile, target: Profile, options: ReadOptions, reading: Reading) -> str:
    if options.split is not None:
        return DELIMITERS.get(options.split, options.split) * (options.split != "none")
    if (
        not (mark := list_mark(source, target))
        and options.source_column is None
        and list_mark(source, target, " ")
    ):
        raise reading.error(
            "some cells may list several names, parted by spaces. If they do, use --split space,"
            " and if not, --split none."
        )
    return mark


def _ambiguity(pairs: list[Ends], columns: list[Profile]) -> str:
    if len(columns) < 2:
        return "there is only one column, and an edge needs two. Check the file, or --delimiter."
    names = [column.heading for column in columns]

    def pasted(column: Profile) -> str:
        name = column.heading
        works = (
            name.isprintable()
            and name[:1].isalpha()
            and [n.lower() for n in names].count(name.lower()) == 1
        )
        return shlex.quote(name) if works else str(column.place + 1)

    if any(names):
        content = f"The columns are {listed([quoted(name) for name in names])}"
    else:
        content = f"The first row is {listed([quoted(''.join(c.cells[:1]), 20) for c in columns])}"
    if not pairs:
        return (
            f"no two columns hold names of nodes. {content}. If two do, name them with --source"
            " and --target."
        )
    offers = (
        f"--source {pasted(pair.source)} --target {pasted(pair.target)}"
        for pair in pairs[:_MOST_OFFERS]
    )
    return (
        f"it is not clear which columns are an edge's two ends. {content}. Choose with"
        f" {' or '.join(offers)}."
    )
