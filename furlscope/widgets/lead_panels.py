"""The leads as a list to work through, on the scatter, and one at a time."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import streamlit as st

from analysis.cases.known_lists import KnownList
from analysis.cases.verdicts import Verdicts
from analysis.leads.connections import neighbour_matrix
from analysis.store.exports import leads_csv
from analysis.store.known_names import read_known
from analysis.store.run import Run
from analysis.store.run_folder import LIVE
from furl.graph.egonet import Egonet
from furl.wording import counted
from furlscope.figures.labelled_network import NetworkNode
from furlscope.figures.scatter import points_of, scatter_figure
from furlscope.figures.style import look_of
from furlscope.lead_list import BATCH, Lead, LeadList
from furlscope.widgets.case_panels import draw_network
from furlscope.widgets.frame import showing_input_errors
from furlscope.widgets.linking import chart, table, table_height
from furlscope.widgets.node_summary import node_cases
from furlscope.widgets.record_panels import RecordPanels, no_records, spyplot_with_direction
from furlscope.widgets.text import heading, paragraph
from furlscope.widgets.triage import lead_verdict_row
from furlscope.widgets.view import NODE_PAGE, View, open_later

# Work that ends sooner needs no progress bar, and a bar is redrawn no more often.
_MIN_SECONDS_FOR_BAR = 0.3
_MAX_NEIGHBOURS_OFFERED = 2000  # to the network, which draws the strongest of them
_MAX_KNOWN_MARKED = 1500
_ROLES = "lead", "known", "shared neighbour", "partner"
_TITLE_PIXELS = 96  # a name, and two lines of its reason
_ROW_PIXELS = 61  # Streamlit wraps text only in rows of over 4 rem


@dataclass(frozen=True)
class LeadPanels:
    """Draws one list of leads. The list is this tab's own, and the chosen lead is in the URL."""

    view: View
    known: KnownList

    @property
    def _state_key(self) -> str:
        # A watch's run changes all the time, and its list must not.
        is_watched = (self.view.run.path / LIVE).is_dir()
        return f"leads {self.view.id} {self.known.key} {'' if is_watched else self.view.stamp}"

    @property
    def lead_list(self) -> LeadList:
        """The list as it stands. ``rank_if_due`` must have been called."""
        return st.session_state[self._state_key]

    def rank_if_due(self) -> None:
        """Make the list if this tab has none, or rank its later part again if that was asked."""
        kept = st.session_state.get(f"{self._state_key} kept")
        if kept is None and self._state_key in st.session_state:
            return
        box, drawn_at = st.empty(), time.monotonic()

        def progress(stage: str, done: int, total: int | None) -> None:
            nonlocal drawn_at
            if time.monotonic() - drawn_at > _MIN_SECONDS_FOR_BAR:
                box.progress(min(done / (total or 1), 1.0), stage)
                drawn_at = time.monotonic()

        box.progress(0.0, "Finding leads")
        ranked = LeadList.ranked(self.view.run, self.known, kept or [], progress)
        st.session_state[self._state_key] = ranked
        st.session_state.pop(f"{self._state_key} kept", None)
        box.empty()

    def chosen(self, verdicts: Verdicts) -> int:
        """Give the place of the lead in the URL, or else put the first unjudged one there."""
        leads = self.lead_list.leads
        place = self.lead_list.place_of(st.query_params.get("lead"))
        if place is None:
            start = min(st.session_state.pop(f"{self._state_key} resume", 0), len(leads) - 1)
            unjudged = (
                at for at in range(start, len(leads)) if not verdicts.of(leads[at].name).verdict
            )
            place = next(unjudged, start)
            self._choose(place)
        return place

    def _choose(self, place: int) -> None:
        self.view.choose(lead=self.lead_list.leads[place].name)

    def _rank_again_after(self, place: int, move_on: bool) -> None:
        """Have the page's next run replace the leads after one, and perhaps go to the first."""
        st.session_state[f"{self._state_key} kept"] = self.lead_list.leads[: place + 1]
        if move_on:
            st.session_state[f"{self._state_key} resume"] = place + 1
            self.view.choose()

    @st.fragment
    def bar(self, place: int) -> None:
        """Draw the keys that step through the list, judge a lead, and learn from the verdicts."""
        leads, verdicts = self.lead_list.leads, self.view.run.casebook.verdicts()
        unlearned = self.lead_list.unlearned(verdicts, self.known)
        judged = sum(bool(verdicts.of(lead.name).verdict) for lead in leads)
        with st.container(border=True, gap="small"), showing_input_errors():
            with st.container(horizontal=True, vertical_alignment="center"):
                if st.button("Previous", shortcut="P", disabled=not place):
                    self._choose(place - 1)
                    st.rerun()
                if st.button("Next", shortcut="N"):
                    if place + 1 == len(leads) or (unlearned and (place + 1) % BATCH == 0):
                        self._rank_again_after(place, move_on=True)
                    else:
                        self._choose(place + 1)
                    st.rerun()
                if st.button(
                    "Learn now",
                    shortcut="L",
                    disabled=not unlearned,
                    help=(
                        "Ranks the leads after this one again, with your verdicts. So does Next,"
                        f" after every {BATCH} leads. No row moves until then."
                    ),
                ):
                    self._rank_again_after(place, move_on=False)
                    st.rerun()
                parts = [f"Lead {place + 1:,} of {len(leads):,}", f"{judged:,} judged"]
                if unlearned:
                    parts.append(f"{counted(unlearned, 'verdict')} not learned from yet")
                elif self.lead_list.learned:
                    learned = counted(len(self.lead_list.learned), "verdict")
                    parts.append(f"learned from {learned} in this run")
                st.caption(" · ".join(parts))
                st.download_button(
                    "Leads (CSV)",
                    lambda: self._as_csv(leads),
                    f"{self.view.id}-leads.csv",
                    icon=":material/download:",
                    on_click="ignore",
                )
            lead_verdict_row(self.view, *leads[place], self.known.key, verdicts)

    def _as_csv(self, leads: list[Lead]) -> bytes:
        entries = list(map(self.view.run.casebook.verdicts().of, (lead.name for lead in leads)))
        columns = {
            "node": [lead.name for lead in leads],
            "rank": range(1, len(leads) + 1),
            "reason": [lead.reason for lead in leads],
            "verdict": [entry.verdict for entry in entries],
            "note": [entry.note for entry in entries],
        }
        return leads_csv(self.view.run, columns)

    def listing(self, place: int, verdicts: Verdicts) -> None:
        """Draw the ten leads around the chosen one, with the way to the others."""
        leads = self.lead_list.leads
        first = place // BATCH * BATCH
        shown = leads[first : first + BATCH]
        columns = {
            "Lead": range(first + 1, first + len(shown) + 1),
            "Name": self.view.titles([lead.name for lead in shown]),
            "Verdict": [verdicts.of(lead.name).verdict for lead in shown],
            "Why": [lead.reason for lead in shown],
        }
        table(
            pd.DataFrame(columns),
            "leads",
            lambda row: self._choose(first + row),
            place - first,
            subject=f"{self.known.key} {first}",
            height=table_height(BATCH, row_pixels=_ROW_PIXELS),
            row_height=_ROW_PIXELS,
            column_config={
                "Lead": st.column_config.NumberColumn(format="%d", width=45),
                "Name": st.column_config.TextColumn(width=110),
                "Verdict": st.column_config.TextColumn(width=85),
                "Why": st.column_config.TextColumn(width=500),
            },
        )
        key = f"{self._state_key} batch"
        st.session_state[key] = first
        st.pills(
            "Which leads",
            range(0, len(leads), BATCH),
            format_func=lambda start: f"{start + 1}–{min(start + BATCH, len(leads))}",
            key=key,
            required=True,
            on_change=lambda: self._choose(st.session_state[key]),
            label_visibility="collapsed",
        )

    def scatter(self, place: int, height: int) -> None:
        """Mark the known nodes and the leads on the scatter. A click chooses a lead."""
        run, leads = self.view.run, self.lead_list.leads
        marked = {
            "known": self.known.names[:_MAX_KNOWN_MARKED],
            "lead": [lead.name for lead in leads],
        }
        found = run.names.find([*marked["known"], *marked["lead"]])
        id_of = {name: node.id for name, node in found.items()}
        points = [
            point
            for kind, names in marked.items()
            for point in points_of(run, [id_of[n] for n in names if n in id_of], kind, "calibrated")
        ]
        chosen = next((point for point in points if point.name == leads[place].name), None)
        figure = scatter_figure(
            run,
            "calibrated",
            self.view.sensitivity,
            points,
            chosen,
            height,
            only_points_respond=True,
        )

        def clicked(node: int) -> None:
            (name,) = run.graph.names([node])
            if (at := self.lead_list.place_of(name)) is None:
                open_later(node=name)
            else:
                self._choose(at)

        chart(figure, "scatter", "The leads among all nodes, by neighbours and triangles", clicked)

    def title(self, place: int, verdicts: Verdicts) -> None:
        """Draw the chosen lead's name and reason."""
        view, lead = self.view, self.lead_list.leads[place]
        # Of a fixed height, or a longer reason would move the list under the pointer.
        with st.container(height=_TITLE_PIXELS, border=False, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                heading(view.titles([lead.name])[0], aside=verdicts.of(lead.name).verdict, level=3)
                st.page_link(
                    NODE_PAGE,
                    label="Open this node",
                    icon=":material/hub:",
                    query_params=view.link(node=lead.name),
                )
            paragraph(lead.reason)

    def evidence(self, place: int, verdicts: Verdicts, height: int) -> None:
        """Draw the chosen lead's egonet and its records."""
        view, name = self.view, self.lead_list.leads[place].name
        node_cases(view, name)
        egonet = view.egonet(name)
        nodes = _network_nodes(view.run, egonet, self.lead_list.known_names, verdicts)
        left, right = st.columns([2, 3], border=True)
        with left:
            spyplot_with_direction(view, replace(view.node_spyplot(name), kind="lead"), height)
        with right:
            colour = look_of("lead").colour
            draw_network(view, nodes, span=None, colour=colour, two_sided=False, height=height)
        records = RecordPanels.of_node(view, name)
        if records is None:
            no_records(view)
            return
        with st.container(border=True):
            records.flows()
            records.activity(200)
            records.listing(280)


def _network_nodes(
    run: Run, egonet: Egonet, known_names: list[str], verdicts: Verdicts
) -> list[NetworkNode]:
    """List a lead and its neighbours, first those that its reason counts: known, then shared."""
    others = [name for name in known_names if name != egonet.node]
    known = read_known(run.names, others, "Known nodes").ids
    is_known = np.isin(egonet.ids, known)
    is_shared = np.isin(egonet.ids, neighbour_matrix(run.graph.adjacency, known).indices)
    is_lead = egonet.ids == egonet.ids[0]
    roles = np.select([is_lead, is_known, is_shared], [0, 1, 2], default=3)
    names = [egonet.node, *egonet.neighbours]
    return [
        NetworkNode(
            id=int(egonet.ids[place]),
            name=names[place],
            role=_ROLES[roles[place]],
            is_main=place == 0,
            verdict=verdicts.of(names[place]).verdict,
        )
        for place in np.argsort(roles, kind="stable")[: 1 + _MAX_NEIGHBOURS_OFFERED].tolist()
    ]
