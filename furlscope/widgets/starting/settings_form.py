"""The layout of each command's options, apart from those that go with a file's preview."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from analysis.findings.options import WINDOW_IF_TIMED
from analysis.options import OPTIONS
from furl.options.controls import PREVIEW_PANELS, NumberBox, Panel
from furl.options.modes import EVALUATE, SCAN, WATCH
from furlscope.widgets.starting.form import Form, field_row

# The options that can each state a scan's budget, and what the switch between them calls them.
_BUDGETS = {"memory": "Size", "fraction": "Share of the edges", "buffer": "Number of edges"}
_INITIAL_BUFFER_EDGES = 100_000


def scan_settings(key: str, filled: Mapping[str, Any]) -> dict[str, Any]:
    """Draw a scan's options, as ``Form`` fills them. By default any time column is put to use."""
    form = Form(SCAN, key, filled)
    _place_folded_panels(form, but=Panel.ADVANCED)
    with form.folded(Panel.ADVANCED), field_row():
        _place_budget(form)
        form.place_rest(Panel.ADVANCED)
        _place_command_line_options(form)
    return _with_one_kind_of_window(form.values)


def _with_one_kind_of_window(options: dict[str, Any]) -> dict[str, Any]:
    """Let windows by count take the place of those by time, unless a length was typed for those."""
    if options["window_records"] and options["window"] == WINDOW_IF_TIMED:
        options["window"] = None
    return options


def evaluation_settings(key: str, filled: Mapping[str, Any]) -> dict[str, Any]:
    """Draw the options of a comparison of the methods."""
    form = Form(EVALUATE, key, filled)
    with field_row():
        form.place("runs")
        form.place("shuffle", label="Shuffle the edges, as the paper does", initial=True)
        form.place_rest(Panel.MAIN)
    _place_folded_panels(form)
    return form.values


def watch_settings(key: str, filled: Mapping[str, Any]) -> dict[str, Any]:
    """Draw a watch's options. The caller drops ``pace`` for a file that is to be followed."""
    form = Form(WATCH, key, filled)
    with field_row():
        form.place_rest(Panel.MAIN)
    _place_folded_panels(form)
    return _with_one_kind_of_window(form.values)


def _place_budget(form: Form) -> None:
    """Draw a switch between the kinds of budget, and the field of the chosen one alone."""
    given = [name for name in _BUDGETS if form.filled.get(name) is not None]
    budget = st.segmented_control(
        "Limit memory by",
        _BUDGETS,
        format_func=_BUDGETS.__getitem__,
        default=given[-1] if given else "memory",
        required=True,
        help="How much memory the scan may use. A graph that fits is counted exactly.",
    )
    if budget == "buffer":
        form.place(budget, label="Edges kept in memory (M)", initial=_INITIAL_BUFFER_EDGES)
    else:
        form.place(budget)
    if len(given) > 1 and budget != "memory":  # beside another budget, memory is a ceiling
        form.place("memory")
    form.omit(*_BUDGETS)


def _place_command_line_options(form: Form) -> None:
    """Draw a field for each number that the form is filled with, and usually has no field for."""
    for name, value in form.filled.items():
        option = OPTIONS[name]
        if option.control is None and option.value_type in (int, float) and value != option.default:
            label = name.replace("_", " ").capitalize()
            form.place(
                name, NumberBox(label, Panel.ADVANCED, minimum=0, help=option.help, width=200)
            )


def _place_folded_panels(form: Form, but: Panel | None = None) -> None:
    for panel in Panel:
        if panel not in (*PREVIEW_PANELS, but):
            form.place_folded(panel)
