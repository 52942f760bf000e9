"""Write a stream's state at one moment as a whole run."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from analysis.detection.detect import detect
from analysis.detection.record_sentences import with_stories
from analysis.detection.results import Detection
from analysis.detection.unconfirmed import detect_unconfirmed
from analysis.estimates.calibration import calibrate, calibrate_unchecked
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.shrinkage import learn_prior
from analysis.live.sightings import Seen, sightings
from analysis.live.stream.state import Forgotten, State
from analysis.live.stream.view import Moment
from analysis.settings import Settings
from analysis.store.run import NEIGHBOURS
from analysis.store.run_writer import save_lengths, save_nodes
from analysis.store.summary import Totals
from furl.budget import Plan, batch_length
from furl.counting import Counts, count_graph
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.edges.repeats import distinct, without_repeats
from furl.edges.respelling import Respelt
from furl.exact.signatures import Outline
from furl.exact.triangles import degrees
from furl.loading import Intake
from furl.methods import Counting
from furl.reading.account import Reading
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.sampling.counter import StreamCounter
from furl.wording import counted

_UNCONFIRMED = (
    "The stream has outgrown its journal. What forms within the journal is confirmed, as an"
    " episode. Over the whole stream degrees are estimates, flags are unconfirmed, and egonets show"
    " the sampled edges only. Raise --journal-cap and --memory to confirm more."
)
_AS_TYPED = (
    "Some names are blanks, or other spellings of a node. Past its journal a watch mends that in"
    " its episodes alone, and estimates them as typed."
)


@dataclass(frozen=True)
class CounterCopy:
    """FURL's side of a moment: copies, which a snapshot uses up."""

    counter: StreamCounter
    degree: Array
    buffer_size: int
    arrivals: int
    forgotten: Forgotten
    readings: list[Reading]
    notes: list[str]

    @classmethod
    def of(cls, state: State, readings: list[Reading]) -> "CounterCopy":
        """As they are now."""
        return cls(
            state.counted().copy(),
            state.sketch.degrees(slice(len(state.names))),
            state.buffer_size,
            state.arrivals,
            state.forgotten,
            [replace(reading, notes=list(reading.notes)) for reading in readings],
            _limits(state),
        )


@dataclass(frozen=True)
class Snapshot:
    """``new_ids`` are the nodes' in the run, if they differ. Its findings are yet to be saved.

    ``repeats`` is how many a method for simple streams is known to have met.
    """

    totals: Totals
    detection: Detection
    seen: list[Seen]
    names: pa.LargeStringArray
    new_ids: Array | None
    held: int
    exact_until: int | None
    repeats: int


def take_snapshot(
    moment: Moment,
    own: CounterCopy,
    settings: Settings,
    folder: Path,
    work: Path,
    progress: Progress,
) -> Snapshot:
    """While every edge is at hand this is a scan; after that, it is of the estimates."""
    options, size, names, counter = settings.counting, own.buffer_size, moment.names, own.counter
    simple, whole = options.counting is Counting.SIMPLE, moment.whole
    plan = Plan(size, max(size, batch_length(0, len(names))))
    if not whole:
        counter.flush()
    edges = distinct(replace(moment, same=None).edges() if whole else [counter.sampler.held], work)
    # While all edges fit, the estimator is exact, and the exact counter gets there sooner.
    fits = whole and (own.arrivals if simple else edges.rows) <= size
    repeats = ((own.arrivals if whole else len(counter.sampler.held)) - edges.rows) * simple
    named = Respelt(edges, names)
    if not settings.reading.exact_names:
        named = Respelt.of(edges, names, work / "respelt.bin")
    naming = [note.replace("record", "edge") for note in (*named.notes, named.rounded) if note]
    again = whole and named.ids is not None and named.spool.rows > 0
    if again:  # the estimator has counted the names as typed, so this is a new scan
        names, edges = named.names, without_repeats(named.spool, work / "again.bin", progress)
    elif named.ids is not None:
        naming = [_AS_TYPED]
    graph = Graph(names, degrees(edges, len(names)), edges, None)
    if not fits:
        counter.flush()
    counts = count_graph(graph, options, size, progress) if fits or again else Counts.of(counter)
    if repeats and not fits:  # a triangle may have been seen twice, so none is certain
        counts = replace(counts, seen=0 * counts.seen, certain=0 * counts.seen)
    if whole:
        known = calibrate(graph, counts, options, plan.round_size, progress)
        result, total = CountedGraph(graph, plan, counts, known), edges.rows
        detection = detect(result, settings.search.least_score, folder / NEIGHBOURS, progress)
        if not (again or moment.journal.start):
            detection = with_stories(detection, moment)
    else:
        Adjacency.build(graph.edges, graph.degree, folder / NEIGHBOURS, progress)
        save_lengths(folder, graph.degree)
        result = _estimated(own.degree, graph, settings, plan, counts)
        ends = int(result.graph.degree.sum()) + own.forgotten.degrees
        total = int(np.clip(ends // 2, edges.rows, own.arrivals))
        detection = detect_unconfirmed(result, settings.search, _UNCONFIRMED)
    lists = Adjacency.at(folder / NEIGHBOURS, graph.degree)
    when = moment.position, moment.span
    seen = sightings(
        detection, graph, lists, settings.search.sensitivity, "all" if whole else "sample", *when
    )
    loops = moment.position - own.arrivals
    intake = Intake(
        moment.position, loops, own.arrivals - total, tuple(own.readings), tuple(naming)
    )
    totals = Totals.of(result, intake, options.method)
    triangles = totals.triangles + round(own.forgotten.triangles / 3)
    save_nodes(folder, result, detection)
    return Snapshot(
        replace(totals, edges=total, triangles=triangles, forgotten=own.forgotten.nodes),
        replace(detection, notes=detection.notes + own.notes),
        seen,
        names,
        named.ids if again else None,
        min(edges.rows, size),
        None if fits else counter.sampler.exact_until,
        repeats,
    )


def _estimated(
    sketched: Array, sample: Graph, settings: Settings, plan: Plan, counts: Counts
) -> CountedGraph:
    """The stream as its sample and its sketch of the degrees show it."""
    enough = np.ceil((1 + np.sqrt(1 + 8 * counts.seen)) / 2 - 1e-9)  # for the triangles seen
    degree = np.maximum(np.maximum(sketched, sample.degree), enough.astype(np.uint32))
    del enough
    options = settings.counting
    random = np.random.default_rng(options.seed)
    prior = learn_prior(degree, counts, Outline.of_degrees(degree), options.counting, random)
    known = calibrate_unchecked(prior, degree, counts, use_up=True)
    return CountedGraph(replace(sample, degree=degree), plan, counts, known)


def _limits(state: State) -> list[str]:
    """What the watch has given up to go on."""
    notes = []
    if state.buffer_size < state.terms["buffer"]:
        notes.append(
            f"To make room for names within --memory, the buffer has shrunk from"
            f" {state.terms['buffer']:,} edges to {state.buffer_size:,}."
        )
    if state.forgotten.nodes:
        notes.append(
            f"To stay within --memory, the {state.forgotten.nodes:,} longest unseen nodes were"
            " forgotten. They count in the totals of edges and triangles, but not among the nodes."
            " One that comes back starts from nothing, so its degree and triangles run low."
        )
    if state.late:
        notes.append(
            f"{counted(state.late, 'record')} came after their windows had closed. They count in"
            " the whole graph, and in no episode of a window."
        )
    return notes
