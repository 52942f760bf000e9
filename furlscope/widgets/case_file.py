"""What people have put into a case, on its page: title, summary, owner, views and history."""

import html

import streamlit as st

from analysis.cases.case import Case
from analysis.cases.case_file import SavedView
from analysis.cases.deciding import MAX_CHARACTERS
from analysis.store.exports import history_csv
from furl.errors import InputError
from furl.wording import counted, listed
from furlscope.accounts import Accounts
from furlscope.console import printable
from furlscope.report.case_report import case_report_html
from furlscope.widgets.downloads import file_stem
from furlscope.widgets.events import confirm, guarded, menu_key, problems
from furlscope.widgets.filing import typed_names
from furlscope.widgets.linking import table
from furlscope.widgets.navigation import leave_for
from furlscope.widgets.person import Person
from furlscope.widgets.text import escape_markdown, paragraph
from furlscope.widgets.view import CASES_PAGE, EXPLORE_PAGE, View
from furlscope.workspace import Workspace

_MAX_NODES_OFFERED = 2000
_MAX_EVENTS_LISTED = 500


def file_controls(view: View, case: Case) -> None:
    """Draw the ways to take a case, to change it, and to download its report."""
    person = Person.current()

    def take() -> None:
        if (owner := view.run.case(case.number).file.owner) != case.file.owner:
            raise InputError(
                f"Meanwhile {owner or 'nobody'} has become its owner, and that was kept."
            )
        with view.deciding(case) as deciding:
            deciding.change_case(case, owner=person.name)

    if not person.goes_by(case.file.owner):
        label = "Take it over" if case.file.owner else "Take it"
        st.button(
            label, icon=":material/person:", on_click=guarded(take), key=f"take {case.number}"
        )
    with st.popover("Edit", icon=":material/edit:", key=menu_key("edit")):
        _edit_form(view, case)
    st.download_button(
        "Report",
        lambda: case_report_html(view.run, case.number),
        f"{file_stem(view, case.title.lower())}.html",
        icon=":material/download:",
        on_click="ignore",
        help="This case as one HTML file, to print or to send.",
    )


def _edit_form(view: View, case: Case) -> None:
    """Only the fields that are changed are saved, so that a colleague's changes to others stay."""
    state, key = st.session_state, menu_key(f"edit {view.id} {case.number}")
    shown = {field: getattr(case.file, field) for field in MAX_CHARACTERS}
    # A box starts anew if its text is changed elsewhere. One in a closed menu cannot be set.
    keys = {field: f"{key} {field} {hash(text)}" for field, text in shown.items()}

    def save() -> None:
        texts = {field: state[keys[field]] for field in shown}
        texts = {field: text for field, text in texts.items() if text != shown[field]}
        joining, now = typed_names(view, state[f"{key} add"]), view.run.case(case.number)
        for field in (field for field in texts if getattr(now.file, field) != shown[field]):
            if field != "summary":
                raise InputError(f"Meanwhile someone changed its {field}, so nothing was saved.")
            texts[field] = f"{now.file.summary}\n\n{texts[field]}"
            problems().append("Meanwhile someone changed the summary. Yours was put after theirs.")
        leaving = [name for name in state[f"{key} remove"] if name in now.roles]
        with view.deciding(now) as deciding:
            deciding.change_case(now, joining, leaving, **texts)
        confirm("Saved." if deciding.made else "Nothing was changed.")

    def discard() -> None:
        now = view.run.case(case.number)
        with view.deciding(now) as deciding:
            deciding.discard(now)
        confirm(f"Discarded “{case.headline}”. The exported history still has it.")
        leave_for(CASES_PAGE, view.link())

    with st.form(key, border=False, width=520):
        st.text_input(
            "Title",
            shown["title"],
            key=keys["title"],
            placeholder=printable(case.found_headline or case.headline),
        )
        st.text_area(
            "Summary",
            shown["summary"],
            key=keys["summary"],
            placeholder="What happened, in your words",
        )
        if accounts := Accounts(Workspace.current().runs).read():
            names = dict.fromkeys([shown["owner"], "", *(one.name for one in accounts.values())])
            st.selectbox(
                "Owner", names, format_func=lambda name: name or "Nobody", key=keys["owner"]
            )
        else:
            st.text_input("Owner", shown["owner"], key=keys["owner"])
        st.text_area("Add names or labels, one on each line", key=f"{key} add", height=68)
        members = list(case.roles)[:_MAX_NODES_OFFERED]
        titles = dict(zip(members, map(printable, view.titles(members)), strict=True))
        st.multiselect("Remove nodes", titles, format_func=titles.__getitem__, key=f"{key} remove")
        with st.container(horizontal=True):
            st.form_submit_button("Save", type="primary", on_click=guarded(save))
            if case.is_own:
                with st.popover("Discard…", type="tertiary"):
                    st.form_submit_button("Discard this case", on_click=guarded(discard))


def file_contents(view: View, case: Case) -> None:
    """Draw a case's summary, what the run lacks of it, and the links to its saved views."""
    if case.file.summary:
        lines = (html.escape(printable(line)) for line in case.file.summary.splitlines())
        st.html(
            '<blockquote class="summary" style="margin: 0; padding-left: 0.8rem; border-left: 3px'
            f' solid #80808080; overflow-wrap: anywhere">{"<br>".join(lines)}</blockquote>'
        )
    if not (case.findings or case.is_own):
        paragraph(
            "This run does not find it, at this sensitivity. It stays for the work that it holds."
        )
    if case.absent:
        paragraph(
            f"This run lacks {counted(len(case.absent), 'node')} of it: {listed(case.absent, 6)}."
        )

    def remove(saved: SavedView) -> None:
        with view.deciding(case) as deciding:
            deciding.remove_view(case, saved)

    for saved in case.file.views:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.page_link(
                EXPLORE_PAGE,
                label=escape_markdown(saved.title),
                icon=":material/route:",
                query_params=view.link() | saved.address,
            )
            st.caption(escape_markdown(f"saved by {saved.signature}"), width="content")
            st.button(
                "Remove view", saved.id, type="tertiary", on_click=guarded(remove), args=(saved,)
            )


def history_panel(view: View, case: Case) -> None:
    """Draw who did what and when, the latest first."""
    events = view.run.events_of(case)[::-1]
    if not events:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        cut = f", the latest {_MAX_EVENTS_LISTED}" if len(events) > _MAX_EVENTS_LISTED else ""
        st.markdown(f"**History**{cut}", width="content")
        st.download_button(
            "The run's history (CSV)",
            lambda: history_csv(view.run),
            f"{view.id}-history.csv",
            icon=":material/download:",
            on_click="ignore",
        )
    headings = "When", "Who", "What", "The case as it then stood"
    cells = zip(*events[:_MAX_EVENTS_LISTED], strict=True)
    table(dict(zip(headings, cells, strict=True)), "history", [], 300)
