"""The leads as a list to work through, on the scatter, and one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import streamlit as st

from analysis.cases.known_lists import KnownList
from analysis.cases.verdicts import Verdicts
from analysis.leads.connections import neighbour_matrix
from analysis.store.exports import leads_csv
from analysis.store.known_names import read_known
from analysis.store.run import Run
from furl.graph.egonet import Egonet
from furl.wording import counted
from furlscope.figures.scatter import points_of, scatter_figure
from furlscope.figures.style import look_of
from furlscope.figures.subgraph import NetworkNode
from furlscope.lead_list import BATCH, Lead, LeadList
from furlscope.widgets.case_panels import draw_network
from furlscope.widgets.filing import add_to_case_menu
from furlscope.widgets.linking import chart, table
from furlscope.widgets.more_like import explore_link
from furlscope.widgets.navigation import address, step_to
from furlscope.widgets.node_summary import node_cases
from furlscope.widgets.record_panels import RecordPanels, no_records, spyplot_with_direction
from furlscope.widgets.run_data import waiting_bar
from furlscope.widgets.text import heading, paragraph
from furlscope.widgets.triage import STEPS_AHEAD, Step, Subject, triage_bar
from furlscope.widgets.view import NODE_PAGE, View

_MAX_NEIGHBOURS_OFFERED = 2000  # to the network, which draws the strongest of them
_MAX_KNOWN_MARKED = 1500
_ROLES = "lead", "known", "shared neighbour", "partner"
_TITLE_PIXELS = 96  # a name, and two lines of its reason


@dataclass(frozen=True)
class LeadPanels:
    """Draws one list of leads. The list is this tab's own, and the chosen lead is in the URL."""

    view: View
    known: KnownList

    @property
    def _state_key(self) -> str:
        # A watch's run changes all the time, and its list must not.
        is_watched = self.view.run.is_watch
        return f"leads {self.view.id} {self.known.key} {'' if is_watched else self.view.stamp}"

    @property
    def lead_list(self) -> LeadList:
        """The list as it stands. ``rank_if_due`` must have been called."""
        return st.session_state[self._state_key]

    def rank_if_due(self) -> None:
        """Make the list if this tab has none, or rank its later part again if that was asked."""
        self._rank_again_if_passed()
        kept = st.session_state.get(f"{self._state_key} kept")
        if kept is None and self._state_key in st.session_state:
            return
        with waiting_bar("Finding leads") as progress:
            ranked = LeadList.ranked(self.view.run, self.known, kept or [], progress)
        st.session_state[self._state_key] = ranked
        st.session_state.pop(f"{self._state_key} kept", None)

    def chosen(self, verdicts: Verdicts) -> int:
        """Give the place of the lead in the URL, or else of the first unjudged one."""
        leads = self.lead_list.leads
        place = self.lead_list.place_of(address().get("lead"))
        if place is None:
            passed = self.lead_list.place_of(address().get("after"))
            start = 0 if passed is None else min(passed + 1, len(leads) - 1)
            unjudged = (
                at for at in range(start, len(leads)) if not verdicts.of(leads[at].name).verdict
            )
            place = next(unjudged, start)
            self.view.settle_on(lead=leads[place].name)
        return place

    def _href(self, place: int) -> str:
        return self.view.href(lead=self.lead_list.leads[place].name)

    def _subject(self, place: int) -> Subject:
        name, reason = self.lead_list.leads[place]
        return Subject(self.view, node=name, lead_reason=reason, known_key=self.known.key)

    def _rank_again_after(self, place: int) -> None:
        st.session_state[f"{self._state_key} kept"] = self.lead_list.leads[: place + 1]

    def _rank_again_if_passed(self) -> None:
        """Learn from any new verdicts, if the URL says that the end of a batch has been passed."""
        lead_list = st.session_state.get(self._state_key)
        if lead_list and (place := lead_list.place_of(address().get("after"))) is not None:
            unlearned = lead_list.unlearned(self.view.run.casebook.verdicts(), self.known)
            if unlearned or place + 1 == len(lead_list.leads):
                self._rank_again_after(place)

    def bar(self, place: int, verdicts: Verdicts) -> None:
        """Draw the keys that step through the list, judge a lead, and learn from the verdicts."""
        leads = self.lead_list.leads
        unlearned = self.lead_list.unlearned(verdicts, self.known)
        judged = sum(bool(verdicts.of(lead.name).verdict) for lead in leads)
        parts = [f"Lead {place + 1:,} of {len(leads):,}", f"{judged:,} judged"]
        if unlearned:
            parts.append(f"{counted(unlearned, 'verdict')} not learned from yet")
        elif self.lead_list.learned:
            parts.append(
                f"learned from {counted(len(self.lead_list.learned), 'verdict')} in this run"
            )
        batch_end = min((place // BATCH + 1) * BATCH, len(leads))
        before, after = (
            [Step(self._href(at), self._subject(at)) for at in places]
            for places in (range(max(place - STEPS_AHEAD, 0), place), range(place + 1, batch_end))
        )
        after.append(Step(self.view.href(after=leads[batch_end - 1].name), None))
        with st.container(border=True, gap="small", key="triage"):
            triage_bar(self._subject(place), verdicts, before, after, parts)
            with st.container(horizontal=True):
                st.button(
                    "Learn now",
                    shortcut="L",
                    disabled=not unlearned,
                    help=(
                        "Ranks the leads after this one again, with your verdicts. So does Next,"
                        f" after every {BATCH} leads. No row moves until then."
                    ),
                    on_click=self._rank_again_after,
                    args=(place,),
                )
                st.download_button(
                    "Leads (CSV)",
                    lambda: self._as_csv(leads),
                    f"{self.view.id}-leads.csv",
                    icon=":material/download:",
                    on_click="ignore",
                )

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
        columns: dict[str, Sequence[object]] = {
            "Lead": range(first + 1, first + len(shown) + 1),
            "Name": self.view.titles([lead.name for lead in shown]),
            "Verdict": [verdicts.of(lead.name).verdict for lead in shown],
            "Why": [lead.reason for lead in shown],
        }
        links = [self._href(at) for at in range(first, first + len(shown))]
        table(columns, "leads", links, 650, chosen=place - first, reveal="triage")
        key = f"{self._state_key} batch"
        st.session_state[key] = first
        st.pills(
            "Which leads",
            range(0, len(leads), BATCH),
            format_func=lambda start: f"{start + 1}–{min(start + BATCH, len(leads))}",
            key=key,
            required=True,
            on_change=lambda: step_to(self.view.link(lead=leads[st.session_state[key]].name)),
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
        name_of = {point.id: point.name for point in points}

        def href_of(node: int) -> str:
            if node not in name_of:
                return self.view.href(NODE_PAGE, id=node)
            at = self.lead_list.place_of(name_of[node])
            return self.view.href(NODE_PAGE, node=name_of[node]) if at is None else self._href(at)

        alt = "The leads among all nodes, by neighbours and triangles"
        chart(figure, "scatter", alt, lambda ids: list(map(href_of, ids)))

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
                explore_link(view, node=lead.name)
                groups = {"This lead": [lead.name], "The known nodes": self.lead_list.known_names}
                add_to_case_menu(view, groups, [one.name for one in self.lead_list.leads])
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
