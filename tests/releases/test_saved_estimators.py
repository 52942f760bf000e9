"""An estimator that a release saved goes on today as it would have in that release."""

from dataclasses import dataclass

import numpy as np
import pytest

from furl import Estimator
from tests.releases.history import cases
from tests.releases.streams import distinct_edges, random_edges

pytestmark = pytest.mark.services

# Before anything, around the overflow of a buffer of 1,000, and around the first batch's end.
SHORT_STOPS = (0, 999, 1001, 65_535, 65_536, 80_000)
# With a buffer of 200,000, release 1.0 ends batches at 262,144 and 462,144 edges, and 1.1 takes
# 100,000 at a time. So what 1.0 saves at the second stop just fills one of those.
LONG_STOPS = (250_000, 362_144, 460_000)


@dataclass(frozen=True)
class Case:
    method: str
    settings: dict
    stops: tuple[int, ...]
    needs: tuple[str, ...] = ()


CASES = {
    "auto": Case("auto", {"buffer_size": 1000, "waiting_room": 0.3}, SHORT_STOPS),
    "furl-s": Case("furl-s", {"buffer_size": 1000, "seed": 7}, SHORT_STOPS),
    "furl-sx": Case("furl-sx", {"buffer_size": 1000, "bucket_size": 300}, SHORT_STOPS),
    "furl-mb": Case("furl-mb", {"buffer_size": 30_000}, SHORT_STOPS),
    "furl-mxb": Case("furl-mxb", {"buffer_size": 30_000, "decay": 0.7}, SHORT_STOPS),
    "furl-mw": Case("furl-mw", {"buffer_size": 1000}, SHORT_STOPS),
    "auto-long": Case("auto", {"buffer_size": 200_000}, LONG_STOPS),
    "furl-sx-long-exact": Case("furl-sx", {"buffer_size": 1_000_000}, LONG_STOPS),
    "furl-mxb-long": Case("furl-mxb", {"buffer_size": 200_000}, LONG_STOPS),
    "furl-mxw-long": Case("furl-mxw", {"buffer_size": 200_000}, LONG_STOPS),
    "mascot-long": Case("mascot", {"probability": 0.6}, LONG_STOPS),
}


def stream_for(case):
    """Return edges that go on past the last stop, with repeats and weights if the method can."""
    length = case.stops[-1] + 40_000
    edges = random_edges(2 * length, nodes=length // 25)
    if not case.method.startswith("furl-m"):
        return distinct_edges(edges)[:length]
    edges = edges[edges[:, 0] != edges[:, 1]][:length]
    if case.method.endswith("w"):
        return np.column_stack([edges, np.random.default_rng(0).choice([1, 1, 1, 5], length)])
    return edges


def assert_estimates(estimator, released):
    """Batches may end elsewhere than they did, so sums may differ in their last bits."""
    today = estimator.query()
    assert today.nodes == released["nodes"]
    assert today.exact == released["exact"]
    assert today.edges_seen == released["edges_seen"]
    np.testing.assert_allclose(today.triangles, released["triangles"], rtol=1e-9)
    np.testing.assert_allclose(today.unbiased, released["unbiased"], rtol=1e-9)


@pytest.mark.parametrize(("release", "name"), cases(CASES))
def test_an_estimator_goes_on(release, name, code_of, tmp_path):
    case = CASES[name]
    stream = stream_for(case)
    weight = 3 if stream.shape[1] == 3 else None
    released = code_of(release).call(
        "save_estimators", case.method, case.settings, stream, case.stops, tmp_path
    )
    assert released[len(stream)]["triangles"].sum() > 0
    for stop in case.stops:
        estimator = Estimator.load(tmp_path / f"{stop}.npz")
        assert_estimates(estimator, released[stop])
        estimator.update(stream[stop : stop + 10], weight)
        estimator.save(tmp_path / "today.npz")
        estimator = Estimator.load(tmp_path / "today.npz")
        estimator.update(stream[stop + 10 :], weight)
        assert_estimates(estimator, released[len(stream)])
