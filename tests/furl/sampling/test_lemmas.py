"""The paper's claims about means and variances, on seeded runs.

The stream has many triangles that share no edge, so that one run gives many draws of one lemma.
"""

import networkx as nx
import numpy as np
import pytest

from furl.counting import Counts
from furl.options.counting import CountOptions
from furl.sampling.counter import StreamCounter
from tests.support import social, stream_of, weighted_triangles


def run(stream, method, buffer_size, seed, share=1.0, **settings):
    counter = StreamCounter.create(
        CountOptions(method=method, seed=seed, **settings), buffer_size, share
    )
    counter.update(stream.astype(np.uint32))
    counter.flush()
    return Counts.of(counter)


@pytest.mark.parametrize("method", ["furl-s", "furl-mb", "furl-mw", "mascot", "auto"])
def test_undecayed_counts_are_unbiased(method):
    graph = social(30, 6)
    stream = stream_of(graph, 150 if "-m" in method else 0)
    truth = (
        weighted_triangles(stream) if method == "furl-mw" else list(nx.triangles(graph).values())
    )
    # A small buffer, in which a slip such as M for M - 3 would bias the total by a tenth.
    runs = np.array([run(stream, method, 30, seed, 0.25).unbiased for seed in range(1500)])
    assert np.all(np.abs(runs.mean(0) - truth) < 4.5 * runs.std(0) / np.sqrt(len(runs)))
    assert runs.sum(1).mean() == pytest.approx(np.sum(truth), rel=0.05)


@pytest.mark.parametrize("decay", [0.0, 0.4, 0.7])
def test_lemmas_4_and_5(decay):
    triangles, size = 2000, 1000
    a, b, c = np.arange(3 * triangles).reshape(-1, 3).T
    stream = np.concatenate([np.column_stack(pair) for pair in ((a, b), (b, c), (a, c))])
    time = 2 * triangles + 1 + np.arange(triangles)
    bucket = np.ceil((time - (size + 1)) / size)
    mean = 1 - decay ** (bucket.max() - bucket + 1)
    variance = mean**2 * ((time - 1) * (time - 2) / (size * (size - 1)) - 1)

    draws = np.array(
        [run(stream, "furl-sx", size, seed, decay=decay).triangles[a] for seed in range(300)]
    )
    for number in (4, 5):
        in_bucket = bucket == number
        assert draws[:, in_bucket].mean() == pytest.approx(mean[in_bucket].mean(), rel=0.035)
        assert ((draws - mean)[:, in_bucket] ** 2).mean() == pytest.approx(
            variance[in_bucket].mean(), rel=0.035
        )
