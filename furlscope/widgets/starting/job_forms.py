"""The form of each kind of job. It is filled with ``first``, and gives the job that it starts."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import streamlit as st

from analysis.store.run import Run
from analysis.watch.stream.checkpoint import SavedWatch
from furl.errors import InputError
from furl.methods import METHODS, Counting
from furl.options.modes import EVALUATE, SCAN, WATCH
from furl.wording import counted, listed, quoted
from furlscope.earlier_columns import EarlierColumns
from furlscope.jobs import Job, JobKind
from furlscope.widgets.person import Person
from furlscope.widgets.resume_button import resume_button
from furlscope.widgets.starting.form import Names, field_row
from furlscope.widgets.starting.settings_form import (
    evaluation_settings,
    scan_settings,
    watch_settings,
)
from furlscope.widgets.starting.sources import Source, pick_source
from furlscope.widgets.text import escape_markdown
from furlscope.workspace import Workspace

_BLANK = Source()


def scan_form(
    workspace: Workspace,
    first: Source = _BLANK,
    key: str = "",
    columns: EarlierColumns | None = None,
    at_once: bool = False,
) -> Job | None:
    """Scan any inputs. With ``at_once``, the form does not wait for its button."""
    # Names are marked in other tabs too. The box keeps those that it had when it first appeared.
    state, shown_key = st.session_state, f"first ignored {key}"
    if f"start {key}" not in state or shown_key not in state:
        state[shown_key] = first.options.get("ignore") or Names()
    shown = state[shown_key]
    # The source comes first on the page, but its form depends on the method, which is below.
    source_area = st.container()
    options = scan_settings(key, first.options | {"ignore": shown})
    weighted = METHODS[options["method"]].counting is Counting.WEIGHTED
    with source_area:
        source = pick_source(workspace, SCAN, first, key, weighted, columns)

    earlier, marked = None, []
    if previous := first.options.get("previous"):
        earlier = Run(workspace.run_path(Path(previous).name))
        marked = list(earlier.casebook.verdicts().ignored.values())
    in_box, (typed, file) = set(shown.typed), options["ignore"] or Names()
    if since := [name for name in marked if name not in in_box]:
        names = escape_markdown(listed([quoted(name) for name in since], 5))
        st.caption(f"Also ignored, as marked since this form was opened: {names}.")
        options["ignore"] = Names([*typed, *since], file)
    label = "Run again" if earlier else "Find anomalies"
    pressed = st.button(label, type="primary", disabled=not source, key=f"start {key}")
    if not (source and (pressed or at_once)):
        return None
    if earlier:
        options["previous"] = str(earlier.path)
        if deleted := sorted(in_box.intersection(marked).difference(typed)):
            with earlier.casebook.deciding(Person.current().author) as deciding:
                deciding.ignore(deleted, on=False)
    return source.start(workspace, "scan", options)


def evaluation_form(workspace: Workspace, first: Source = _BLANK, key: str = "") -> Job | None:
    """Compare the methods on any inputs."""
    source = pick_source(workspace, EVALUATE, first, key, weighted=True)
    options = evaluation_settings(key, first.options)
    if st.button("Compare", type="primary", disabled=not source) and source:
        return source.start(workspace, "evaluate", options)
    return None


def watch_form(workspace: Workspace, first: Source = _BLANK, key: str = "") -> Job | None:
    """Replay any input, or follow a file under the data folder."""
    source = pick_source(workspace, WATCH, first, key)
    filled = {name: value for name, value in first.options.items() if value or name != "pace"}
    options = watch_settings(key, filled)
    file = source.inputs[0] if source else None
    if isinstance(file, Path):
        _offer_earlier_watch(workspace, file)
    with field_row():
        replay = st.button(
            "Replay", type="primary", icon=":material/play_arrow:", disabled=not source
        )
        follow = st.button(
            "Follow as it grows",
            icon=":material/sensors:",
            disabled=not isinstance(file, Path),
            help="For a file under the data folder.",
        )
    if source and (replay or follow):
        if len(source.inputs) > 1:
            raise InputError("A watch reads one file. Choose only one.")
        return source.start(workspace, "watch", options if replay else options | {"pace": None})
    return None


FORMS: dict[JobKind, Callable[[Workspace, Source, str], Job | None]] = {
    "scan": scan_form,
    "evaluate": evaluation_form,
    "watch": watch_form,
}


def _offer_earlier_watch(workspace: Workspace, file: Path) -> None:
    """Point to a watch that has read some of a file: one that is running, or else the newest."""
    for run_id, status in workspace.watches().items():
        with suppress(InputError):  # its own page tells of a damaged checkpoint
            saved = SavedWatch.of(workspace.runs / run_id)
            if saved is None or saved.is_replayed_whole or Path(saved.source).resolve() != file:
                continue
            with st.container(border=True, horizontal=True, vertical_alignment="center"):
                st.text(
                    f"The watch {run_id} has read {counted(status.records, 'record')} of this file."
                    " A new one starts over, repeats the alerts and has none of the verdicts.",
                    width="stretch",
                )
                st.page_link("pages/live.py", label="Open", query_params={"run": run_id})
                resume_button(workspace, run_id, status, key="resume earlier")
            return
