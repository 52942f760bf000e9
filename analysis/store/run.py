"""A saved run: a folder that needs nothing else, not even its source."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow.parquet as pq

from analysis.cases.case import Case
from analysis.cases.case_file import OWN_IDS
from analysis.cases.deciding import Deciding, system_user
from analysis.cases.decisions import CHOICES
from analysis.cases.events import Event, events_of
from analysis.findings.finding import FLAG_COLUMNS
from analysis.findings.kinds import DISTRUST, EPISODE, FLOOD, GROUP, ISLAND, RING, Kind
from analysis.news.news import News
from analysis.store.case_list import MAX_CACHED_LISTS, CaseCounts, CaseList
from analysis.store.casebook import Casebook
from analysis.store.catalogue import MIN_CASES_SAVED, Catalogue
from analysis.store.docket import Docket, as_filed
from analysis.store.history import history_frame, verdicts_frame
from analysis.store.known_names import read_known
from analysis.store.migrations.decisions import OldDecisions
from analysis.store.run_files import NODES, OutdatedError
from analysis.store.stored_graph import IdFinder
from analysis.store.stored_run import StoredRun
from analysis.store.tracer import Tracer
from analysis.tracing.activity import activity_columns
from furl.errors import InputError
from furl.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

    from analysis.store.leadbook import Leadbook
    from furl.graph.egonet import Egonet


_Result = TypeVar("_Result")


class Run(StoredRun):
    """Opens the folder that ``scan`` wrote. Files are read as they are needed.

    ``path``, ``summary``, ``nodes``, ``flags``, ``groups``, ``episodes``, ``rings``, ``floods``,
    ``distrusts``, ``islands``, ``egonet``,
    ``records``, ``activity``, ``trace``, ``route``, ``cases``, ``new_case``, ``change_case``,
    ``judge``, ``verdicts``, ``history``, ``news`` and ``leads`` are public.
    """

    _last_docket: tuple[float, object, Docket] | None = None

    def nodes(self) -> "pd.DataFrame":
        """Read the per-node table."""
        with self.files.reading(NODES) as file:
            return pq.read_table(file).to_pandas()

    def flags(self, sensitivity: float | None = None) -> "pd.DataFrame":
        """Give the rows of ``flags.csv``, at the run's own sensitivity or another."""
        import pandas as pd

        rows = [flag.as_flag_row for flag in self.flag_list(sensitivity)]
        frame = pd.DataFrame(rows, columns=list(FLAG_COLUMNS)).astype({"group": "Int64"})
        if self.summary.labelled:
            labels = self.labels(frame["node"])
            frame["label"] = [labels[name].text for name in frame["node"]]
        return frame

    def groups(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``groups.json``, at the run's own sensitivity or another."""
        return self._entries(GROUP, sensitivity)

    def episodes(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``episodes.json``. A run made without windows has none."""
        return self._entries(EPISODE, sensitivity)

    def rings(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``rings.json``. A run in which none were sought has none."""
        return self._entries(RING, sensitivity)

    def floods(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``floods.json``. A run with no times has none."""
        return self._entries(FLOOD, sensitivity)

    def distrusts(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``distrusts.json``. A run with no ratings has none."""
        return self._entries(DISTRUST, sensitivity)

    def islands(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """Give the content of ``islands.json``."""
        return self._entries(ISLAND, sensitivity)

    def egonet(self, node: str) -> "Egonet":
        """Read any node's egonet. It is exact, unless the run's ``evidence`` is only a sample."""
        egonet = self.unnamed_egonet(self.names.nodes([str(node)])[0].name)
        return replace(egonet, neighbours=self.graph.names(egonet.ids[1:]))

    def records(self, *nodes: str) -> "pd.DataFrame":
        """Read the records that touch some nodes, in the source's order; with no node named, all.

        If the run kept only some of its records there is a warning, and ``attrs["complete"]`` is
        False.
        """
        kept = self.kept_records
        if kept is None:
            raise InputError(self.why_no_records)
        ids = [node.id for node in self.names.nodes(list(map(str, nodes)))]
        rows = self.rows_touching(ids) if ids else None
        frame = kept.frame(kept.touching(None) if rows is None else rows)
        return _with_limits(frame, Tracer(self).caveats)

    def activity(self) -> "pd.DataFrame":
        """Sum up each node's records.

        The columns are ``node``, ``sent``, ``received``, ``value_sent``, ``value_received``,
        ``first`` and ``last``. Those that the records cannot give are blank.
        """
        import pandas as pd

        tracer, index = Tracer(self), self.record_index()
        columns = activity_columns(index, len(index.names))
        times = {name: tracer.records.times(columns[name]) for name in ("first", "last")}
        frame = pd.DataFrame({"node": pd.array(index.names, "str")} | columns | times)
        return _with_limits(frame, tracer.caveats)

    def trace(
        self,
        nodes: Iterable[object] | object,
        *,
        backward: bool = False,
        hops: int | None = None,
        since: object = None,
        until: object = None,
        min_value: float | None = None,
        stop_at: Any = None,
    ) -> "pd.DataFrame":
        """List every record on a path in time order from some nodes or, ``backward``, to them.

        The columns are those of ``records``, then ``hop``, the fewest records by which each is
        reached, and ``traced``, the part of its value that stems from the nodes. The trace reaches
        the nodes in ``stop_at``, but does not leave them. One that is partial gives a warning, and
        ``attrs["complete"]`` is then False.
        """
        tracer = Tracer(self)
        scope = tracer.scope(since, until, min_value)
        stops = read_known(self.names, [] if stop_at is None else stop_at, "stop_at")
        found = tracer.trace(
            _as_names(nodes) or [], scope, backward=backward, hops=hops, stop_at=stops.ids
        )
        for note in (*stops.notes("stop_at"), *found.notes):
            warnings.warn(note, stacklevel=2)
        return _with_limits(tracer.trace_frame(found), found.limits)

    def route(self, source: object, target: object, *, any_order: bool = False) -> "pd.DataFrame":
        """List the records, in turn, of a path in time order with the fewest hops.

        It is empty if there is none. ``any_order`` ignores time and direction.
        """
        tracer = Tracer(self)
        rows = tracer.route(str(source), str(target), tracer.scope(), any_order)
        return _with_limits(tracer.frame(rows), tracer.caveats)

    def cases(self, sensitivity: float | None = None) -> list[dict[str, Any]]:
        """List the cases as they stand, in the form of ``cases.json``. People's own come last."""
        return [case.exported for case in self.all_cases(sensitivity)]

    def new_case(
        self, title: str, nodes: Iterable[object] | object = (), *, by: str | None = None
    ) -> int:
        """Make a case of one's own, and give its id."""

        def make(run: Run) -> int:
            names = run._nodes_to_judge(_as_names(nodes) or [])
            with run.casebook.deciding(_author(by)) as deciding:
                return deciding.open_case(title, names, owner="")

        return self._when_current(make)

    def change_case(
        self,
        id: int,
        *,
        add: Iterable[object] | object = (),
        remove: Iterable[object] | object = (),
        title: str | None = None,
        summary: str | None = None,
        owner: str | None = None,
        by: str | None = None,
    ) -> None:
        """Change any case, found or made. None leaves a text as it is, and "" clears it."""

        def change(run: Run) -> None:
            case = run.case(id)
            joining = run._nodes_to_judge(_as_names(add) or [])
            leaving = run._members(case, _as_names(remove) or [])
            with run.deciding(_author(by), case) as deciding:
                deciding.change_case(
                    case, joining, leaving, title=title, summary=summary, owner=owner
                )

        self._when_current(change)

    def judge(
        self,
        verdict: str | None,
        *,
        case: int | None = None,
        nodes: Iterable[object] | None = None,
        note: str = "",
        by: str | None = None,
    ) -> None:
        """Mark some nodes "suspicious" or "benign", or with None take their verdict away.

        With ``case``, an id, they are that case's main nodes. With ``nodes`` too, they are those of
        its nodes, and a verdict ticks the rest out. A ``note`` is added to any earlier ones. The
        author is ``by``, or else the system's user. If anything is refused, nothing is saved.
        """
        names = _as_names(nodes)
        if verdict not in (*CHOICES, None, ""):
            raise InputError(f"A verdict is suspicious, benign or None, not {verdict!r:.40}.")
        if not isinstance(note, str):
            raise InputError(f"A note is text, not {note!r:.40}.")
        if names == [] or (case is None and names is None):
            raise InputError(
                "Say what to judge: give a case's id as case=, or some names as nodes=."
            )
        self._when_current(lambda run: run._judge(verdict or "", case, names, note, _author(by)))

    def verdicts(self) -> "pd.DataFrame":
        """List the judged nodes: ``node``, ``verdict``, ``note``, ``case``, ``saved``, ``by``."""
        return verdicts_frame(self.casebook.verdicts())

    def history(self) -> "pd.DataFrame":
        """List the decisions, oldest first, with a row for each of a decision's nodes.

        The columns are ``at``, ``by``, ``action``, ``node``, ``case``, ``verdict`` and ``note``.
        """
        return history_frame(self.casebook.decisions(), self.respelled)

    def news(self) -> list[str]:
        """Tell what has happened since the previous run, as lines of text. A first run has none."""
        return self.saved_news.lines() if self.saved_news else []

    def leads(self, known: Any = None, benign: Any = None, top: int | None = 100) -> "pd.DataFrame":
        """Rank the other nodes by how they resemble the ``known`` bad ones, and are tied to them.

        Each list is names, a pasted text or a file, and defaults to the run's verdicts. The columns
        are ``node``, ``rank``, ``score`` and ``reason``. With ``top=None`` every node is ranked,
        and the first 1,000 have reasons.

        In ``attrs``, ``check`` says how far to trust them and ``beats_chance`` is its outcome,
        ``missing`` has the names that are no nodes, and ``notes`` says what the run lacks. Missing
        names, and leads that are no better than chance, also give a warning.
        """
        import pandas as pd

        leads = self.leadbook.find(known, benign, top)
        if leads.check.beats_chance is False:
            warnings.warn(leads.check.in_words(), stacklevel=2)
        for note in leads.name_notes:
            warnings.warn(note, stacklevel=2)
        frame = pd.DataFrame(leads.columns).astype({"node": "str", "reason": "str"})
        frame.attrs = {
            "check": leads.check.in_words(),
            "beats_chance": leads.check.beats_chance,
            "missing": leads.known.missing + leads.benign.missing,
            "notes": leads.notes,
        }
        return frame

    # The rest is for furlscope's own use.

    @cached_property
    def saved_news(self) -> News | None:
        """The news, as the scan found it."""
        return News.read(self.files)

    def status_of(self, case: Case) -> str:
        """Say how a found case compares with the previous run; or give "" if there was none."""
        if not (case.findings and case.status):
            return ""
        return self.saved_news.status_of(case) if self.saved_news else case.status

    def all_cases(self, sensitivity: float | None = None) -> list[Case]:
        """List the cases as they stand: the found ones, strongest first, and then the others."""
        return as_filed(self, self.case_list.cases(sensitivity), self.casebook.verdicts().files)

    def case(self, number: object) -> Case:
        """Give the case that has an id, as it stands."""
        files = {
            one: file for one, file in self.casebook.files().items() if str(one) == str(number)
        }
        found = None if any(one in OWN_IDS for one in files) else self.case_list.find(number)
        for case in as_filed(self, [found] if found else [], files):
            return case
        for earlier, into in self.case_list.merged:
            if str(earlier.number) == str(number):
                raise InputError(f"Case {number} is now part of case {into}.")
        raise InputError(f"There is no case {number!r:.40} in this run.")

    def events_of(self, case: Case) -> list[Event]:
        """Tell a case's history, oldest first."""
        return events_of(case, self.casebook.about(case), self.name_rules.key, self.label_texts)

    def docket(self, sensitivity: float) -> Docket:
        """Give the index of the cases as they stand. It is kept until a case's file changes."""
        verdicts, last = self.casebook.verdicts(), self._last_docket
        if not last or last[0] != sensitivity or last[1] is not verdicts.filed:
            docket = Docket(self, self.catalogue(sensitivity), verdicts.files)
            self._last_docket = last = sensitivity, verdicts.filed, docket
        return last[2]

    def _when_current(self, decide: Callable[["Run"], _Result]) -> _Result:
        """Decide in this run or, if a scan or a watch has moved on, in what it has become."""
        with suppress(OutdatedError):
            return decide(self)
        return read_run(self.path, decide)

    @contextmanager
    def deciding(self, by: str, about: Case | Sequence[str] = ()) -> Iterator[Deciding]:
        """Do what ``Casebook.deciding`` does, but refuse a case whose id a scan has changed."""
        present = self
        while True:
            with self.casebook.deciding(by, about) as deciding:
                if not isinstance(about, Case) or present.files.are_current:
                    yield deciding
                    return
            # Not while holding the casebook: this may wait for a scan, which may wait for that.
            present = Run(self.path)
            with suppress(OutdatedError):
                present.case_list.check_id_of(about)

    def _entries(self, kind: Kind, sensitivity: float | None) -> list[dict[str, Any]]:
        return [case.entry_of(one) for one, case in self.case_list.of_kind(kind, sensitivity)]

    def _judge(
        self, verdict: str, number: int | None, texts: list[str] | None, note: str, by: str
    ) -> None:
        if number is None:
            nodes = self._nodes_to_judge(texts or [])
            with self.casebook.deciding(by) as deciding:
                deciding.judge(nodes, verdict, note)
            return
        case = self.case(number)
        names = None if texts is None else self._members(case, texts)
        with self.deciding(by, case) as deciding:
            if not case.roles:
                raise InputError(f"{case.title} has no nodes to judge. Add some first.")
            if names is None and verdict and not deciding.verdicts.ticked(case):
                raise InputError(f"No node of case {case.number} is ticked. Give some as nodes=.")
            deciding.judge_case(case, verdict, note, names)

    def _members(self, case: Case, texts: list[str]) -> list[str]:
        names = self._nodes_to_judge(texts)
        if strangers := [name for name in names if name not in case.roles]:
            raise InputError(f"{case.title} has no node {quoted(strangers[0])}.")
        return names

    def _nodes_to_judge(self, texts: list[str]) -> list[str]:
        """A node that the run lacks can be judged if it was before, or if the run lacks many."""

        def may_be_absent(missing: list[str]) -> list[str]:
            return self.casebook.decided_among(missing) if self.graph.has_all_nodes else missing

        return [node.name for node in self.names.nodes(texts, may_be_absent)]

    def moved_to(self, path: Path) -> "Run":
        """Open this run where its folder now is, keeping its findings and cases in memory."""
        run = Run(path)
        if run.files.stamp == self.files.stamp:  # or else another scan has replaced it already
            run.detection = self.detection
            run.case_list.own_cases = self.case_list.own_cases
        return run

    @cached_property
    def leadbook(self) -> "Leadbook":
        """What finds leads."""
        from analysis.store.leadbook import Leadbook  # a scan has no use for it

        return Leadbook(self, self.case_list, self.casebook)

    @cached_property
    def case_list(self) -> CaseList:
        """The cases."""
        return CaseList(self)

    @cached_property
    def catalogue(self) -> Callable[[float], Catalogue]:
        """Gives the index of the cases and flags at a sensitivity."""
        return lru_cache(MAX_CACHED_LISTS)(self._catalogue_at)

    def _catalogue_at(self, sensitivity: float) -> Catalogue:
        is_own = sensitivity == self.summary.sensitivity
        if is_own and self._saved_catalogue:
            return self._saved_catalogue
        catalogue = Catalogue.build(self, self.case_list, sensitivity)
        if is_own and len(catalogue.cases) >= MIN_CASES_SAVED:
            catalogue.save()
        return catalogue

    def save_catalogue(self) -> None:
        """Index a new run's cases, if they are so many that its first page would wait for that."""
        if len(self.case_list.own_cases) >= MIN_CASES_SAVED:
            self.catalogue(self.summary.sensitivity)

    @cached_property
    def _saved_catalogue(self) -> Catalogue | None:
        return Catalogue.read(self)

    def _id_finder(self) -> IdFinder:
        return self._saved_catalogue.id_of if self._saved_catalogue else super()._id_finder()

    def case_counts(self) -> CaseCounts:
        """Count the cases, and those that are open."""
        verdicts = self.casebook.verdicts()
        if not (verdicts.filed or self._saved_catalogue):
            return self.case_list.counts(verdicts)
        docket = self.docket(self.summary.sensitivity)
        judged = sum(bool(verdicts.review_of(one).verdict) for one in docket.touched_by(verdicts))
        return CaseCounts(len(docket.cases), len(docket.cases) - judged)

    @cached_property
    def casebook(self) -> Casebook:
        """The decisions. They outlast the rest, so they can be used even once that is outdated."""
        return Casebook(self.path, self.name_rules.key, self.old_decisions, self.respelled)

    @property
    def old_decisions(self) -> OldDecisions:
        """The decisions that an earlier release stored here."""
        return OldDecisions(self.path, self.case_list.at_any_sensitivity, self.case_list.main_nodes)


def read_run(path: Path, read: Callable[[Run], _Result]) -> _Result:
    """Open a run and read from it, starting over if a scan or a watch replaces it meanwhile."""
    while True:
        with suppress(OutdatedError):
            return read(Run(path))


def _with_limits(frame: "pd.DataFrame", limits: list[str]) -> "pd.DataFrame":
    for limit in limits:
        warnings.warn(limit, stacklevel=3)
    frame.attrs["complete"] = not limits
    return frame


def _author(by: object) -> str:
    if by is None:
        return system_user()
    if not (isinstance(by, str) and by.strip()):
        raise InputError(f"by= is the name of whoever decided, not {by!r:.40}.")
    return by.strip()


def _as_names(nodes: object) -> list[str] | None:
    """Take one name or several, as text or as numbers."""
    if nodes is None:
        return None
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        return [str(nodes)]
    return [str(node) for node in nodes]
