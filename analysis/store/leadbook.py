"""A run's leads: from names to a ranked list, with its reasons and how far to trust it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.cases.decisions import BENIGN, SUSPICIOUS
from analysis.detectors.stories.accusers import has_accusations, only_negative_to
from analysis.leads.feature_file import Features
from analysis.leads.features import STRUCTURE
from analysis.leads.graph import LeadGraph
from analysis.leads.self_check import SelfCheck
from analysis.sides.sides import may_be_two_sided
from analysis.store.case_list import CaseList
from analysis.store.casebook import Casebook
from analysis.store.known_names import MatchedNames, read_known
from analysis.store.run_files import NEIGHBOURS
from analysis.store.run_folder import LEADS_CACHE, restrict
from analysis.store.stored_run import StoredRun
from furl.budget import leads_bytes
from furl.errors import InputError
from furl.graph.rows import Rows
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent
from furl.sizes import format_size, parse_size
from furl.wording import counted, listed, quoted

if TYPE_CHECKING:
    from analysis.leads.reasons import Explainer

LEAD_COLUMNS = ("node", "rank", "score", "reason")
# When every node is ranked, only so many get a reason.
_MAX_REASONS_OF_ALL = 1000
_WHY_NO_LEADS = {
    "gathered": (
        "This run was made on Spark, and has only the edges around its findings. Leads need them"
        " all: scan the source without --master."
    ),
    "sample": (
        "This watch has outgrown its journal, and has only a sample of the edges. Leads need them"
        " all: scan the records, or watch them with a larger --journal-cap."
    ),
}


@dataclass(frozen=True, kw_only=True)
class Leads:
    """The best candidates, in order. ``notes`` say what was and was not used."""

    ids: Array
    names: list[str]
    scores: Array
    reasons: list[str]
    check: SelfCheck
    known: MatchedNames
    benign: MatchedNames
    notes: list[str]

    @property
    def columns(self) -> dict[str, Any]:
        """The public table."""
        ranks = np.arange(1, len(self.names) + 1)
        cells = self.names, ranks, self.scores.astype(np.float64).round(3), self.reasons
        return dict(zip(LEAD_COLUMNS, cells, strict=True))

    @property
    def headline(self) -> str:
        """What was ranked, and from what."""
        start = counted(len(self.known.id_of), "known node")
        if self.benign.id_of:
            start += f" and {counted(len(self.benign.id_of), 'benign one')}"
        leads = counted(len(self.names), "lead")
        return f"{leads} from {start}. A lead is a suggestion, not a verdict."

    @property
    def name_notes(self) -> list[str]:
        """What to say of the names that were given."""
        return [*self.known.notes("known"), *self.benign.notes("benign")]


class Leadbook:
    """Finds leads in one run. Its features are opened once, and kept."""

    def __init__(self, run: StoredRun, case_list: CaseList, casebook: Casebook) -> None:
        self._run = run
        self._case_list = case_list
        self._casebook = casebook
        self._features: Features | None = None

    @property
    def why_no_leads(self) -> str:
        """Why this run cannot give leads; or nothing, if it can."""
        return _WHY_NO_LEADS.get(self._run.summary.evidence, "")

    def find(self, known: Any, benign: Any, top: int | None, progress: Progress = silent) -> Leads:
        """Do what ``Run.leads`` says."""
        if self.why_no_leads:
            raise InputError(self.why_no_leads)
        if top is not None and (not isinstance(top, int | np.integer) or top is True or top < 1):
            raise InputError(f"--top must be a whole number of 1 or more, not {top!r:.40}.")
        known_names, benign_names = self._starting_nodes(known, benign)
        run = self._run
        with run.files.reading(NEIGHBOURS):
            features = self._opened_features(progress)
            # Only now, so that scikit-learn's memory is not added to that of making the features.
            from analysis.leads.ranking import rank_candidates

            ranking = rank_candidates(
                features,
                run.graph.adjacency,
                known=known_names.ids,
                benign=benign_names.ids,
                seed=getattr(run.summary.settings, "seed", None) or 0,
                progress=progress,
            )
            ids = ranking.nodes[:top].astype(np.int64)
            reasons = self._explainer(features, known_names).reasons(
                ids[: top or _MAX_REASONS_OF_ALL]
            )
        return Leads(
            ids=ids,
            names=run.graph.names(ids),
            scores=ranking.scores[:top],
            reasons=reasons + [""] * (len(ids) - len(reasons)),
            check=replace(ranking.check, circularity=self._circularity(known_names)),
            known=known_names,
            benign=benign_names,
            notes=self._notes(features, known_names),
        )

    def _starting_nodes(self, known: Any, benign: Any) -> tuple[MatchedNames, MatchedNames]:
        """Look both lists up. One that is None is the verdicts, less what the other list has."""
        names, verdicts = self._run.names, self._casebook.verdicts()
        if known is None and not verdicts.nodes_judged(SUSPICIOUS):
            raise InputError(
                "Leads start from known nodes, and this run has no suspicious verdict yet. Judge a"
                " case, or give some names with --known."
            )
        bad = read_known(
            names, verdicts.nodes_judged(SUSPICIOUS) if known is None else known, "--known"
        )
        if not bad.id_of and (ambiguity := names.why_ambiguous(bad.missing)):
            raise InputError(ambiguity)
        bad.check_any_found()
        good = read_known(
            names,
            verdicts.nodes_judged(BENIGN) if benign is None else benign,
            "--benign",
            BENIGN,
            beside=next(iter(bad.id_of)),
        )
        if benign is None:
            good = good.without(bad).only_found()
        elif known is None:
            bad = bad.without(good)
            if not bad.id_of:
                raise InputError(
                    "Every suspicious node is in --benign, so none is left to start from."
                )
        if both := [name for name in bad.id_of if name in good.id_of]:
            raise InputError(
                f"{counted(len(both), 'node')} cannot be both known and benign:"
                f" {listed([quoted(name) for name in both])}."
            )
        return self._explaining_labels(bad), self._explaining_labels(good)

    def _explaining_labels(self, names: MatchedNames) -> MatchedNames:
        ambiguity = self._run.names.why_ambiguous(names.missing)
        return replace(names, remarks=(ambiguity, *names.remarks)) if ambiguity else names

    def _circularity(self, known: MatchedNames) -> str:
        """Say why the known nodes were bound to find each other, if they were."""
        verdicts = self._casebook.verdicts()
        if found := sum(bool(verdicts.of(name).as_lead) for name in known.id_of):
            return counted(found, "of them was found as a lead", "of them were found as leads")
        in_cases = (len(known.id_of.keys() & case.nodes) for case in self._case_list.cases())
        return "most are of one case" if 2 * max(in_cases, default=0) > len(known.id_of) else ""

    def _opened_features(self, progress: Progress) -> Features:
        if self._features is None:
            summary = self._run.summary
            self._features = Features.of(
                lambda: self._graph(progress),
                self._run.path / LEADS_CACHE,
                made_from=[summary.created, summary.records, summary.nodes, summary.edges],
                progress=progress,
            )
            restrict(self._run.path / LEADS_CACHE, self._run.path)
        return self._features

    def _graph(self, progress: Progress) -> LeadGraph:
        run, summary = self._run, self._run.summary
        return LeadGraph(
            adjacency=run.graph.adjacency,
            names=run.graph.name_slices,
            triangles=run.graph.column("calibrated"),
            findings=run.findings(summary.max_sensitivity),
            records=run.record_index(progress) if run.kept_records else None,
            may_be_two_sided=run.detection.two_sided
            or may_be_two_sided(summary.triangles, summary.edges),
        )

    def _explainer(self, features: Features, known: MatchedNames) -> "Explainer":
        from analysis.leads.reasons import SUMS_OF_VALUES, Explainer  # loads SciPy, which can wait

        run, records = self._run, self._run.kept_records
        has_all_records = records is not None and records.contents.is_complete

        def is_exact(figure: str) -> bool:
            if figure in SUMS_OF_VALUES and not (records and records.values_add_up):
                return False
            return figure == "degree" or (
                run.summary.exact if figure in STRUCTURE else has_all_records
            )

        return Explainer(
            features=features,
            adjacency=run.graph.adjacency,
            known=known.ids,
            known_names=sorted(known.id_of, key=known.id_of.__getitem__),
            time_unit=records.unit if records else "",
            record_noun=records.noun if records else "record",
            is_exact=is_exact,
            accusers=self._accusers_of(known.ids) if has_all_records else set(),
        )

    def _accusers_of(self, known: Array) -> set[int]:
        """Find the nodes that gave the known ones only negative values, if those are ratings."""
        records = self._run.kept_records
        if records is None or not self._has_accusations:
            return set()
        return only_negative_to(known.tolist(), Rows.joined(list(self._run.chunks_touching(known))))

    @cached_property
    def _has_accusations(self) -> bool:
        records = self._run.kept_records
        return bool(records and has_accusations(records))

    def _notes(self, features: Features, known: MatchedNames) -> list[str]:
        """Say what the run lacks, and which side the leads are from."""
        records, notes = self._run.kept_records, []
        if records is None:
            notes.append("This run has no records, so leads go by the graph's shape alone.")
        else:
            columns = {"time": records.has_times, "value": records.has_values}
            if lacking := [name for name, has in columns.items() if not has]:
                notes.append(
                    f"This run has no {' or '.join(f'{name}s' for name in lacking)}, so leads go"
                    " without them. If the source has some, scan it again with"
                    f" {' or '.join(f'--{name}' for name in lacking)}."
                )
            if not records.contents.is_complete:
                notes.append(
                    f"This run kept only {records.contents.kept:,} of its"
                    f" {records.contents.total:,} records. Leads use those, and the graph's shape."
                )
        summary = self._run.summary
        budget, need = vars(summary.settings).get("memory"), leads_bytes(summary.nodes)
        if budget is not None and parse_size(budget) < need:
            notes.append(
                f"Leads may take up to {format_size(need)} of memory here, which is more than this"
                f" run's --memory {budget}."
            )
        if features.description.two_sided:
            one_side = len(np.unique(features.sides[known.ids])) == 1
            notes.append(
                "The graph is two-sided, so leads come from the known nodes' side."
                if one_side
                else "The graph is two-sided and has known nodes on both sides, so leads do too."
            )
        return notes
