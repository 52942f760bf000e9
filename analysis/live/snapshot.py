"""Write a stream's present state as a whole run, without disturbing the count."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.detection.detect import detect
from analysis.detection.unconfirmed import detect_unconfirmed
from analysis.estimates.calibration import calibrate, calibrate_unchecked
from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.shrinkage import learn_prior
from analysis.live.state import State
from analysis.settings import Settings
from analysis.store.run import NEIGHBOURS
from analysis.store.run_writer import save_findings, save_lengths, save_nodes
from analysis.store.summary import Totals
from furl.budget import Plan, batch_length
from furl.counting import Counts, count_graph
from furl.edges.adjacency import Adjacency
from furl.edges.graph import Graph
from furl.edges.repeats import without_repeats
from furl.edges.respelling import Respelt
from furl.edges.spool import Spool
from furl.exact.signatures import Outline
from furl.exact.triangles import degrees
from furl.loading import Intake
from furl.methods import Counting
from furl.options import CountOptions
from furl.reading.account import Reading
from furl.runtime.progress import silent

_UNCONFIRMED = (
    "The stream has outgrown its journal. Degrees are estimates, flags are unconfirmed, egonets "
    "show the sampled edges only, and groups are not sought. Raise --journal-cap to avoid this."
)


_AS_TYPED = (
    "Some names are blanks, or other spellings of a node. Past its journal a watch cannot"
    " mend that:"
    " it counts them as typed."
)


class Snapshot(NamedTuple):
    """``repeats`` is how many a method for simple streams is known to have met."""

    held: int = 0
    exact_until: int | None = None
    repeats: int = 0


def save_snapshot(
    state: State, settings: Settings, readings: list[Reading], folder: Path
) -> Snapshot:
    """While the journal holds every edge this is a scan; after that, the sample is all there is."""
    options, size, names = settings.counting, state.buffer_size, state.names.names()
    simple = options.counting is Counting.SIMPLE
    plan = Plan(size, max(size, batch_length(0, len(names))))
    edges = state.journal.distinct()
    whole = edges is not None
    # While all edges fit, the estimator is exact, and the exact counter gets there sooner.
    fits = edges is not None and (state.arrivals if simple else edges.rows) <= size
    counter = state.counter if fits else state.counter.snapshot()
    offered = state.arrivals

    with tempfile.TemporaryDirectory(dir=folder.parent, prefix="work-") as work:
        if edges is None:
            held = Spool.write(Path(work, "held.bin"), [counter.sampler.held])
            edges, offered = without_repeats(held, Path(work, "sample.bin"), silent), held.rows
            whole = fits = counter.sampler.exact_until is None
        repeats = (offered - edges.rows) * simple
        named = (
            Respelt(edges, names)
            if settings.reading.exact_names
            else Respelt.of(edges, names, Path(work, "respelt.bin"))
        )
        naming = [note.replace("record", "edge") for note in (*named.notes, named.rounded) if note]
        again = whole and named.ids is not None and named.spool.rows > 0
        if again:  # the estimator has counted the names as typed, so this is a new scan
            names, edges = (
                named.names,
                without_repeats(named.spool, Path(work, "distinct.bin"), silent),
            )
        elif named.ids is not None:
            naming = [_AS_TYPED]
        graph = Graph(names, degrees(edges, len(names)), edges, None)
        counts = count_graph(graph, options, size, silent) if fits or again else Counts.of(counter)
        if repeats and not fits:  # a triangle may have been seen twice, so none is certain
            counts = replace(counts, seen=0 * counts.seen, certain=0 * counts.seen)
        if whole:
            known = calibrate(graph, counts, options, plan.round_size, silent)
            counted, distinct = CountedGraph(graph, plan, counts, known), edges.rows
            detection = detect(counted, settings.search.least_score, folder / NEIGHBOURS, silent)
        else:
            Adjacency.build(graph.edges, graph.degree, folder / NEIGHBOURS, silent)
            save_lengths(folder, graph.degree)
            counted = _estimated(state, graph, options, plan, counts)
            distinct = int(np.clip(counted.graph.degree.sum() // 2, size, state.arrivals))
            detection = detect_unconfirmed(counted, settings.search, _UNCONFIRMED)
    intake = Intake(
        state.records,
        state.records - state.arrivals,
        state.arrivals - distinct,
        tuple(readings),
        tuple(naming),
    )
    totals = replace(Totals.of(counted, intake, options.method), edges=distinct)
    save_nodes(folder, counted, detection)
    save_findings(folder, totals, settings, detection, "all" if whole else "sample")
    return Snapshot(min(edges.rows, size), None if fits else counter.sampler.exact_until, repeats)


def _estimated(
    state: State, sample: Graph, options: CountOptions, plan: Plan, counts: Counts
) -> CountedGraph:
    """The stream as its sample and its sketch of the degrees show it."""
    enough = np.ceil((1 + np.sqrt(1 + 8 * counts.seen)) / 2 - 1e-9)  # for the triangles seen
    degree = np.maximum(state.sketch.degrees(len(enough)), sample.degree)
    degree = np.maximum(degree, enough.astype(np.uint32))
    random = np.random.default_rng(options.seed)
    prior = learn_prior(degree, counts, Outline.of_degrees(degree), options.counting, random)
    known = calibrate_unchecked(prior, degree, counts)
    return CountedGraph(replace(sample, degree=degree), plan, counts, known)
