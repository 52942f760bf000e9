"""The paper's experiment: each method's error against the share of the edges that it holds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.estimates.calibration import calibrate
from analysis.estimates.counted_graph import plan_graph
from analysis.estimates.options import DECAYS, Experiment
from furl.budget import batch_length
from furl.counting import count_graph
from furl.edges.graph import Graph
from furl.errors import InputError
from furl.loading import load_graph
from furl.methods import DEFAULT_DECAY, Counting
from furl.options import CountOptions
from furl.reading.options import ReadOptions
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent
from furl.runtime.safe_writing import scratch_folder

# For each kind of counting: the method without decay, and the one with it.
_FAMILIES = {
    Counting.SIMPLE: ("furl-s", "furl-sx"),
    Counting.BINARY: ("furl-mb", "furl-mxb"),
    Counting.WEIGHTED: ("furl-mw", "furl-mxw"),
}
_SMALLEST_BUFFER = 4
_EXAMPLE_NODES = 1500


@dataclass(frozen=True)
class Result:
    """Means over the runs. ``method`` may also be ``calibrated``, or ``zero``, which answers 0."""

    counting: str
    method: str
    decay: float | None
    fraction: float
    mre: float
    log_rmse: float
    bias: float


@dataclass(frozen=True)
class Example:
    """Some random nodes' estimates in one run, beside their true counts."""

    counting: str
    method: str
    decay: float | None
    fraction: float
    truth: list[float]
    estimate: list[float]


def errors(estimate: Array, truth: Array) -> tuple[float, float, float]:
    """The paper's mean relative error, the RMSE of log(1 + count), and the total's relative bias.

    >>> errors(np.array([0.0, 0.0]), np.array([0.0, 1.0]))[::2]
    (0.25, -1.0)
    """
    return (
        float(np.mean(np.abs(estimate - truth) / (truth + 1))),
        float(np.sqrt(np.mean((np.log1p(estimate) - np.log1p(truth)) ** 2))),
        float((estimate.sum() - truth.sum()) / max(truth.sum(), 1)),
    )


def evaluate(
    source: Any,
    reading: ReadOptions,
    options: CountOptions,
    experiment: Experiment,
    progress: Progress,
) -> tuple[list[Result], list[Example]]:
    """Run the experiment. ``options`` gives the memory, the order and the first seed."""
    results, examples = [], []
    with scratch_folder() as folder:
        graph, _ = load_graph(source, reading, folder, progress, keep_repeats=True)
        _check_size(graph, options, experiment)
        shown = np.random.default_rng(options.seed).permutation(len(graph.names))[:_EXAMPLE_NODES]
        steps, done = len(experiment.countings) * len(experiment.fractions) * experiment.runs, 0
        for counting in map(Counting, experiment.countings):
            exact = CountOptions(method=_FAMILIES[counting][0])
            truth = count_graph(graph, exact, graph.edges.rows, progress).triangles.astype(
                np.float64
            )
            for fraction in experiment.fractions:
                measured = defaultdict(list)
                for run in range(experiment.runs):
                    progress("Comparing methods", done, steps)
                    done += 1
                    seeded = CountOptions(shuffle=options.shuffle, seed=options.seed + run)
                    for method, decay, estimate in _estimates(graph, counting, fraction, seeded):
                        measured[method, decay].append(errors(estimate, truth))
                        if run == 0 and method != "zero" and decay in (None, DEFAULT_DECAY):
                            pair = truth[shown].tolist(), estimate[shown].round(1).tolist()
                            examples.append(Example(counting.value, method, decay, fraction, *pair))
                results += [
                    Result(
                        counting.value, method, decay, fraction, *np.mean(values, axis=0).tolist()
                    )
                    for (method, decay), values in measured.items()
                ]
    return results, examples


def _check_size(graph: Graph, options: CountOptions, experiment: Experiment) -> None:
    edges = graph.edges.rows
    if round(min(experiment.fractions) * edges) < _SMALLEST_BUFFER:
        raise InputError(
            f"A share of {min(experiment.fractions):g} of the edges ({edges:,}) is under the "
            f"{_SMALLEST_BUFFER} that the methods need. Use a larger graph or larger --fractions."
        )
    limit = replace(options, memory=options.memory_bytes)
    weighted = Counting.WEIGHTED.value in experiment.countings
    for needed in (1.0, max(experiment.fractions)):
        method = "furl-mw" if weighted else "furl-s"
        plan_graph(graph, replace(limit, method=method, fraction=needed))


def _estimates(
    graph: Graph, counting: Counting, fraction: float, options: CountOptions
) -> Iterator[tuple[str, float | None, Array]]:
    size = round(fraction * graph.edges.rows)
    plain, decaying = _FAMILIES[counting]
    runs: Sequence[CountOptions] = [
        replace(options, method=decaying, decay=decay) for decay in DECAYS
    ]
    if counting is Counting.SIMPLE:
        runs = [*runs, replace(options, method="mascot"), replace(options, method="auto")]
    best = "auto" if counting is Counting.SIMPLE else decaying
    for chosen in runs:
        counts = count_graph(graph, chosen, size, silent)
        if chosen is runs[0]:
            yield plain, None, counts.unbiased  # decay never changes the sample
        yield chosen.method, None if chosen.method == "mascot" else chosen.decay, counts.triangles
        if (chosen.method, chosen.decay) == (best, DEFAULT_DECAY):
            rounds = max(size, batch_length(0, len(graph.names)))
            calibrated = calibrate(graph, counts, chosen, rounds, silent).best
    yield "calibrated", None, calibrated
    yield "zero", None, np.zeros(len(graph.names))
