"""One set of checks, run over every method."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import furl.budget
from furl import Estimator, InputError
from furl.methods import METHODS, Counting
from tests.furl.sampling import paper
from tests.support import FIXTURES, social, stream_of, weighted_triangles

GRAPH = social(120, 8)


def make(method, buffer_size=150, **options):
    if method == "mascot":
        return Estimator(method, probability=min(1, buffer_size / 900), seed=options.get("seed", 0))
    return Estimator(method, buffer_size=buffer_size, **options)


def stream_for(method):
    """Numbered by first appearance, as the estimator numbers them, so that both hash alike."""
    stream = stream_of(GRAPH, 0 if METHODS[method].counting is Counting.SIMPLE else 1500)
    return pd.factorize(stream.ravel())[0].reshape(-1, 2)


def by_node(estimates, values="triangles"):
    return dict(zip(map(int, estimates.nodes), getattr(estimates, values), strict=True))


def counts(estimator, stream):
    estimator.update(stream)
    return estimator.query().triangles


@pytest.fixture(params=[furl.budget.MIN_BATCH_EDGES, 37])
def batch_floor(request, monkeypatch):
    """Both one batch for the whole stream, and many."""
    monkeypatch.setattr(furl.budget, "MIN_BATCH_EDGES", request.param)


@pytest.mark.usefixtures("batch_floor")
@pytest.mark.parametrize("bucket", [None, 1, 23])
@pytest.mark.parametrize(
    ("method", "transcription", "delta"),
    [
        ("furl-s", paper.FurlS, 0),
        ("furl-sx", paper.FurlS, 0.7),
        ("furl-mb", paper.FurlMB, 0),
        ("furl-mxb", paper.FurlMB, 0.7),
        ("furl-mw", paper.FurlMW, 0),
        ("furl-mxw", paper.FurlMW, 0.7),
    ],
)
def test_matches_the_paper_at_any_time(method, transcription, delta, bucket):
    stream, size = stream_for(method), 300
    estimator = make(method, size, decay=0.7, bucket_size=bucket, seed=5)
    slow = transcription(size, 5, delta, bucket)
    # The cuts fall on both sides of the overflow and of a bucket's end.
    for part in np.split(stream, [10, size, size + 1, size + 2, size + 24, 2 * size + 1, 700]):
        estimator.update(part)
        estimates = estimator.query()
        assert by_node(estimates) == pytest.approx(slow.run(part.tolist()).query(), abs=1e-7)
        assert estimates.exact == slow.exact
    assert not slow.exact
    assert estimates.triangles.sum() > 0


@pytest.mark.usefixtures("batch_floor")
@pytest.mark.parametrize("method", ["mascot", "auto"])
def test_the_other_samplers_match_their_transcriptions(method):
    stream = stream_for(method)
    if method == "mascot":
        estimator, slow = Estimator(method, probability=0.3, seed=2), paper.Mascot(0.3, 2)
    else:
        estimator, slow = (
            make(method, 200, waiting_room=0.25, seed=2),
            paper.WaitingRoom(200, 50, 2),
        )
    estimator.update(stream)
    assert by_node(estimator.query(), "unbiased") == pytest.approx(
        slow.run(stream.tolist()).query()
    )


@pytest.mark.usefixtures("batch_floor")
@pytest.mark.parametrize("method", METHODS)
def test_is_exact_when_everything_fits(method):
    stream = stream_for(method)
    truth = nx.triangles(nx.Graph(stream.tolist()))
    if METHODS[method].counting is Counting.WEIGHTED:
        truth = dict(enumerate(weighted_triangles(stream)))
    estimator = make(method, 900 if method == "mascot" else GRAPH.number_of_edges())
    estimator.update(stream)
    assert estimator.query().exact
    assert by_node(estimator.query()) == truth


@pytest.mark.parametrize(
    ("method", "count"), [("furl-mb", 1), ("furl-mxb", 1), ("furl-mw", 6), ("furl-mxw", 6)]
)
def test_the_papers_example_of_repeats(method, count):
    a, b, c = ("x", "y"), ("y", "z"), ("z", "x")
    assert counts(make(method), [a, a, a[::-1], b, b, c]).tolist() == [count] * 3


@pytest.mark.usefixtures("batch_floor")
@pytest.mark.parametrize("method", METHODS)
def test_batches_queries_and_saving_change_no_bit(method, tmp_path):
    stream, estimator = stream_for(method), make(method)
    for part in np.split(stream, [0, 1, 2, 149, 400, 401]):
        estimator.update(part)
        estimator.query()
        estimator.save(tmp_path / "state")
        estimator = Estimator.load(tmp_path / "state")
    assert np.array_equal(estimator.query().triangles, counts(make(method), stream))


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_chooses_the_sample(method):
    one, other = (counts(make(method, seed=seed), stream_for(method)) for seed in (1, 2))
    assert not np.array_equal(one, other)


@pytest.mark.usefixtures("batch_floor")
@pytest.mark.parametrize("bucket", [1, 7, None])
def test_a_weight_is_that_many_repeats(bucket):
    stream = stream_for("furl-mxw")[:1200]
    weights = np.random.default_rng(0).choice([1, 1, 2, 40], len(stream))
    weighted = make("furl-mxw", bucket_size=bucket, decay=0.9)
    weighted.update(np.column_stack([stream, weights]), weight=3)
    spelt_out = counts(
        make("furl-mxw", bucket_size=bucket, decay=0.9), stream.repeat(weights, axis=0)
    )
    assert weighted.query().triangles == pytest.approx(spelt_out)


def test_counts_pass_32_bits():
    estimator = make("furl-mw")
    estimator.update(
        [("a", "b", 100_000), ("b", "c", 100_000), ("a", "c", 4_000), ("a", "d", 0)], weight=3
    )
    assert estimator.query().triangles.tolist() == [4e13] * 3


def test_self_loops_take_no_time():
    stream = stream_for("furl-sx")
    with_loops = np.insert(stream, np.arange(0, len(stream), 3), [7000, 7000], axis=0)
    assert np.array_equal(counts(make("furl-sx"), with_loops), counts(make("furl-sx"), stream))


@pytest.mark.parametrize(
    ("method", "least"), [("furl-s", 2), ("auto", 2), ("furl-mw", 3), ("furl-mxb", 4)]
)
def test_a_buffer_too_small_for_the_formula_is_refused(method, least):
    with pytest.raises(InputError, match=f"at least {least}"):
        make(method, least - 1)
    assert np.isfinite(counts(make(method, least), stream_for(method))).all()


def test_a_batch_with_a_bad_row_changes_nothing():
    estimator = make("furl-s")
    with pytest.raises(InputError, match="row 2"):
        estimator.update([("a", "b"), ("c", None)])
    assert estimator.query().nodes == []


@pytest.mark.parametrize("method", ["auto", "furl-mxb", "furl-mxw", "mascot"])
def test_a_version_1_file_goes_on_as_it_would_have(method):
    stream = pd.read_csv(FIXTURES / "stream.csv", dtype=str)
    restored = Estimator.load(FIXTURES / f"estimator-v1-{method}.npz")
    assert counts(restored, stream[150:]) == pytest.approx(counts(make(method, 60), stream))


@pytest.mark.parametrize("waiting", [199, 200, 201, 650])
@pytest.mark.parametrize("method", METHODS)
def test_a_file_saved_under_a_longer_batch_goes_on(method, waiting, tmp_path, monkeypatch):
    """Its waiting edges nearly fill today's batch of 200, just fill it, or fill several."""
    stream, earlier = stream_for(method), make(method)
    earlier.update(stream[:waiting])
    earlier.save(tmp_path / "state")
    monkeypatch.setattr(furl.budget, "MIN_BATCH_EDGES", 200)
    restored, unbroken = Estimator.load(tmp_path / "state"), make(method)
    assert np.array_equal(restored.query().triangles, counts(unbroken, stream[:waiting]))
    for part in np.split(stream[waiting:], [1]):
        assert np.array_equal(counts(restored, part), counts(unbroken, part))


def test_a_damaged_file_is_refused(tmp_path):
    data = bytearray((FIXTURES / "estimator-v1-auto.npz").read_bytes())
    for damaged in (data[:-40], data[:200] + bytes(20) + data[220:], b"", b"a,b\n"):
        (tmp_path / "state").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            Estimator.load(tmp_path / "state")
