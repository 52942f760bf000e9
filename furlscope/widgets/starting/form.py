"""Draw the form fields of declared options."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from analysis.options import OPTIONS
from furl.options.controls import (
    CheckBox,
    ColumnMenu,
    Control,
    FilePicker,
    Menu,
    NumberBox,
    Panel,
    TextBox,
)
from furl.options.declaration import Option
from furl.options.modes import Mode
from furl.reading.preview import Preview
from furlscope.workspace import Workspace

# In pixels: room for a short heading, and for five such menus in a row.
_COLUMN_MENU_WIDTH = 170


class Form:
    """The fields of one command, and in ``values`` what they hold, by the options' Python names.

    A layout puts some fields where it wants them with ``place``, and leaves the rest of each panel
    to ``place_rest``. So a newly declared field appears with no change to any layout.
    """

    def __init__(self, command: Mode, key: str = "") -> None:
        """Begin a form. Its fields are reset whenever ``key`` changes."""
        self.values: dict[str, Any] = {}
        # The file whose columns a ``ColumnMenu`` lists.
        self.preview: Preview | None = None
        self._key = f"{command.label} {key}"
        self._unplaced = {
            name: option.control
            for name, option in OPTIONS.items()
            if option.control and command in (option.control.only_on or option.taken_by)
        }

    def place(self, name: str, control: Control | None = None, **changes: Any) -> None:
        """Draw an option's field here: its declared control or another, with any ``changes``."""
        declared = self._unplaced.pop(name)
        option = OPTIONS[name]
        value = self._draw(option, replace(control or declared, **changes), f"{name} {self._key}")
        self.values[name] = option.default if value is None else value

    def omit(self, *names: str) -> None:
        """Leave out the fields of some options, which then keep their defaults."""
        for name in names:
            self._unplaced.pop(name, None)

    def _unplaced_in(self, panel: Panel) -> dict[str, Control]:
        """List the controls of a panel that are neither placed nor omitted, by their options."""
        return {name: control for name, control in self._unplaced.items() if control.panel is panel}

    def place_rest(self, panel: Panel) -> None:
        """Draw the remaining fields of a panel here, with the check boxes last."""
        controls = self._unplaced_in(panel)
        for name in sorted(controls, key=lambda name: isinstance(controls[name], CheckBox)):
            self.place(name)

    def place_folded(self, panel: Panel) -> None:
        """Draw the remaining fields of a panel, if any, in an expander under its title."""
        controls = self._unplaced_in(panel)
        if not controls:
            return
        with st.expander(panel.value):
            for name, control in controls.items():
                if isinstance(control, FilePicker):  # needs the whole width
                    self.place(name)
            with field_row():
                self.place_rest(panel)

    def _draw(self, option: Option, control: Control, key: str) -> Any:
        """Draw a control, and return the option's value, or None if it is left empty."""
        initial = option.default if control.initial is None else control.initial
        match control:
            case TextBox():
                return _text_box(option, control, initial, key)
            case NumberBox():
                return _number_box(option, control, initial, key)
            case CheckBox():
                return st.checkbox(control.label, value=initial, help=control.help, key=key)
            case Menu():
                return _menu(control, initial, key)
            case ColumnMenu():
                return _column_menu(control, self.preview, key)
            case FilePicker():
                return _file_picker(control, key)
        raise TypeError(f"There is no way to draw a {type(control).__name__}.")


def field_row() -> DeltaGenerator:
    """Make a container that lines fields up side by side."""
    return st.container(horizontal=True, vertical_alignment="bottom")


def column_headings(preview: Preview) -> list[str]:
    """Name a previewed file's columns by position and, where they have one, by heading."""
    return [
        f"{number}: {name}" if name else f"Column {number}"
        for number, name in enumerate(preview.names, start=1)
    ]


def _width(control: Control) -> int | Literal["stretch"]:
    return control.width or "stretch"


def _text_box(option: Option, control: TextBox, initial: Any, key: str) -> Any:
    def value_of(text: str) -> Any:
        if control.trim:
            text = text.strip()
        if not text:
            return None
        return control.aliases.get(text.lower(), option.parse(text) if option.parse else text)

    appearance: dict[str, Any] = {
        "placeholder": control.placeholder,
        "help": control.help,
        "width": _width(control),
        "key": key,
    }
    if option.repeatable:
        lines = st.text_area(control.label, "\n".join(initial), **appearance).splitlines()
        return tuple(value_of(line) for line in lines if line.strip()) or None
    return value_of(st.text_input(control.label, str(initial or ""), **appearance))


def _number_box(option: Option, control: NumberBox, initial: Any, key: str) -> float | None:
    def typed(number: float | None) -> Any:
        """Convert to the option's type, as Streamlit refuses a mix of int and float."""
        return None if number is None else option.value_type(number)

    number = st.number_input(
        control.label,
        min_value=typed(control.minimum),
        max_value=typed(control.maximum),
        value=typed(initial),
        step=typed(control.step),
        format="%g" if option.value_type is float else None,
        placeholder=control.placeholder,
        help=control.help,
        width=_width(control),
        key=key,
    )
    return number / 100 if control.percent and number is not None else number


def _menu(control: Menu, initial: Any, key: str) -> Any:
    values = list(control.choices.values())
    label = st.selectbox(
        control.label,
        list(control.choices),
        index=values.index(initial) if initial in values else None,
        placeholder=control.placeholder,
        help=control.help,
        width=_width(control),
        key=key,
    )
    return None if label is None else control.choices[label]


def _column_menu(control: ColumnMenu, preview: Preview | None, key: str) -> int | None:
    """Draw a menu of columns, if the file is a table. Returns the chosen one's number, from 1."""
    if preview is None or not preview.is_table:
        return None
    headings = column_headings(preview)
    detected = preview.chosen_columns.get(control.role)
    placeholder = control.placeholder
    # A preview has only the first columns of a very wide file.
    if detected and detected.number and detected.number <= len(headings):
        placeholder = headings[detected.number - 1]
    heading = st.selectbox(
        control.label,
        headings,
        index=None,
        placeholder=placeholder,
        help=control.help,
        width=control.width or _COLUMN_MENU_WIDTH,
        key=key,
    )
    return None if heading is None else headings.index(heading) + 1


def _file_picker(control: FilePicker, key: str) -> UploadedFile | Path | None:
    if control.help:
        st.caption(control.help)
    # The expander's title may already say what the file is.
    titled = control.label == control.panel.value
    upload = st.file_uploader(
        control.label, label_visibility="collapsed" if titled else "visible", key=key
    )
    workspace = Workspace.current()
    if workspace.data:
        name = st.selectbox(
            "Or from the data folder", workspace.data_files(), index=None, key=f"{key} by path"
        )
        if name:
            return workspace.data_path(name)
    return upload
