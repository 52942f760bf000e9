import weakref

import pytest

from analysis.estimates import calibration, counted_graph
from analysis.estimates.counted_graph import CountedGraph, plan_graph
from furl.exact.recount import recount
from furl.exact.signatures import signature_stats
from furl.options.counting import CountOptions
from furl.runtime.progress import silent
from tests.support import loaded, social, stream_of


@pytest.mark.parametrize(("buffer", "outlined_by"), [(50, calibration), (500, counted_graph)])
def test_the_outline_is_freed_before_the_recount(buffer, outlined_by, tmp_path, monkeypatch):
    graph = loaded(stream_of(social(400)), tmp_path)
    outlines, alive_at_recount = [], []

    def watched_outline(*arguments):
        stats = signature_stats(*arguments)
        outlines.append(weakref.ref(stats.missed.base))
        return stats

    def watched_recount(*arguments, **options):
        alive_at_recount.extend(stats() is not None for stats in outlines)
        return recount(*arguments, **options)

    monkeypatch.setattr(outlined_by, "signature_stats", watched_outline)
    monkeypatch.setattr(calibration, "recount", watched_recount)
    options = CountOptions(buffer=buffer)
    CountedGraph.of(graph, options, plan_graph(graph, options), silent)
    assert alive_at_recount == [False]
