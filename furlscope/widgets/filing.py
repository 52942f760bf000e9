"""Make a case, and put nodes into one or take them out, from any page."""

from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.case_file import SavedView
from analysis.store.known_names import read_known_text
from furl.errors import InputError
from furl.wording import counted
from furlscope.console import printable
from furlscope.widgets.events import confirm, guarded, menu_key, problems
from furlscope.widgets.navigation import leave_for
from furlscope.widgets.person import Person
from furlscope.widgets.view import CASES_PAGE, View

_NEW = 0  # in the menu of cases
_MAX_FOUND_OFFERED = 100  # any other is added to on its own page


def typed_names(view: View, text: str) -> list[str]:
    """Look up some pasted names or labels. The page tells of those that are no nodes."""
    if not text.strip():
        return []
    found = read_known_text(view.run.names, text, "The names")
    if not found.id_of:
        view.run.names.nodes(found.missing)  # which says why the first is no node
    problems().extend(found.notes("pasted"))
    return list(found.id_of)


def _open_case(view: View, title: str, names: Sequence[str]) -> Case:
    if not title.strip():
        raise InputError("Give the new case a title.")
    with view.deciding() as deciding:
        number = deciding.open_case(title, names, owner=Person.current().name)
    return view.run.case(number)


def new_case_menu(view: View) -> None:
    """Draw the form that makes a case from a title and any names, and then opens it."""

    key = menu_key("new case")

    def make() -> None:
        names = typed_names(view, st.session_state[f"{key} names"])
        case = _open_case(view, st.session_state[f"{key} title"], names)
        st.session_state[f"last case {view.id}"] = case.number
        confirm(f"Made “{case.headline}”.")
        leave_for(CASES_PAGE, {"run": view.id, "case": case.number})

    menu = st.popover("New case", icon=":material/create_new_folder:", key=key)
    with menu, st.form(f"{key} form", border=False, width=420):
        st.text_input("Title", key=f"{key} title")
        st.text_area("Names or labels, one on each line", key=f"{key} names")
        st.form_submit_button("Make the case", type="primary", on_click=guarded(make))


def add_to_case_menu(
    view: View,
    groups: Mapping[str, Sequence[str]],
    choices: Sequence[str] = (),
    *,
    key: str = "filing",
    snapshot: Callable[[], SavedView] | None = None,
) -> None:
    """Draw the form for one of some labelled ``groups`` of nodes, or for any of some ``choices``.

    With a ``snapshot``, it can also save that view with the case.
    """
    state, cases, key = st.session_state, _cases_to_offer(view), menu_key(f"{key} {view.id}")

    def chosen() -> tuple[Case | None, Sequence[str]]:
        names = state.get(f"{key} picked") or groups.get(state.get(f"{key} group", ""), [])
        if not (names or state.get(f"{key} view")):
            raise InputError("Pick some nodes first.")
        number = state[f"{key} case"]
        return (None if number == _NEW else view.run.case(number)), names

    def add() -> None:
        case, names = chosen()
        before = len(case.nodes) if case else 0
        case = case or _open_case(view, state[f"{key} title"], names)
        with view.deciding(case) as deciding:
            deciding.change_case(case, add=names)
        case = view.run.case(case.number)
        saved = snapshot() if snapshot and state[f"{key} view"] else None
        if saved and not any(one.address == saved.address for one in case.file.views):
            with view.deciding(case) as deciding:
                deciding.save_view(case, saved)
        if len(case.nodes) == before and not saved:
            raise InputError(f"“{case.headline}” has that already.")
        added = counted(len(case.nodes) - before, "node") + (" and this view" if saved else "")
        done(case, f"Added {added} to")

    def remove() -> None:
        case, names = chosen()
        if case is None or not (members := [name for name in names if name in case.roles]):
            raise InputError("That case has none of those nodes.")
        with view.deciding(case) as deciding:
            deciding.change_case(case, remove=members)
        done(case, f"Removed {counted(len(members), 'node')} from")

    def done(case: Case, deed: str) -> None:
        state[f"last case {view.id}"] = case.number
        confirm(f"{deed} “{case.headline}”.", view.href_of(case))

    menu = st.popover("Add to case", icon=":material/create_new_folder:", key=key)
    with menu, st.form(f"{key} form", border=False, width=420):
        if len(groups) > 1:
            st.radio("Nodes", groups, key=f"{key} group")
        else:
            state[f"{key} group"] = next(iter(groups), "")
        if choices:
            titles = dict(zip(choices, map(printable, view.titles(choices)), strict=True))
            label = "Or pick some" if groups else "Nodes"
            st.multiselect(label, titles, format_func=titles.__getitem__, key=f"{key} picked")
        labels = {_NEW: "A new case"} | cases
        holding = (case.number for case in view.cases_holding(view.node or "") if case.placed)
        last = state.get(f"last case {view.id}") or next(holding, None)
        place = list(labels).index(last) if last in labels else 0
        st.selectbox("Case", labels, place, format_func=labels.__getitem__, key=f"{key} case")
        st.text_input("Title, for a new case", key=f"{key} title")
        if snapshot:
            st.checkbox("Save this view with the case", True, key=f"{key} view")
        with st.container(horizontal=True):
            st.form_submit_button("Add", type="primary", on_click=guarded(add))
            st.form_submit_button("Remove from it", on_click=guarded(remove), disabled=not cases)


def _cases_to_offer(view: View) -> dict[int, str]:
    docket = view.docket
    found = docket.in_turns(docket.turns())[: len(docket.filed) + _MAX_FOUND_OFFERED]
    return {
        case.number: printable(case.headline if case.is_own else f"{case.title}: {case.headline}")
        for case in (*docket.filed[::-1], *found)
    }
