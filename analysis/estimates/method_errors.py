"""The paper's experiment: each method's error against the share of the edges that it holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from analysis.estimates.calibration import calibrate
from analysis.estimates.counted_graph import plan_graph
from analysis.estimates.options import DECAYS, Experiment
from analysis.reading.loading import load_graph
from analysis.reading.options import ReadOptions
from furl.budget import batch_length
from furl.counting import count_graph
from furl.errors import InputError
from furl.graph.graph import Graph
from furl.methods import DEFAULT_DECAY, Counting
from furl.options.counting import CountOptions
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent
from furl.runtime.scratch import scratch_folder


class _Family(NamedTuple):
    """The paper's two methods for one kind of counting."""

    without_decay: str
    with_decay: str


_FAMILIES = {
    Counting.SIMPLE: _Family("furl-s", "furl-sx"),
    Counting.BINARY: _Family("furl-mb", "furl-mxb"),
    Counting.WEIGHTED: _Family("furl-mw", "furl-mxw"),
}
_MIN_BUFFER_EDGES = 4  # the least that every method can work with
_MAX_EXAMPLE_NODES = 1500  # enough for a scatter plot


@dataclass(frozen=True)
class MethodErrors:
    """One method's errors at one buffer size, as means over the runs. See ``errors``.

    ``method`` may also be ``calibrated``, or ``zero``, a baseline that always answers 0.
    """

    counting: str
    method: str
    decay: float | None
    fraction: float
    mre: float
    log_rmse: float
    bias: float


@dataclass(frozen=True)
class ExampleEstimates:
    """Some random nodes' estimates in one run, beside their true counts."""

    counting: str
    method: str
    decay: float | None
    fraction: float
    truth: list[float]
    estimate: list[float]


def errors(estimate: Array, truth: Array) -> tuple[float, float, float]:
    """Compute the mean relative error, the RMSE of log(1 + count) and the total's relative bias.

    The first is the paper's MRE: the mean over nodes of |estimate - truth| / (truth + 1).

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
) -> tuple[list[MethodErrors], list[ExampleEstimates]]:
    """Run the experiment. ``options`` gives the memory, the order and the first seed."""
    results: list[MethodErrors] = []
    examples: list[ExampleEstimates] = []
    total_runs = len(experiment.countings) * len(experiment.fractions) * experiment.runs
    runs_started = count()

    def report_run() -> None:
        progress("Comparing methods", next(runs_started), total_runs)

    with scratch_folder() as folder:
        graph, _ = load_graph(source, reading, folder, progress, keep_repeats=True)
        _check_size(graph, options, experiment)
        random = np.random.default_rng(options.seed)
        example_nodes = random.permutation(len(graph.names))[:_MAX_EXAMPLE_NODES]
        runs = [
            CountOptions(shuffle=options.shuffle, seed=options.seed + run)
            for run in range(experiment.runs)
        ]
        for counting in map(Counting, experiment.countings):
            exact = CountOptions(method=_FAMILIES[counting].without_decay)
            truth = count_graph(graph, exact, graph.edges.rows, progress).triangles
            benchmark = _Benchmark(
                graph=graph,
                counting=counting,
                truth=truth.astype(np.float64),
                example_nodes=example_nodes,
            )
            for fraction in experiment.fractions:
                new_results, new_examples = benchmark.measure(fraction, runs, report_run)
                results += new_results
                examples += new_examples
    return results, examples


@dataclass(frozen=True)
class _Benchmark:
    """A graph with its true counts under one kind of counting."""

    graph: Graph
    counting: Counting
    truth: Array
    example_nodes: Array

    def measure(
        self, fraction: float, runs: list[CountOptions], report_run: Callable[[], None]
    ) -> tuple[list[MethodErrors], list[ExampleEstimates]]:
        """Average each method's errors over ``runs``, and take examples from the first run."""
        errors_by_method = defaultdict(list)
        examples = []
        for run, options in enumerate(runs):
            report_run()
            for method, decay, estimate in _estimates(self.graph, self.counting, fraction, options):
                errors_by_method[method, decay].append(errors(estimate, self.truth))
                if run == 0 and method != "zero" and decay in (None, DEFAULT_DECAY):
                    example = ExampleEstimates(
                        counting=self.counting.value,
                        method=method,
                        decay=decay,
                        fraction=fraction,
                        truth=self.truth[self.example_nodes].tolist(),
                        estimate=estimate[self.example_nodes].round(1).tolist(),
                    )
                    examples.append(example)
        results = []
        for (method, decay), run_errors in errors_by_method.items():
            mre, log_rmse, bias = np.mean(run_errors, axis=0).tolist()
            result = MethodErrors(
                counting=self.counting.value,
                method=method,
                decay=decay,
                fraction=fraction,
                mre=mre,
                log_rmse=log_rmse,
                bias=bias,
            )
            results.append(result)
        return results, examples


def _check_size(graph: Graph, options: CountOptions, experiment: Experiment) -> None:
    """Refuse a graph that is too small to sample, or too large to count exactly in the budget."""
    edges = graph.edges.rows
    if round(min(experiment.fractions) * edges) < _MIN_BUFFER_EDGES:
        raise InputError(
            f"A share of {min(experiment.fractions):g} of the edges ({edges:,}) is under the "
            f"{_MIN_BUFFER_EDGES} that the methods need. Use a larger graph or larger --fractions."
        )
    budgeted = replace(options, memory=options.memory_bytes)
    method = "furl-mw" if Counting.WEIGHTED.value in experiment.countings else "furl-s"
    for fraction in (1.0, max(experiment.fractions)):
        plan_graph(graph, replace(budgeted, method=method, fraction=fraction))


def _estimates(
    graph: Graph, counting: Counting, fraction: float, options: CountOptions
) -> Iterator[tuple[str, float | None, Array]]:
    """Run each method for one kind of counting once, and yield its name, decay and estimates."""
    buffer_size = round(fraction * graph.edges.rows)
    family = _FAMILIES[counting]
    variants = [replace(options, method=family.with_decay, decay=decay) for decay in DECAYS]
    method_to_calibrate = family.with_decay
    if counting is Counting.SIMPLE:
        variants += [replace(options, method="mascot"), replace(options, method="auto")]
        method_to_calibrate = "auto"
    for variant in variants:
        counts = count_graph(graph, variant, buffer_size, silent)
        if variant is variants[0]:
            yield family.without_decay, None, counts.unbiased  # decay never changes the sample
        decay = None if variant.method == "mascot" else variant.decay
        yield variant.method, decay, counts.triangles
        if variant.method == method_to_calibrate and variant.decay == DEFAULT_DECAY:
            recount_edges = max(buffer_size, batch_length(0, len(graph.names)))
            calibrated = calibrate(graph, counts, variant, recount_edges, silent).best
    yield "calibrated", None, calibrated
    yield "zero", None, np.zeros(len(graph.names))
