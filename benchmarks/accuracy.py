"""Errors at a 10% buffer on real graphs, and whether the paper's ordering of methods holds."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import analysis
from analysis.estimates.method_errors import errors, evaluate
from analysis.estimates.options import DECAYS, Experiment
from analysis.reading.options import ReadOptions
from benchmarks.harness import print_table, real_graph
from furl.options.counting import CountOptions
from furl.runtime.progress import silent

# Those with over 100,000 edges and some triangles.
GRAPHS = (
    *("ca-AstroPh.txt.gz", "cnr-2000.txt.gz", "email-Enron.txt.gz", "facebook-links.txt.gz"),
    *("panama.txt.gz", "sx-mathoverflow.txt.gz", "wiki-Vote.txt"),
)
# Logs in which edges really repeat, in their order of time.
MULTIGRAPHS = ("CollegeMsg.txt.gz", "email-Eu-core-temporal.txt.gz", "sx-mathoverflow.txt.gz")
BUFFER_SHARE = 0.1
SEEDS = 5
_MIN_COVERAGE_DEGREE = 20  # of the nodes on which the intervals' coverage is measured
Rows = Iterator[tuple[object, ...]]


def _calibration_rows() -> Rows:
    """Compare FURL-SX with the default method, raw and calibrated, in file and shuffled order."""
    for name in GRAPHS:
        exact = analysis.count(real_graph(name))
        truth = exact.triangles.to_numpy()
        large = exact.degree >= _MIN_COVERAGE_DEGREE
        for shuffle in (False, True):
            trials = []
            for seed in range(SEEDS):
                paper, ours = (
                    analysis.count(
                        real_graph(name),
                        method=method,
                        fraction=BUFFER_SHARE,
                        shuffle=shuffle,
                        seed=seed,
                    )
                    for method in ("furl-sx", "auto")
                )
                coverage = ((ours.low <= truth) & (truth <= ours.high))[large].mean()
                mres, log_rmses, _ = zip(
                    *(
                        errors(estimate.to_numpy(), truth)
                        for estimate in (paper.triangles, ours.triangles, ours.calibrated)
                    ),
                    strict=True,
                )
                trials.append(
                    [*mres, log_rmses[0], log_rmses[2], log_rmses[2] / log_rmses[0], coverage]
                )
            *means, coverage = np.mean(trials, axis=0).tolist()
            yield name.split(".")[0], "shuffled" if shuffle else "file", *means, f"{coverage:.0%}"


def _ordering_rows(
    names: tuple[str, ...], counting: str, methods: list[str], shuffle: bool
) -> Rows:
    """Measure some methods' mean relative error on each graph, and the bias of those with decay."""
    for name in names:
        experiment = Experiment((BUFFER_SHARE,), countings=(counting,))
        results, _ = evaluate(
            real_graph(name), ReadOptions(), CountOptions(shuffle=shuffle), experiment, silent
        )
        cells = defaultdict(list)
        for row in results:
            bias = f" ({row.bias:+.0%})" if row.decay else ""
            cells[row.method].append(f"{row.mre:.3f}{bias}")
        yield name.split(".")[0], *(cell for method in methods for cell in cells[method])


def main() -> None:
    """Print the tables of docs/measurements/accuracy.md."""
    header = (
        "graph",
        "order",
        "MRE FURL-SX",
        "MRE auto",
        "MRE calibrated",
        "log RMSE FURL-SX",
        "log RMSE calibrated",
        "ratio",
        "interval holds",
    )
    print_table(f"Mean of {SEEDS} seeds", header, _calibration_rows())
    for names, counting, methods in (
        (GRAPHS, "simple", ["mascot", "furl-s", "furl-sx", "zero"]),
        (MULTIGRAPHS, "binary", ["furl-mb", "furl-mxb", "zero"]),
        (MULTIGRAPHS, "weighted", ["furl-mw", "furl-mxw", "zero"]),
    ):
        columns = [
            "graph",
            *methods[:-2],
            *(f"{methods[-2]} δ={decay}" for decay in DECAYS),
            "zero",
        ]
        print_table(
            f"MRE (and bias), {counting}",
            columns,
            _ordering_rows(names, counting, methods, shuffle=counting == "simple"),
        )


if __name__ == "__main__":
    main()
