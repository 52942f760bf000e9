"""What is sought. Light to import, so that ``--help`` can show the defaults."""

import re
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Annotated

from analysis.reading.options import SPARK_READS_ENDS
from furl.errors import InputError
from furl.options.controls import CheckBox, Menu, NumberBox, Panel, TextBox
from furl.options.declaration import Option, Section
from furl.options.modes import SCAN, SPARK, WATCH
from furl.sizes import parse_size

DEFAULT_SENSITIVITY = 1.0
MIN_SENSITIVITY, MAX_SENSITIVITY = 0.25, 2.0
# A run confirms nodes down to this multiple of its sensitivity, so that it can be raised later.
_SENSITIVITY_HEADROOM = 1.25
# Scores are in spreads from the norm, so this is the usual three-sigma rule.
_DEFAULT_THRESHOLD = 3.0
# About 40 million records of ten columns, or 250 million of two.
DEFAULT_KEEP_RECORDS = "2GB"

# As a window: "auto" for a source with times, and no windows for one without. Runs store it.
WINDOW_IF_TIMED = "if-timed"
# A bare number is of steps, which are stored as seconds are.
_SECONDS_BY_SUFFIX = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
# These three keep a window's length in microseconds well above 0 and within 64 bits.
_MIN_WINDOW_SECONDS = 1e-3
_MAX_WINDOW_SECONDS = 1e11
_MAX_WINDOW_RECORDS = 10**12
# A window moves on by half of its length, which must be at least one record.
_MIN_WINDOW_RECORDS = 2

_SEEKS_NO_RINGS = {SPARK: "Spark seeks no rings"}


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """What a scan or a watch looks for, and how many records it keeps to show for it.

    ``sensitivity`` is the one setting that says how unusual a finding must be. ``rings`` are by
    default sought in a two-sided graph, and ``swap_sides`` makes its items the members.
    """

    sensitivity: Annotated[
        float,
        Option(
            help=f"From {MIN_SENSITIVITY:g} to {MAX_SENSITIVITY:g}; higher shows more findings.",
            taken_by=SCAN | WATCH | SPARK,
            page_names=("Sensitivity",),  # a slider over the results, and in no form
        ),
    ] = DEFAULT_SENSITIVITY
    keep_records: Annotated[
        int | str,
        Option(
            help="Disk for the run's copy of the records; 0 keeps none.",
            metavar="SIZE",
            section=Section.EVIDENCE,
            taken_by=SCAN | WATCH,
            refused_because={SPARK: "Spark keeps no records"},
            control=TextBox(
                "Disk for records",
                Panel.ADVANCED,
                width=200,
                help=(
                    "The run keeps a copy of the rows, to show the ones behind each finding, and"
                    " any upload that also fits, to run it again. 0 keeps neither."
                ),
                only_on=SCAN,
            ),
        ),
    ] = DEFAULT_KEEP_RECORDS
    window: Annotated[
        str | float | None,
        Option(
            help=(
                "Also look at each window of time: auto, a length such as 6h or 7d, or a number of"
                " steps."
            ),
            metavar="LENGTH",
            taken_by=SCAN | WATCH,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=TextBox(
                "Windows of time",
                Panel.TIME,
                initial="auto",
                trim=True,
                aliases={"auto": WINDOW_IF_TIMED, "none": None},
                help="auto, a length such as 6h or 7d, or none. It needs a time column.",
            ),
        ),
    ] = None
    window_records: Annotated[
        int | None,
        Option(
            help="Windows of N records each, for a source with no times.",
            metavar="N",
            section=Section.TIME,
            taken_by=SCAN | WATCH,
            refused_because={SPARK: SPARK_READS_ENDS},
            control=NumberBox(
                "Windows of so many records",
                Panel.TIME,
                minimum=_MIN_WINDOW_RECORDS,
                help="For a file with no times.",
            ),
        ),
    ] = None
    rings: Annotated[
        bool | None,
        Option(
            help="Seek rings: nodes that share the same uncommon items.",
            shown_default="if the graph is two-sided",
            section=Section.RINGS,
            taken_by=SCAN | WATCH,
            refused_because=_SEEKS_NO_RINGS,
            off_values=(False,),
            control=Menu(
                "Seek rings",
                Panel.RINGS,
                choices={"If the graph is two-sided": None, "Always": True, "Never": False},
                width=260,
                help="Sources that share the same uncommon targets.",
            ),
            page_names=("Rings",),
        ),
    ] = None
    swap_sides: Annotated[
        bool,
        Option(
            help="Seek rings among the targets, not the sources.",
            section=Section.RINGS,
            taken_by=SCAN | WATCH,
            refused_because=_SEEKS_NO_RINGS,
            control=CheckBox(
                "Swap the sides", Panel.RINGS, help="Targets that share the same sources."
            ),
        ),
    ] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensitivity", checked_sensitivity(self.sensitivity))
        parse_size(self.keep_records, "keep-records")
        if isinstance(self.window, timedelta):
            object.__setattr__(self, "window", f"{self.window.total_seconds():f}s")
        if self.window is not None and self.window_records is not None:
            raise InputError("Give --window or --window-records, not both.")
        if self.window_records is not None and not (
            isinstance(self.window_records, Integral)
            and _MIN_WINDOW_RECORDS <= self.window_records < _MAX_WINDOW_RECORDS
        ):
            raise InputError(
                f"--window-records must be a whole number from {_MIN_WINDOW_RECORDS} up, not"
                f" {self.window_records!r}."
            )
        self._parse_window()

    @property
    def windowed(self) -> bool:
        """Whether windows were asked for, by time or by count."""
        return self.window is not None or self.window_records is not None

    @property
    def window_micros(self) -> int | None:
        """The length that ``window`` gives, in any unit of time, or None if it gives none."""
        return self._parse_window()[0]

    def window_length(self, unit: str) -> int | None:
        """Give the window's length in microseconds, or None if it is to be chosen from the data.

        ``unit`` is that of the source's times: "step", "record", or "" for dates. A step or a
        record is stored as a second is.
        """
        if self.window_records is not None:
            return int(self.window_records) * 10**6
        micros, suffix = self._parse_window()
        if micros is None:
            return None
        if unit and suffix:
            remedy = "plain steps, so give a bare number, or --time-format s if they are seconds"
        elif not unit and not suffix:
            remedy = "dates, so give a unit: s, m, h, d or w"
        else:
            return micros
        raise InputError(f"--window {self.window} does not fit these times. They are {remedy}.")

    def _parse_window(self) -> tuple[int | None, str]:
        """Split ``window`` into microseconds, if it gives a length, and the suffix as typed."""
        if self.window in (None, "auto", WINDOW_IF_TIMED):
            return None, ""
        match = re.fullmatch(r"(\d*\.?\d+) ?([smhdw]?)", str(self.window).strip())
        if match:
            number, suffix = match.groups()
            seconds = float(number) * _SECONDS_BY_SUFFIX[suffix]
            if _MIN_WINDOW_SECONDS <= seconds < _MAX_WINDOW_SECONDS:
                return 2 * round(seconds * 5e5), suffix  # even, so that half a window is whole
        raise InputError(
            "--window must be auto, a length such as 30m, 6h, 7d or 2w, or a number of"
            f" steps, not {self.window!r}."
        )

    @property
    def max_sensitivity(self) -> float:
        """The highest sensitivity that a run can be viewed at once it is made."""
        return self.sensitivity * _SENSITIVITY_HEADROOM

    @property
    def min_score(self) -> float:
        """The smallest absolute score that is confirmed and kept."""
        return score_threshold(self.max_sensitivity)


def score_threshold(sensitivity: float) -> float:
    """Compute the smallest absolute score that is flagged: 3 / sensitivity."""
    return _DEFAULT_THRESHOLD / sensitivity


def checked_sensitivity(sensitivity: float, most: float = MAX_SENSITIVITY) -> float:
    """Return a sensitivity as a float, or refuse it if it is out of range."""
    if not isinstance(sensitivity, Real) or not MIN_SENSITIVITY <= float(sensitivity) <= most:
        raise InputError(
            f"--sensitivity must be from {MIN_SENSITIVITY:g} to {most:g}, not {sensitivity!r}."
        )
    return float(sensitivity)
