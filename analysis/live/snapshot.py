"""Write a stream's present state as a whole run, without disturbing the count."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis import runs
from analysis.detection.bins import reference_nodes
from analysis.estimates.calibration import calibrate, calibrate_unchecked
from analysis.estimates.counted_graph import Census
from analysis.detection.findings import Candidate, Findings
from analysis.detection.law import fit_power_law
from analysis.live.state import State
from analysis.detection.norm import Norm
from analysis.store.run_writer import Outcome, save_findings, save_lengths, save_nodes
from analysis.scanning import save_run
from analysis.detection.options import HEADROOM, threshold
from analysis.estimates.shrinkage import learn_prior
from analysis.store.tables import column
from furl.edges.adjacency import Adjacency
from furl.budget import Plan, batch_length
from furl.counting import Counts, count_graph
from furl.exact.triangles import degrees
from furl.loading import Graph, Intake
from furl.methods import Counting, method_named
from furl.edges.names import name_hashes
from furl.runtime.progress import silent
from furl.reading.account import Reading
from furl.edges.repeats import without_repeats
from furl.options import Settings
from furl.exact.signatures import Outline
from furl.edges.spool import Spool

_UNCONFIRMED = (
    "The stream has outgrown its journal. Degrees are estimates, flags are unconfirmed, egonets "
    "show the sampled edges only, and groups are not sought. Raise --journal-cap to avoid this."
)


class Survey(NamedTuple):
    """``repeats`` is how many a method for simple streams is known to have met."""

    held: int
    exact_until: int | None
    repeats: int


def survey(
    state: State, settings: Settings, readings: list[Reading], sensitivity: float, folder: Path
) -> Survey:
    """While the journal holds every edge this is a scan; after that, the sample is all there is."""
    size, names = state.terms["buffer"], state.names.names()
    simple = method_named(settings.method).counting is Counting.SIMPLE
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
        intake = Intake(
            state.records,
            state.records - state.arrivals,
            state.arrivals - edges.rows,
            tuple(readings),
        )
        graph = Graph(names, degrees(edges, len(names)), edges, None, intake)
        counts = count_graph(graph, settings, size, silent) if fits else Counts.of(counter)
        if repeats and not fits:  # a triangle may have been seen twice, so none is certain
            counts = replace(counts, seen=0 * counts.seen, certain=0 * counts.seen)
        if whole:
            calibrated = calibrate(graph, counts, settings, plan.round_size, silent)
            save_run(Census(graph, settings, plan, counts, calibrated), folder, sensitivity, silent)
        else:
            _save_unconfirmed(state, graph, settings, plan, counts, sensitivity, folder)
    return Survey(min(edges.rows, size), None if fits else counter.sampler.exact_until, repeats)


def _save_unconfirmed(
    state: State,
    sample: Graph,
    settings: Settings,
    plan: Plan,
    counts: Counts,
    sensitivity: float,
    folder: Path,
) -> None:
    enough = np.ceil((1 + np.sqrt(1 + 8 * counts.seen)) / 2 - 1e-9).astype(
        np.uint32
    )  # for the triangles seen
    degree = np.maximum(np.maximum(state.sketch.degrees(len(enough)), sample.degree), enough)
    counting, random = method_named(settings.method).counting, np.random.default_rng(settings.seed)
    known = calibrate_unchecked(
        learn_prior(degree, counts, Outline.of_degrees(degree), counting, random), degree, counts
    )
    reference = reference_nodes(degree, name_hashes(sample.names))
    norm = Norm.fit(degree[reference], known.best[reference])

    candidates = []
    if norm:
        # Nothing can be confirmed, so a node is scored by the end of its interval nearer the norm.
        large = np.flatnonzero(degree > 2)
        usual = norm.usual(degree[large]).clip(known.low[large], known.high[large])
        scores = norm.score(degree[large], usual)
        passed = np.flatnonzero(np.abs(scores) >= threshold(sensitivity * HEADROOM))
        passed = passed[np.argsort(-np.abs(scores[passed]), kind="stable")]
        names = sample.names.take(column(large[passed], np.int64)).to_pylist()
        candidates = [
            Candidate(node, name, score, int(degree[node]), round(known.best[node]))
            for node, name, score in zip(
                large[passed].tolist(), names, scores[passed].tolist(), strict=True
            )
        ]

    Adjacency.build(sample.edges, sample.degree, folder / runs.NEIGHBOURS, silent)
    save_lengths(folder, sample.degree)
    census = Census(replace(sample, degree=degree), settings, plan, counts, known)
    save_nodes(census, folder, reference[:0], reference[:0])
    edges = int(np.clip(degree.sum() // 2, plan.buffer_size, state.arrivals))
    totals = replace(census.totals, edges=edges, repeats=state.arrivals - edges)
    outcome = Outcome(
        Findings(candidates, [], confirmed=False),
        fit_power_law(degree, counts.unbiased),
        norm,
        [_UNCONFIRMED],
    )
    save_findings(folder, totals, settings, sensitivity, outcome, "sample")
