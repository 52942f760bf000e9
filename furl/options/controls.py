"""Descriptions of the dashboard's form fields. ``furlscope.widgets.starting.form`` draws them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from typing import Any

from furl.options.modes import Mode


class Panel(Enum):
    """A part of a form, in the order of drawing. The value is its title, where one is shown."""

    COLUMNS = "Columns"  # the row under a file's preview
    READING = "Reading options"
    MAIN = "Main"  # the row that is always in view
    FILTERS = "Leave out rows or nodes"
    TIME = "Time"
    RINGS = "Two-sided graphs and rings"
    NODE_TABLE = "Node table"
    ADVANCED = "Advanced"


# The panels that are drawn with a file's preview, which follows their fields.
PREVIEW_PANELS = (Panel.COLUMNS, Panel.READING)


@dataclass(frozen=True)
class Control:
    """A form field. One that is left empty gives the option's default.

    It appears in the form of each command that takes the option, or ``only_on`` some of them.
    ``initial`` is what it first holds, if that is not the default. ``width`` is in pixels.
    """

    label: str
    panel: Panel
    _: KW_ONLY
    help: str | None = None
    initial: Any = None
    placeholder: str | None = None
    width: int | None = None
    only_on: Mode | None = None


@dataclass(frozen=True, kw_only=True)
class TextBox(Control):
    """A line of text, or for a repeatable option a line for each value.

    ``trim`` drops the spaces around it. ``aliases`` are lower-case words that stand for a value.
    """

    trim: bool = False
    aliases: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class NumberBox(Control):
    """A number. With ``percent``, the box and its limits are in hundredths of the option."""

    minimum: float
    maximum: float | None = None
    step: float | None = None
    percent: bool = False


@dataclass(frozen=True, kw_only=True)
class CheckBox(Control):
    """On or off."""


@dataclass(frozen=True, kw_only=True)
class Menu(Control):
    """One of ``choices``, which map what is shown to the option's value, or any typed text."""

    choices: Mapping[str, Any]
    takes_text: bool = False


@dataclass(frozen=True, kw_only=True)
class ColumnMenu(Control):
    """One of the previewed file's columns. Until one is chosen, it shows the detected ``role``."""

    role: str
    takes_text: bool = False  # whether columns may be typed too, as the command line takes them


@dataclass(frozen=True, kw_only=True)
class ColumnsMenu(Control):
    """Any number of the previewed file's columns."""


@dataclass(frozen=True, kw_only=True)
class FilePicker(Control):
    """An upload, or a file under the data folder. A path is never typed in the browser."""
