"""The ways to start, narrow and extend what is on the canvas."""

from collections.abc import Callable, Mapping

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from analysis.store.lookup import matching_nodes
from furl.errors import InputError
from furl.wording import listed
from furlscope.canvas import HIDE, MAX_NODES
from furlscope.widgets.events import guarded
from furlscope.widgets.exploring.scene import BACK, FORWARD, Scene, as_json
from furlscope.widgets.filing import typed_names
from furlscope.widgets.navigation import address, step_to
from furlscope.widgets.node_summary import node_cases
from furlscope.widgets.text import heading
from furlscope.widgets.triage import Subject, triage_bar
from furlscope.widgets.view import NODE_PAGE


def step_button(
    label: str,
    parameters: Mapping[str, str],
    help: str = "",
    *,
    disabled: bool = False,
    primary: bool = False,
) -> None:
    """Draw a button that takes a step on this page."""
    st.button(
        label,
        help=help or None,
        disabled=disabled,
        type="primary" if primary else "secondary",
        on_click=step_to,
        args=(parameters,),
    )


def _stepping(make: Callable[[], Mapping[str, str]]) -> Callable[[], None]:
    """Make a callback that takes a step, or stays and says why it cannot."""
    return guarded(lambda: step_to(make()))


def start_form(scene: Scene) -> None:
    """Draw the box for the names to start from."""

    def started(**base: str) -> dict[str, str]:
        names = typed_names(scene.view, st.session_state["explored"])
        if not 0 < len(names) <= MAX_NODES:
            raise InputError(f"Give from 1 to {MAX_NODES} names.")
        return scene.anew(names, **base, **({"node": names[0]} if len(names) == 1 else {}))

    with st.form("explore", border=False):
        st.text_area("Names or labels, one on each line", key="explored", width=640)
        with st.container(horizontal=True):
            st.form_submit_button("Draw them", type="primary", on_click=_stepping(started))
            follow = _stepping(lambda: started(follow=FORWARD))
            st.form_submit_button("Follow them forward", on_click=follow)


def toolbar(scene: Scene) -> DeltaGenerator:
    """Draw the filters, and the buttons that act on the whole canvas. Gives their container."""
    records, run = scene.tracer.records, scene.view.run

    def from_address(key: str) -> tuple[str, Callable[[], None]]:
        name = f"explore {key}"
        st.session_state[name] = address().get(key, "")
        cleared = {"only": None} if key == "colour" else {}
        return name, lambda: step_to(scene.changed(**cleared, **{key: st.session_state[name]}))

    def box(label: str, key: str, example: str) -> None:
        name, changed = from_address(key)
        st.text_input(label, key=name, on_change=changed, placeholder=example, width=140)

    def menu(label: str, key: str, options: list[str], blank: str) -> None:
        if address().get(key, "") not in options:
            address().pop(key, None)
        name, changed = from_address(key)
        st.selectbox(
            label, ["", *options], 0, lambda text: text or blank, name, on_change=changed, width=160
        )

    with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
        if records.has_times:
            box("From", "since", "A step" if records.unit else "YYYY-MM-DD")
            box("Before", "until", "A step" if records.unit else "YYYY-MM-DD")
        if records.has_values:
            box("Least amount", "least", "Any")
        if run.label_table is not None and (attributes := run.label_table.column_names[2:]):
            menu("Colour by", "colour", attributes, "Cases")
            if "colour" in address():
                values = run.label_table[address()["colour"]].unique()[:200].to_pylist()
                menu("Only", "only", sorted(filter(None, values)), "All")
        undone = scene.changed(steps=as_json(scene.steps[:-1]))
        step_button("Undo step", undone, "The last expansion or hiding.", disabled=not scene.steps)
        with st.popover("Other names"):
            start_form(scene)
    return bar


def node_controls(scene: Scene, name: str) -> None:
    """Draw what can be done with the chosen node."""
    view = scene.view
    verdicts = view.run.casebook.verdicts()
    heading(view.titles([name])[0], level=3)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        forward, back = (scene.anew([name], follow=way) for way in (FORWARD, BACK))
        step_button("Follow forward", forward, "Where it went, in time order.", primary=True)
        step_button("Follow back", back, "Where it came from.")
        step_button("Expand sent", scene.after("sent", name))
        step_button("Expand received", scene.after("received", name))
        step_button("Expand both", scene.after("both", name))
        step_button("Hide", scene.after(HIDE, name, node=None))

        def connected() -> dict[str, str]:
            text, st.session_state["connect"] = st.session_state["connect"].strip(), ""
            if not view.run.names.find([text]) and (near := matching_nodes(view.run, text, 4)):
                raise InputError(f"Give a whole name or label, as in: {listed(view.titles(near))}.")
            (target,) = view.run.names.nodes([text])
            if target.name == name:
                raise InputError("Connect takes two different nodes.")
            return scene.anew([name], to=target.name)

        st.text_input(
            "Connect to",
            key="connect",
            on_change=_stepping(connected),
            placeholder="Connect to a name or label",
            label_visibility="collapsed",
            width=220,
        )
        st.page_link(
            NODE_PAGE, label="Open", icon=":material/hub:", query_params=view.link(node=name)
        )
    triage_bar(Subject(view, node=name), verdicts, [], [], [])
    node_cases(view, name)
