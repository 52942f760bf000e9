"""What is read from a source. Light to import, so that ``--help`` can list the choices."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Annotated

from analysis.reading.conditions import Condition
from analysis.reading.locale_names import named_locale
from furl.errors import InputError
from furl.options.controls import (
    CheckBox,
    ColumnMenu,
    ColumnsMenu,
    FilePicker,
    Menu,
    Panel,
    TextBox,
)
from furl.options.declaration import Option, Section
from furl.options.modes import COUNT, EVALUATE, SCAN, SPARK, WATCH
from furl.timezones import zone_name

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
DELIMITER_NAMES = {delimiter: name for name, delimiter in DELIMITERS.items()}
_MARKS = re.compile(r"""(?=.*\S)([^\w"'\r\n\0]|_){1,8}""")  # any other delimiter
TIME_UNITS = ("s", "ms", "us", "ns", "steps", "spreadsheet", "filetime", "ticks", "webkit")
# As ``--time-format``, each order of a date's parts, and its form.
ORDER_FORMATS = {f"{part}-first": f"{part} first" for part in ("day", "month", "year")}
DECIMAL_MARKS = {"point": ".", "comma": ","}
# The form's menu: what Windows and its programs write in each part of the world.
_ENCODINGS = {
    "Western European (cp1252)": "cp1252",
    "Central European (cp1250)": "cp1250",
    "Cyrillic (cp1251)": "cp1251",
    "Greek (cp1253)": "cp1253",
    "Turkish (cp1254)": "cp1254",
    "Hebrew (cp1255)": "cp1255",
    "Arabic (cp1256)": "cp1256",
    "Baltic (cp1257)": "cp1257",
    "Vietnamese (cp1258)": "cp1258",
    "Thai (cp874)": "cp874",
    "Japanese (cp932)": "cp932",
    "Simplified Chinese (gb18030)": "gb18030",
    "Korean (cp949)": "cp949",
    "Traditional Chinese (cp950)": "cp950",
    "UTF-16 with no byte-order mark": "utf-16-le",
}
SPARK_READS_ENDS = "Spark reads only the two ends"
SPARK_LEAVES_NOTHING_OUT = "Spark reads every record"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How a source is read. Columns are named, or numbered from 1; None means detect."""

    source_column: Annotated[
        int | str | None,
        Option(
            flag="--source",
            help="The column of senders: a heading, or a position from 1.",
            metavar="COL",
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=ColumnMenu("Source column", Panel.COLUMNS, role="source", placeholder="Choose"),
        ),
    ] = None
    target_column: Annotated[
        int | str | None,
        Option(
            flag="--target",
            help="The column of receivers.",
            metavar="COL",
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=ColumnMenu("Target column", Panel.COLUMNS, role="target", placeholder="Choose"),
        ),
    ] = None
    target_columns: Annotated[
        str | Sequence[int | str] | None,
        Option(
            flag="--targets",
            help="Several target columns. The source is linked to each that is not blank.",
            metavar="A,B,C",
            section=Section.RINGS,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=ColumnsMenu(
                "Several targets",
                Panel.COLUMNS,
                placeholder="None",
                help="Links the source to each of these columns, such as a device and a card.",
            ),
        ),
    ] = None
    weight_column: Annotated[
        int | str | None,
        Option(
            flag="--weight",
            help="Column of how often each record repeats, for furl-mw and furl-mxw.",
            metavar="COL",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | EVALUATE,
            refused_because={
                WATCH: "A watch counts distinct edges",
                SPARK: "Spark counts distinct edges",
            },
            control=ColumnMenu("Weight column", Panel.COLUMNS, role="weight", placeholder="None"),
        ),
    ] = None
    delimiter: Annotated[
        str | None,
        Option(
            help=f"One of {', '.join(DELIMITERS)}, or any marks, such as '::'.",
            metavar="NAME",
            shown_default="detected",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=Menu(
                "Delimiter",
                Panel.READING,
                choices={name: name for name in DELIMITERS},
                placeholder="Detect",
                takes_text=True,
                help="Choose one, or type any marks, such as `::`.",
            ),
        ),
    ] = None
    header: Annotated[
        bool | None,
        Option(
            help="Whether the first row names the columns.",
            shown_default="detected",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=Menu(
                "The first row is",
                Panel.READING,
                choices={"Detect": None, "Column names": True, "An edge": False},
            ),
            page_names=("The first row is column names", "The first row is an edge"),
        ),
    ] = None
    encoding: Annotated[
        str | None,
        Option(
            help="Text encoding, such as cp1252.",
            metavar="NAME",
            shown_default="UTF-8",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=Menu(
                "Encoding",
                Panel.READING,
                choices=_ENCODINGS,
                placeholder="UTF-8",
                takes_text=True,
                help="Choose one, or type any that Python knows, such as `mac_roman`.",
            ),
        ),
    ] = None
    sheet: Annotated[
        str | None,
        Option(
            help="The workbook's sheet.",
            metavar="NAME",
            shown_default="detected",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: "Spark reads no workbooks"},
            control=TextBox("Workbook sheet", Panel.READING, placeholder="Detect"),
        ),
    ] = None
    skip_bad_rows: Annotated[
        bool,
        Option(
            help="Leave out and count the rows that cannot be read.",
            section=Section.READING,
            # A watch does so even when it is not asked to.
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=CheckBox(
                "Skip bad rows",
                Panel.COLUMNS,
                help="Rows that cannot be read are left out and counted.",
            ),
        ),
    ] = False
    time_column: Annotated[
        int | str | None,
        Option(
            flag="--time",
            help="Column of times, or DATE+TIME for two.",
            metavar="COL",
            shown_default="detected",
            section=Section.TIME,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=ColumnMenu(
                "Time column",
                Panel.COLUMNS,
                role="time",
                placeholder="None",
                takes_text=True,
                help="For a date and a time in two columns, type their numbers, as in `3+4`.",
            ),
        ),
    ] = None
    time_format: Annotated[
        str | None,
        Option(
            help="day-first, month-first, year-first, a strptime pattern, or s, ms, us or ns.",
            metavar="F",
            shown_default="detected",
            section=Section.TIME,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=Menu(
                "Time format",
                Panel.READING,
                choices={name: name for name in ORDER_FORMATS},
                takes_text=True,
                placeholder="Detect",
                help=(
                    "Choose what comes first in a date. Or type a pattern such as `%d/%m/%Y %H:%M`,"
                    " or `s`, `ms`, `us` or `ns` since 1970."
                ),
            ),
        ),
    ] = None
    timezone: Annotated[
        str | None,
        Option(
            help="The zone of times that state none, and in which times are shown.",
            metavar="ZONE",
            shown_default="UTC",
            section=Section.TIME,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=TextBox(
                "Time zone",
                Panel.READING,
                trim=True,
                placeholder="UTC",
                help=(
                    "Such as `Europe/London` or `+01:00`. Times that state no zone are in it, and"
                    " pages show times in it."
                ),
            ),
        ),
    ] = None
    locale: Annotated[
        str | None,
        Option(
            help="Such as de or en_US: for month names, the order in dates, and the decimal mark.",
            metavar="NAME",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=TextBox(
                "Locale",
                Panel.READING,
                trim=True,
                placeholder="Detect",
                help=(
                    "Such as `de` or `en_US`. It gives the names of months, and settles the order"
                    " in dates and the decimal mark where the cells do not."
                ),
            ),
        ),
    ] = None
    value_column: Annotated[
        int | str | None,
        Option(
            flag="--value",
            help="Column of amounts or ratings, or A+B for a sum. It changes no count.",
            metavar="COL",
            shown_default="detected",
            section=Section.EVIDENCE,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=ColumnMenu(
                "Value column",
                Panel.COLUMNS,
                role="value",
                placeholder="None",
                takes_text=True,
                help="For the sum of two columns, type their numbers, as in `5+6`.",
            ),
        ),
    ] = None
    decimal: Annotated[
        str | None,
        Option(
            help="The decimal mark of amounts: point or comma.",
            metavar="MARK",
            shown_default="detected",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=Menu(
                "Decimal mark",
                Panel.READING,
                choices={"Detect": None, "Point: 1,234.50": "point", "Comma: 1.234,50": "comma"},
            ),
        ),
    ] = None
    split: Annotated[
        str | None,
        Option(
            help="The mark between several names in a cell, or none.",
            metavar="MARK",
            shown_default="detected",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=TextBox(
                "Mark between names",
                Panel.READING,
                placeholder="Detect",
                help=(
                    "For cells that list several names, such as `;`. With `none`, a cell is one"
                    " name."
                ),
            ),
        ),
    ] = None
    exact_names: Annotated[
        bool,
        Option(
            help="Keep spellings such as 12 and 12.0 apart, and take NULL for a name.",
            section=Section.READING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: "Spark always takes names as typed"},
            control=CheckBox(
                "Exact names",
                Panel.COLUMNS,
                help="Keeps spellings such as 12 and 12.0 apart, and takes NULL for a name.",
            ),
        ),
    ] = False
    two_sided: Annotated[
        bool | None,
        Option(
            help="Whether sources and targets are different things, so that user 7 is not item 7.",
            shown_default="asked if in doubt",
            section=Section.RINGS,
            taken_by=COUNT | SCAN | WATCH | EVALUATE,
            refused_because={SPARK: SPARK_READS_ENDS},
            off_values=(False,),
            control=Menu(
                "Two-sided",
                Panel.COLUMNS,
                choices={"Ask if in doubt": None, "Yes": True, "No": False},
                width=170,
                help="Yes for users and items that are both numbered: 7 is then two nodes.",
            ),
            page_names=("Two-sided: Yes", "Two-sided: No"),
        ),
    ] = None
    since: Annotated[
        str | float | None,
        Option(
            help="Only the records from this time on, such as 2024-03-01.",
            metavar="T",
            section=Section.TIME,
            taken_by=COUNT | SCAN,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=TextBox(
                "From",
                Panel.TIME,
                trim=True,
                placeholder="2024-03-01",
                help="Leaves out earlier records.",
            ),
        ),
    ] = None
    until: Annotated[
        str | float | None,
        Option(
            help="Only the records before this time.",
            metavar="T",
            section=Section.TIME,
            taken_by=COUNT | SCAN,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=TextBox(
                "Before",
                Panel.TIME,
                trim=True,
                placeholder="2024-04-01",
                help="Leaves out the records from then on.",
            ),
        ),
    ] = None
    where: Annotated[
        tuple[str, ...],
        Option(
            help="Only the rows that pass, such as 'amount >= 100' or 'type = a,b'. Repeatable.",
            metavar="'COL OP VALUE'",
            section=Section.FILTERS,
            taken_by=COUNT | SCAN | WATCH,
            refused_because={SPARK: SPARK_LEAVES_NOTHING_OUT},
            control=TextBox(
                "Keep only the rows where",
                Panel.FILTERS,
                trim=True,
                placeholder="amount >= 100\ntype != refund, fee",
                help=(
                    "One condition a line: a column's heading or position, one of `=`, `!=`, `<`,"
                    " `<=`, `>` and `>=`, and a value. A row must pass them all."
                ),
            ),
        ),
    ] = ()
    # ``Settings`` replaces a path with its names, so that a run stores those.
    ignore: Annotated[
        str | os.PathLike[str] | Sequence[str] | None,
        Option(
            help="Names, one a line, whose records are left out.",
            metavar="FILE",
            section=Section.FILTERS,
            taken_by=COUNT | SCAN | WATCH,
            refused_because={SPARK: SPARK_LEAVES_NOTHING_OUT},
            control=FilePicker("Nodes to ignore: a text file with one name a line", Panel.FILTERS),
            page_names=("Nodes to ignore",),
        ),
    ] = None

    # The program sets the rest, not the user.
    # The budget in bytes, which the names, and any format that is loaded whole, must fit.
    memory_limit: int | None = None
    # Whether to read every other column too, and to detect a time and a value among them.
    details: bool = False
    # Whether windows were asked for, so that a source with no times is an error.
    windowed: bool = False
    # Whether those go by when the records arrive if they have no times, as a watch's do.
    by_arrival: bool = False
    # The option by which the user gave ``since``, for messages.
    since_flag: str = "--since"

    def __post_init__(self) -> None:
        self._check_delimiter()
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise InputError(
                f"--encoding must name a text encoding such as cp1252, not {self.encoding!r}."
            ) from None
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise InputError(f"--split must be a mark such as ';', or none, not {self.split!r}.")
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r}.")
        self._check_time_format()
        self._check_zone_and_locale()
        self._check_targets()
        self._check_conditions()
        for name in ("since", "until"):
            bound = getattr(self, name)
            if isinstance(bound, date):
                object.__setattr__(self, name, bound.isoformat())
            if bound is not None:
                object.__setattr__(self, "details", True)

    def _check_delimiter(self) -> None:
        if self.delimiter in (None, *DELIMITERS, *DELIMITERS.values()):
            return
        if not (isinstance(self.delimiter, str) and _MARKS.fullmatch(self.delimiter)):
            raise InputError(
                f"--delimiter must be one of {', '.join(DELIMITERS)}, or marks such as '::', not"
                f" {self.delimiter!r}."
            )

    def _check_zone_and_locale(self) -> None:
        """Refuse an unknown one. Python may give the objects of zoneinfo and Babel."""
        if self.timezone is not None:
            object.__setattr__(self, "timezone", zone_name(str(self.timezone)))
        if self.locale is not None:
            object.__setattr__(self, "locale", str(named_locale(str(self.locale))))

    def _check_targets(self) -> None:
        if self.target_columns is None:
            return
        if not isinstance(self.target_columns, str):
            is_listed = isinstance(self.target_columns, Iterable)
            listed = tuple(self.target_columns) if is_listed else (self.target_columns,)
            object.__setattr__(self, "target_columns", listed)
        if not self.targets or "" in self.targets:
            raise InputError("--targets must list columns, such as device,ip,card.")
        if self.target_column is not None:
            raise InputError("Give --target or --targets, not both.")

    def _check_time_format(self) -> None:
        named = (*ORDER_FORMATS, *TIME_UNITS)
        if self.time_format is None or self.time_format in named:
            return
        if not _is_strptime_pattern(self.time_format):
            raise InputError(
                f"--time-format must be one of {', '.join(named)}, or a pattern such as"
                f" '%d/%m/%Y %H:%M', not {self.time_format!r}."
            )

    def _check_conditions(self) -> None:
        """Refuse a malformed condition, and take a single one as a list of one."""
        texts = (self.where,) if isinstance(self.where, str) else self.where
        for text in texts:
            if not isinstance(text, str):
                raise InputError(f"--where must be a text such as 'amount > 0', not {text!r:.60}.")
        object.__setattr__(self, "where", tuple(Condition.parse(text).text for text in texts))

    @property
    def decimal_mark(self) -> str:
        """The mark that ``--decimal`` names, or ""."""
        return DECIMAL_MARKS.get(self.decimal or "", "")

    @property
    def targets(self) -> list[int | str]:
        """The columns of ``--targets``."""
        if isinstance(self.target_columns, str):
            return [each.strip() for each in self.target_columns.split(",")]
        return list(self.target_columns or ())

    @property
    def conditions(self) -> list[Condition]:
        """The conditions of ``--where``, parsed."""
        return [Condition.parse(text) for text in self.where]

    @property
    def is_filtered(self) -> bool:
        """Whether ``--where`` or ``--ignore`` may leave records out."""
        return bool(self.where) or self.ignore is not None

    @property
    def time_needed_by(self) -> str:
        """The flag of an option in force that needs a time column, or "" if there is none."""
        in_force = {
            self.since_flag: self.since is not None,
            "--until": self.until is not None,
            "--window": self.windowed,
        }
        return next((flag for flag, given in in_force.items() if given), "")

    @property
    def named_columns(self) -> dict[str, int | str | None]:
        """The column that the user chose for each role, or None."""
        roles = "source", "target", "weight", "time", "value"
        return {role: getattr(self, f"{role}_column") for role in roles}

    def endpoints_only(self) -> "ReadOptions":
        """Copy the options for a format that is no table, and so has only sources and targets."""
        return replace(
            self,
            time_column=None,
            value_column=None,
            target_columns=None,
            split="none",
            where=(),
            details=False,
        )


@dataclass(frozen=True)
class DatabaseOptions:
    """What to read of a source that is a database. The dashboard takes none."""

    query: Annotated[
        str | None,
        Option(
            help="The SQL that gives the records, if the source is a database's URL.",
            metavar="SQL",
            taken_by=COUNT | SCAN,
            refused_because={
                WATCH: "A watch follows a file, a pipe or Kafka",
                SPARK: "Spark reads files",
            },
        ),
    ] = None


def _is_strptime_pattern(pattern: str) -> bool:
    """Test that a pattern has a directive, and can read back a time that it wrote."""
    try:
        datetime.strptime(datetime.now(UTC).strftime(pattern), pattern)
    except (ValueError, TypeError, re.error):
        return False
    return "%" in pattern
