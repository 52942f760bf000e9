"""The box in the top bar that finds a node."""

import streamlit as st

from analysis.store.lookup import matching_nodes
from furlscope.widgets.navigation import address, go_to
from furlscope.widgets.run_data import open_run, stamp_of
from furlscope.workspace import Workspace

_STYLE = """<style>
.st-key-search { position: fixed; top: 0.6rem; right: 1rem; width: 15rem; z-index: 999991; }
@media (max-width: 1100px) { .st-key-search { position: static; } }
</style>"""


def search_box(workspace: Workspace) -> None:
    """Draw the box, for the run that was last shown. Several matches open the Nodes page."""
    last, runs = st.session_state.get("last address", {}), workspace.run_ids()
    last = address() if "run" in address() else last
    if not runs:
        return

    def entered() -> None:
        st.session_state["sought"], st.session_state["search"] = st.session_state["search"], ""

    st.html(_STYLE)
    st.text_input(
        "Find a node",
        key="search",
        on_change=entered,
        placeholder="Find a node",
        icon=":material/search:",
        label_visibility="collapsed",
    )
    if text := st.session_state.pop("sought", "").strip():
        kept = {key: last[key] for key in ("run", "sensitivity") if key in last}
        kept = kept if kept.get("run") in runs else {"run": runs[0]}
        path = workspace.run_path(kept["run"])
        run = open_run(path, stamp_of(path))
        named = run.names.find([text]).get(text)
        matches = [named.name] if named and not named.namesake else matching_nodes(run, text, 2)
        if len(matches) == 1:
            go_to("egonet", kept | {"node": matches[0]})
        else:
            go_to("nodes", kept | {"find": text})
