"""Merge what is seen in neighbouring windows, at several lengths or at linked nodes.

What one window shows is a *view*: already a finding of the kind episode, whose span is the window.
"""

from dataclasses import replace
from typing import Any

from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE
from analysis.findings.matching import FindingIndex, same_story, strength
from analysis.windows.graphs import WindowGraphs
from furl.graph.rows import Span
from furl.runtime.arrays import names_at


def window_view(
    batch: WindowGraphs,
    shape: str,
    copies: list[int],
    *,
    main_count: int,
    score: float,
    **figures: Any,
) -> Finding:
    """Make a view from its nodes' copies in one window. The first ``main_count`` are main.

    Its figures also get the window's ``length``, and its range of ``rows`` in the sorted stream.
    It has no description until it has been merged.
    """
    windows = batch.windows
    index = int(batch.window_of(copies[0]))
    start = int(windows.numbers[index]) * (windows.length // 2)
    names = names_at(batch.graph.names, copies)
    window = {"length": windows.length, "rows": windows.ranges[index].tolist()}
    return Finding(
        kind=EPISODE,
        nodes=names[:main_count],
        others=names[main_count:],
        ids=batch.nodes[copies].tolist(),
        score=score,
        description="",
        figures={"shape": shape, **window, **figures},
        span=Span(start, start + windows.length),
        basis="window",
    )


def span_of(view: Finding) -> Span:
    """Give a view's span, which it always has."""
    assert view.span is not None
    return view.span


def merge_views(views: list[Finding]) -> list[Finding]:
    """Merge the views that are the ``same_story`` into episodes, strongest first.

    Views are taken greedily, best first. The first of a story is its *lead*, and gives the episode
    its shape and its nodes. The others lengthen the span, so that a story can go on from window to
    window.
    """
    leads = FindingIndex()
    followers: dict[int, list[Finding]] = {}  # by the lead's handle, with the lead first

    def extend(handle: int, more: list[Finding]) -> None:
        """Add views to a lead's episode, and widen its span to cover them."""
        followers[handle] += more
        lead = leads.entries[handle]
        spans = [span_of(view) for view in (lead, *more)]
        span = Span(min(span.start for span in spans), max(span.end for span in spans))
        if span != lead.span:
            leads.entries[handle] = replace(lead, span=span)

    for view in sorted(views, key=_best_first):
        matches = [
            handle
            for handle in leads.holding(view.nodes)
            if same_story(leads.entries[handle], view)
        ]
        if not matches:
            followers[leads.add(view)] = [view]
            continue
        first, *later = matches
        extend(first, [view])
        for handle in later:  # this view may bridge the time between two parts of one story
            lead = leads.entries[first]
            other = followers[handle][0]
            if same_story(lead, other) or set(lead.nodes) == set(other.nodes):
                leads.remove(handle)
                extend(first, followers.pop(handle))
    episodes = [_episode_of(lead, followers[handle]) for handle, lead in leads.entries.items()]
    return sorted(episodes, key=lambda episode: -abs(episode.score))


def _best_first(view: Finding) -> tuple[float, int, int]:
    return -strength(view), view.figures["length"], span_of(view).start


def _episode_of(lead: Finding, views: list[Finding]) -> Finding:
    """Give the lead the top score of its views, and the rows of all those of its window length."""
    ranges = [
        view.figures["rows"] for view in views if view.figures["length"] == lead.figures["length"]
    ]
    rows = [min(start for start, _ in ranges), max(stop for _, stop in ranges)]
    score = max((view.score for view in views), key=abs)
    return replace(lead, score=score, figures=lead.figures | {"rows": rows})
