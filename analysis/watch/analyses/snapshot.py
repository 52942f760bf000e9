"""Count a stream's whole graph at one moment, and write its nodes and neighbour lists as a run's.

While every edge is at hand that is a scan, and the flags are confirmed. After that there are only
FURL's estimates and its sample of the edges.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Extent
from analysis.estimates.calibration import calibrate, calibrate_unchecked
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.scoring import ScoredNodes, estimated_scores, index_and_score
from analysis.estimates.shrinkage import learn_prior
from analysis.findings.finding import Finding
from analysis.findings.kinds import GROUP
from analysis.pipeline import detect
from analysis.reading.loading import ReadSummary
from analysis.reading.report import InputReport
from analysis.store.run_files import NEIGHBOURS
from analysis.store.run_writer import save_lengths, save_nodes
from analysis.store.summary import Evidence, Totals
from analysis.streams.feed import Feed
from analysis.watch.analyses.at_hand import AtHand
from analysis.watch.analyses.context import AnalysisContext
from analysis.watch.analyses.to_offer import findings_to_offer
from analysis.watch.stream.accounts import RecordAccount
from analysis.watch.stream.state import Forgotten, WatchState
from analysis.watch.stream.view import StreamView
from furl.budget import Plan, batch_length
from furl.counting import Counts, count_graph
from furl.exact.signatures import SignatureStats
from furl.exact.triangles import degrees
from furl.graph.adjacency import Adjacency
from furl.graph.graph import Graph
from furl.graph.merged_names import MergedNames
from furl.graph.repeats import distinct
from furl.methods import Counting
from furl.runtime.jit import Array
from furl.sampling.counter import StreamCounter
from furl.wording import Note, counted

_UNCONFIRMED = Note(
    "journal outgrown",
    "The stream has outgrown its journal. What forms within the journal is confirmed, as an"
    " episode. Over the whole stream degrees are estimates, flags are unconfirmed, and egonets show"
    " the sampled edges only. Raise --journal-cap and --memory to confirm more.",
)
RECORDS_DROPPED = "records dropped"
_DROPPED = Note(
    RECORDS_DROPPED,
    "The oldest records have left the journal, though every edge is still at hand. So headlines"
    " give no counts or totals, and a reason says which records its own are of. Raise"
    " --journal-cap to keep more.",
)
_AS_TYPED = Note(
    "names as typed",
    "Some names are blanks, or other spellings of a node. Past its journal a watch mends that in"
    " its episodes alone, and estimates them as typed.",
)


@dataclass(frozen=True, kw_only=True)
class EstimatorCopy:
    """A copy of the estimator and the stream's totals at one moment, which a snapshot uses up."""

    counter: StreamCounter
    sketched_degree: Array
    arrivals: int
    forgotten: Forgotten
    reports: list[InputReport]
    account: RecordAccount
    limits: list[Note]

    @classmethod
    def of(cls, state: WatchState, feed: Feed) -> "EstimatorCopy":
        """Copy them as they are now."""
        account = state.account(feed.withheld())
        return cls(
            counter=state.caught_up_counter().copy(),
            sketched_degree=state.sketch.degrees(slice(len(state.names))),
            arrivals=state.arrivals,
            forgotten=state.forgotten,
            reports=[report.copy() for report in feed.reports],
            account=account,
            limits=_limits(state, account, feed),
        )

    def free_counts(self) -> None:
        """Give back the memory of the counts, once the snapshot has no more use for them."""
        self.counter.tally = self.counter.tally[:0].copy()


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """A run in the making. Its ``folder`` lacks only the findings, the records and the summary."""

    folder: Path
    evidence: Evidence
    totals: Totals
    view: StreamView  # with the run's names and ids
    limits: list[Note]
    naming: list[Note]  # on spellings and blanks
    held: int  # the distinct edges in the buffer
    exact_until: int | None  # the edge at which the buffer overflowed
    met_repeats: bool  # whether a method for streams with no repeats is known to have met one
    detection: Detection = field(default_factory=Detection)  # once the run is written


def exact_snapshot(
    context: AnalysisContext, at_hand: AtHand, estimator: EstimatorCopy, folder: Path
) -> tuple[Snapshot, Adjacency, ScoredNodes]:
    """Count and score the nodes of a stream of which every edge is at hand."""
    options, search = context.settings.counting, context.settings.search
    graph, progress, plan = at_hand.graph, context.progress, _plan(context)
    takes_each_arrival = options.counting is Counting.SIMPLE
    met_repeats = takes_each_arrival and estimator.arrivals > at_hand.typed_edges
    overflowed = plan.buffer_size < (
        estimator.arrivals if takes_each_arrival else at_hand.typed_edges
    )
    if overflowed:
        estimator.counter.flush()
    merged = at_hand.view.ids is not None
    all_blank = context.view.ids is not None and not merged
    naming = [_AS_TYPED] if all_blank else at_hand.merged_names.describe("edge")

    # The estimator's counts are of the names as typed. And until it overflows they are exact, which
    # the exact counter gets to sooner.
    if merged or not overflowed:
        options = context.counting_distinct_edges
        counts = count_graph(graph, options, plan.buffer_size, progress)
    else:
        counts = Counts.of(estimator.counter)
        counts = _without_certain_triangles(counts) if met_repeats else counts
    calibrated = calibrate(graph, counts, options, plan.recount_edges, progress)
    counted_graph = CountedGraph(graph, plan, counts, calibrated)
    lists, scored = index_and_score(counted_graph, search.min_score, folder / NEIGHBOURS, progress)
    totals = _totals(context, estimator, counted_graph, graph.edges.rows, naming)
    save_nodes(folder, counted_graph, scored)
    snapshot = Snapshot(
        folder=folder,
        evidence="all",
        totals=totals,
        view=at_hand.view,
        limits=[*([] if context.view.has_every_record else [_DROPPED]), *estimator.limits],
        naming=naming,
        held=min(graph.edges.rows, plan.buffer_size),
        exact_until=estimator.counter.sampler.exact_until if overflowed else None,
        met_repeats=met_repeats,
    )
    return snapshot, lists, scored


def estimated_snapshot(
    context: AnalysisContext, estimator: EstimatorCopy, folder: Path
) -> tuple[Snapshot, Detection, list[Finding]]:
    """Describe a stream that has outgrown its journal, from FURL's estimates and its sample.

    Also gives what stands out in those, and what of that may become alerts.
    """
    view, options, search = context.view, context.settings.counting, context.settings.search
    counter = estimator.counter
    counter.flush()
    edges = distinct([counter.sampler.held], context.work)
    sample = Graph(view.names, degrees(edges, len(view.names)), edges, None)
    lists = Adjacency.build(sample.edges, sample.degree, folder / NEIGHBOURS, context.progress)
    save_lengths(folder, sample.degree)
    if view.spellings.canonical_ids is None:
        naming = MergedNames(sample.edges, view.names, spellings=view.spellings).describe("edge")
    else:
        naming = [_AS_TYPED]

    counts = Counts.of(counter)
    takes_each_arrival = options.counting is Counting.SIMPLE
    met_repeats = takes_each_arrival and len(counter.sampler.held) > sample.edges.rows
    if met_repeats:
        counts = _without_certain_triangles(counts)
    counted_graph = _calibrated_by_sketch(context, sample, estimator.sketched_degree, counts)
    scored = estimated_scores(counted_graph, search.min_score)
    detection = detect(context.subject(Extent.SAMPLE, sample, lists, scored)).adding(GROUP, [])

    degree_sum = int(counted_graph.graph.degree.sum()) + estimator.forgotten.degrees
    edge_count = int(np.clip(degree_sum // 2, sample.edges.rows, estimator.arrivals))
    totals = _totals(context, estimator, counted_graph, edge_count, naming)
    save_nodes(folder, counted_graph, confirmed=ScoredNodes())
    snapshot = Snapshot(
        folder=folder,
        evidence="sample",
        totals=totals,
        view=replace(view, ids=None),
        limits=[_UNCONFIRMED, *estimator.limits],
        naming=naming,
        held=min(sample.edges.rows, context.buffer_size),
        exact_until=counter.sampler.exact_until,
        met_repeats=met_repeats,
    )
    return snapshot, detection, findings_to_offer(detection, lists, search.sensitivity)


def _plan(context: AnalysisContext) -> Plan:
    size = context.buffer_size
    return Plan(size, max(size, batch_length(0, len(context.view.names))))


def _without_certain_triangles(counts: Counts) -> Counts:
    """After a repeat, a triangle may have been seen twice, so the sightings prove nothing."""
    return replace(counts, seen=0 * counts.seen, certain=0 * counts.seen)


def _calibrated_by_sketch(
    context: AnalysisContext, sample: Graph, sketched_degree: Array, counts: Counts
) -> CountedGraph:
    """Calibrate the estimates against the sketch's degrees, as there are no edges to recount."""
    degree = np.maximum(sketched_degree, sample.degree)
    np.maximum(degree, _least_degree(counts.seen), out=degree)
    options = context.settings.counting
    random = np.random.default_rng(options.seed)
    prior = learn_prior(degree, counts, SignatureStats.of_degrees(degree), options.counting, random)
    calibrated = calibrate_unchecked(prior, degree, counts, overwrite_counts=True)
    return CountedGraph(replace(sample, degree=degree), _plan(context), counts, calibrated)


def _least_degree(triangles: Array) -> Array:
    """Give the least d for which d(d - 1)/2 is at least the triangles."""
    return np.ceil((1 + np.sqrt(1 + 8 * triangles)) / 2 - 1e-9).astype(np.uint32)


def _totals(
    context: AnalysisContext,
    estimator: EstimatorCopy,
    counted_graph: CountedGraph,
    edges: int,
    naming: list[Note],
) -> Totals:
    """Sum up a stream with so many distinct ``edges``, counting in what it has forgotten."""
    records = context.view.position
    read_summary = ReadSummary(
        records=records,
        self_loops=records - estimator.arrivals,
        repeats=estimator.arrivals - edges,
        inputs=tuple(estimator.reports),
        naming=tuple(note.text for note in naming),
        has_fractions=bool(context.view.spellings.fraction),
    )
    totals = Totals.of(counted_graph, read_summary, context.settings.counting.method)
    forgotten = estimator.forgotten
    triangles = totals.triangles + round(forgotten.triangles / 3)
    return replace(
        totals,
        edges=edges,
        triangles=triangles,
        forgotten=forgotten.nodes,
        account=estimator.account.counts,
    )


def _limits(state: WatchState, account: RecordAccount, feed: Feed) -> list[Note]:
    """Say what the watch has given up or guessed to go on."""
    notes = state.guesses.notes()
    if feed.unreachable:
        notes.append(Note("unreachable", feed.unreachable))
    if feed.uncounted_loss:
        notes.append(Note("uncounted loss", feed.uncounted_loss))
    if state.buffer_size < state.first_buffer_size:
        text = (
            f"To make room for names within --memory, the buffer has shrunk from"
            f" {state.first_buffer_size:,} edges to {state.buffer_size:,}."
        )
        notes.append(Note("buffer shrunk", text))
    if state.forgotten.nodes:
        text = (
            f"To stay within --memory, the {state.forgotten.nodes:,} longest unseen nodes were"
            " forgotten. They count in the totals of edges and triangles, but not among the nodes."
            " One that comes back starts from nothing, so its degree and triangles run low."
        )
        notes.append(Note("nodes forgotten", text))
    if state.late:
        text = (
            f"{counted(state.late, 'record')} came after their windows had closed. They count in"
            " the whole graph, and in no episode of a window."
        )
        notes.append(Note("late records", text))
    if account.used < account.total:
        notes.append(Note("account", account.in_words()))
    return notes
