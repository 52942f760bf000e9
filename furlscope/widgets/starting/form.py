"""Draw the form fields of declared options."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from analysis.options import OPTIONS
from analysis.reading.name_lists import as_line, names_in_text
from analysis.reading.options import ReadOptions
from analysis.reading.preview import Preview
from analysis.reading.tables.requests import requested_column
from furl.errors import InputError
from furl.options.controls import (
    CheckBox,
    ColumnMenu,
    ColumnsMenu,
    Control,
    FilePicker,
    Menu,
    NumberBox,
    Panel,
    TextBox,
)
from furl.options.declaration import Option
from furl.options.modes import Mode
from furlscope.earlier_columns import usable_headings
from furlscope.origin import KeptUpload
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace

# In pixels: room for a short heading, and for five such menus in a row.
_COLUMN_MENU_WIDTH = 170
# A browser's numbers hold no larger whole number exactly.
_MAX_BROWSER_INTEGER = 2**53 - 1


class Names(NamedTuple):
    """The names for one option: those that were typed, and a file of more."""

    typed: Sequence[str] = ()
    file: UploadedFile | Path | KeptUpload | None = None


class Form:
    """The fields of one command, and in ``values`` what they hold, by the options' Python names.

    A layout puts some fields where it wants them with ``place``, and leaves the rest of each panel
    to ``place_rest``. So a newly declared field appears with no change to any layout.
    """

    def __init__(
        self, command: Mode, key: str = "", filled: Mapping[str, Any] | None = None
    ) -> None:
        """Begin a form. Its fields are reset whenever ``key`` changes.

        ``filled`` has the options' values that fields first hold, in place of the declared ones.
        """
        self.filled = filled or {}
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
        declared = self._unplaced.pop(name, None)
        control = control or declared
        assert control is not None, f"{name} has no field here, or is placed already"
        option = OPTIONS[name]
        value = self._draw(option, replace(control, **changes), f"{name} {self._key}")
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
        with self.folded(panel):
            for name, control in controls.items():
                # These need the whole width.
                if isinstance(control, FilePicker) or OPTIONS[name].repeatable:
                    self.place(name)
            with field_row():
                self.place_rest(panel)

    def folded(self, panel: Panel) -> AbstractContextManager[object]:
        """Make a panel's expander, which is open if a field in it is not as in a new form."""
        controls = self._unplaced_in(panel)
        is_changed = any(self._is_filled_otherwise(name, controls[name]) for name in controls)
        return st.expander(panel.value, expanded=is_changed)

    def _is_filled_otherwise(self, name: str, control: Control) -> bool:
        """Tell whether a field is filled with something that a new form would not give."""
        usual: list[Any] = [OPTIONS[name].default, control.initial, None, [], (), Names()]
        if isinstance(control, TextBox):
            usual.append(control.aliases.get(control.initial))
        return self.filled.get(name) not in usual

    def _draw(self, option: Option, control: Control, key: str) -> Any:
        """Draw a control, and return the option's value, or None if it is left empty."""
        initial = option.default if control.initial is None else control.initial
        if option.name in self.filled:
            initial = self.filled[option.name]
            if isinstance(control, NumberBox) and control.percent and initial is not None:
                initial = round(initial * 100, 12)  # 0.07 * 100 is not quite 7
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
                return _column_menu(control, self.preview, initial, key)
            case ColumnsMenu():
                return _columns_menu(control, self.preview, initial, key)
            case FilePicker() if Sequence[str] in get_args(option.annotation):
                names = initial or Names()
                typed = _names_box(option, names.typed, key)
                file = _file_picker(control, names.file, key)
                return Names(typed, file) if typed or file else None
            case FilePicker():
                return _file_picker(control, initial, key)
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


def _column_choices(preview: Preview) -> dict[str, int | str]:
    """Map each column's label to its heading, which holds in every file, or else to its number."""
    headings = usable_headings(dict(enumerate(preview.names, start=1)))
    labels = enumerate(column_headings(preview), start=1)
    return {label: headings.get(number, number) for number, label in labels}


def _width(control: Control) -> int | Literal["stretch"]:
    return control.width or "stretch"


def _fill_clearably(key: str, value: Any) -> None:
    """Give a field its first value. Streamlit lets none be emptied that gets one as an argument."""
    st.session_state.setdefault(key, value)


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
    if initial is None:
        text = ""
    else:
        words = (word for word, value in control.aliases.items() if value == initial)
        text = next(words, str(initial))
    return value_of(st.text_input(control.label, text, **appearance))


def _names_box(option: Option, initial: Sequence[str], key: str) -> Sequence[str]:
    """Draw a box for typed names, for an option that takes them in a list as well as in a file."""
    initial_text = "\n".join(map(as_line, initial))
    text = st.text_area(f"Names to {option.name}, one a line", initial_text, key=f"{key} typed")
    if text == initial_text:
        return initial
    return names_in_text(text, f"Names to {option.name}").names


def _number_box(option: Option, control: NumberBox, initial: Any, key: str) -> float | None:
    def typed(number: float | None) -> Any:
        """Convert to the option's type, as Streamlit refuses a mix of int and float."""
        return None if number is None else option.value_type(number)

    minimum, maximum = control.minimum, control.maximum
    if initial is not None:  # the command line takes values beyond a field's limits
        if initial > _MAX_BROWSER_INTEGER:
            kept = st.checkbox(f"{control.label}: {initial}", value=True, key=key)
            return initial if kept else None
        minimum = min(minimum, initial)
        maximum = None if maximum is None else max(maximum, initial)
        if option.default is None and control.initial is None:
            _fill_clearably(key, typed(initial))
            initial = None
    number = st.number_input(
        control.label,
        min_value=typed(minimum),
        max_value=typed(maximum),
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
    choices = dict(control.choices)
    if initial is not None and initial not in choices.values():  # as spelt on the command line
        choices[repr(initial)] = initial
    values = list(choices.values())
    if initial is not None and control.placeholder:  # which says what an empty menu means
        _fill_clearably(key, list(choices)[values.index(initial)])
        initial = None
    label = st.selectbox(
        control.label,
        list(choices),
        index=values.index(initial) if initial in values else None,
        placeholder=control.placeholder,
        help=control.help,
        width=_width(control),
        accept_new_options=control.takes_text,
        key=key,
    )
    return None if label is None else choices.get(label, label)


def _column_menu(
    control: ColumnMenu, preview: Preview | None, initial: int | str | None, key: str
) -> int | str | None:
    """Draw a menu of columns, if the file is a table. Returns the chosen one's heading or number.

    An ``initial`` heading or number comes back as it is, even if the file has no such column.
    """
    if preview is None or (not preview.is_table and initial is None):
        return None
    headings = column_headings(preview) if preview.is_table else []
    detected = preview.chosen_columns.get(control.role)
    placeholder = control.placeholder
    # A preview has only the first columns of a very wide file.
    if detected and detected.number and detected.number <= len(headings):
        further = preview.further_columns.get(control.role, ())
        placeholder = " + ".join(
            [headings[detected.number - 1], *(str(each.number) for each in further)]
        )
    columns = _column_choices(preview) if preview.is_table else {}
    if initial is not None:
        is_one_name = preview.is_table and "+" not in str(initial)
        label = f"{initial} (not found)" if is_one_name else str(initial)
        with suppress(InputError, IndexError):
            label = headings[requested_column(initial, control.role, preview.names, preview)]
        columns[label] = initial
        chosen = st.session_state.get(key)
        if chosen not in (None, *columns) and "+" not in str(
            chosen
        ):  # as after a change of delimiter
            del st.session_state[key]
        _fill_clearably(key, label)
    heading = st.selectbox(
        control.label,
        list(columns),
        index=None,
        placeholder=placeholder,
        help=control.help,
        width=control.width or _COLUMN_MENU_WIDTH,
        accept_new_options=control.takes_text,
        key=key,
    )
    return None if heading is None else columns.get(heading, heading)


def _columns_menu(
    control: ColumnsMenu, preview: Preview | None, initial: Any, key: str
) -> tuple[int | str, ...] | None:
    """Draw a menu for several columns, if the file is a table."""
    if preview is None or (not preview.is_table and initial is None):
        return None
    columns = _column_choices(preview)
    chosen = []
    for each in ReadOptions(target_columns=initial).targets:
        label = f"{each} (not found)"
        with suppress(InputError):
            label = list(columns)[requested_column(each, "targets", preview.names, preview)]
        columns[label] = each
        chosen.append(label)
    labels = st.multiselect(
        control.label,
        list(columns),
        chosen,
        placeholder=control.placeholder,
        help=control.help,
        width=_COLUMN_MENU_WIDTH,
        key=key,
    )
    return tuple(columns[label] for label in labels) or None


def _file_picker(
    control: FilePicker, initial: UploadedFile | Path | KeptUpload | None, key: str
) -> UploadedFile | Path | KeptUpload | None:
    if control.help:
        st.caption(control.help)
    if initial and st.checkbox(
        f"Use {escape_markdown(initial.name)} again", True, key=f"{key} kept"
    ):
        return initial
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
