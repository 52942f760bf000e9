"""The parts of the start page that differ when a run is run again."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from furl.options.modes import SCAN
from furl.wording import quoted
from furlscope.earlier_run import EarlierRun
from furlscope.widgets.starting.reading_form import preview_of, reading_options
from furlscope.widgets.starting.sources import Source, pick_inputs
from furlscope.widgets.text import heading, message_for_page
from furlscope.workspace import Workspace, current_author


def again_heading(earlier: EarlierRun) -> None:
    """Say which run is run again, and ask for any of its files that is not at hand."""
    summary = earlier.run.summary
    heading(f"Run {summary.title} again", aside=earlier.run.path.name)
    st.caption(
        "The form has that run's columns and options. Its verdicts carry over to the new run, which"
        " marks the cases that are new. The earlier run stays, but a node that you take out of"
        " “Names to ignore” is unmarked there too."
    )
    if earlier.why_no_source:
        request = f"Choose {quoted(summary.title)} below, or a newer file."
        st.info(message_for_page(f"{earlier.why_no_source} {request}"), icon=":material/info:")
    if earlier.why_no_node_table:
        message = (
            f"The run had a node table. {earlier.why_no_node_table} Choose it again under"
            " “Node table”, or go on without one."
        )
        st.info(message_for_page(message), icon=":material/info:")
    for condition in filter(earlier.columns.cannot_follow, earlier.options["where"]):
        message = (
            f"The condition {quoted(condition)} goes by position. If the file's columns have moved,"
            " put the heading in its place."
        )
        st.warning(message_for_page(message), icon=":material/warning:")


def pick_source_again(workspace: Workspace, earlier: EarlierRun, weighted: bool) -> Source | None:
    """Draw the choice of the run's source or a newer file, with the run's columns found in it."""
    inputs = pick_inputs(workspace, earlier.inputs)
    if not inputs:
        return None
    filled = earlier.columns.applied_to(earlier.options, partial(preview_of, inputs[0]))
    return Source(inputs, reading_options(inputs[0], SCAN, weighted, earlier.key, filled))


def as_first_shown(earlier: EarlierRun) -> EarlierRun:
    """Keep the names to ignore that the form was filled with, for as long as it is open."""
    state, key = st.session_state, f"{earlier.key} first ignored"
    if not any(str(name).endswith(f"{earlier.key} typed") for name in state):
        state[key] = earlier.options["ignore"]
    return replace(earlier, options=earlier.options | {"ignore": state[key]})


def names_to_ignore_now(earlier: EarlierRun, given: Any) -> Any:
    """Take the mark off the nodes that were deleted from the form, and add those marked since."""
    if not isinstance(given, list | None):  # a file
        return given
    shown, names = earlier.options["ignore"], given or []
    marked = earlier.run.casebook.verdicts().ignored.values()
    if deleted := [name for name in marked if name in shown and name not in names]:
        with earlier.run.casebook.deciding(current_author()) as deciding:
            deciding.ignore(deleted, on=False)
    return list(dict.fromkeys([*names, *(name for name in marked if name not in shown)])) or None
