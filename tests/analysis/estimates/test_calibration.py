import numpy as np
import pytest

import analysis
from analysis.estimates.method_errors import errors, evaluate
from analysis.estimates.options import Experiment
from analysis.reading.options import ReadOptions
from furl import InputError
from furl.methods import METHODS, Counting
from furl.options.counting import CountOptions
from furl.runtime.progress import silent
from tests.support import social, stream_of

STREAM = stream_of(social(5000, 12), repeats=20_000)
COUNTS = ["triangles", "calibrated", "low", "high"]


@pytest.mark.parametrize("method", METHODS)
def test_calibration_beats_the_raw_estimate_and_its_interval_holds(method):
    exact = analysis.count(STREAM, method=method)
    assert exact.attrs["exact"]
    assert (exact[COUNTS].nunique(axis=1) == 1).all()
    truth = exact.triangles.to_numpy()

    table = analysis.count(STREAM, method=method, fraction=0.1)
    assert not table.attrs["exact"]
    assert (
        (table.low >= 0) & (table.low <= table.calibrated) & (table.calibrated <= table.high)
    ).all()
    if METHODS[method].counting is not Counting.WEIGHTED:
        assert (table.high <= table.degree * (table.degree - 1) / 2).all()
    assert errors(table.calibrated, truth)[1] < 0.5 * errors(table.triangles, truth)[1]
    held = (table.low <= truth) & (truth <= table.high)
    assert 0.85 <= held[table.degree >= 20].mean() <= 0.97


@pytest.mark.parametrize(
    "edges", [[(0, i) for i in range(1, 50)], [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]]
)
@pytest.mark.parametrize("method", ["auto", "furl-mxb", "furl-mxw"])
def test_a_sample_with_nothing_to_learn_from(edges, method):
    table = analysis.count(edges, buffer=4, method=method)
    assert np.isfinite(table[COUNTS]).all(axis=None)
    assert (table.high[table.degree == 1] == 0).all()


def test_evaluate_has_a_line_for_every_method():
    results, examples = evaluate(
        stream_of(social(), 500),
        ReadOptions(),
        CountOptions(),
        Experiment((0.2, 1.0), runs=2),
        silent,
    )
    simple = {
        (row.method, row.decay): row
        for row in results
        if (row.counting, row.fraction) == ("simple", 0.2)
    }
    assert set(simple) == {
        *(("furl-s", None), ("mascot", None), ("auto", 0.4), ("calibrated", None), ("zero", None)),
        *(("furl-sx", decay) for decay in (0.1, 0.4, 0.7)),
    }
    assert simple["furl-sx", 0.7].bias < simple["furl-sx", 0.1].bias < simple["furl-s", None].bias
    assert simple["zero", None].bias == -1
    assert all(row.mre == 0 for row in results if row.fraction == 1 and row.method != "zero")
    assert {example.counting for example in examples} == {"simple", "binary", "weighted"}


def test_evaluate_refuses_a_graph_too_small_to_sample():
    with pytest.raises(InputError, match="larger graph"):
        evaluate([(0, 1), (1, 2)], ReadOptions(), CountOptions(), Experiment(), silent)
