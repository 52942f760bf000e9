"""Merge what is seen in neighbouring windows, at several lengths or at linked nodes.

What one window shows is a *view*: already a finding of the kind episode, whose span is the window.
"""

from dataclasses import replace
from typing import Any

from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE
from analysis.findings.matching import FindingIndex, same_story, strength
from analysis.windows.graphs import WindowGraphs
from furl.edges.rows import Span
from furl.runtime.arrays import names_at


def window_view(
    batch: WindowGraphs, shape: str, copies: list[int], main: int, score: float, **figures: Any
) -> Finding:
    """Make a view from its nodes' copies in one window, of which the first ``main`` are main.

    Its figures also get the window's ``length``, and its range of ``rows`` in the sorted stream.
    It has no description until it has been merged.
    """
    windows = batch.windows
    place = int(batch.window_of(copies[0]))
    start = int(windows.numbers[place]) * (windows.length // 2)
    names = names_at(batch.graph.names, copies)
    window = {"length": windows.length, "rows": windows.ranges[place].tolist()}
    return Finding(
        kind=EPISODE,
        nodes=names[:main],
        others=names[main:],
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


def merged(views: list[Finding]) -> list[Finding]:
    """Make one episode of each story's views, strongest first.

    The best view leads: the episode has its shape and its nodes. The others lengthen the span, so
    that a story can go on from window to window.
    """
    leads = FindingIndex()
    followers: dict[int, list[Finding]] = {}  # by the lead's handle, with the lead first

    def join(handle: int, more: list[Finding]) -> None:
        followers[handle] += more
        lead = leads.entries[handle]
        spans = [span_of(view) for view in (lead, *more)]
        span = Span(min(span.start for span in spans), max(span.end for span in spans))
        if span != lead.span:
            leads.entries[handle] = replace(lead, span=span)

    for view in sorted(views, key=_best_first):
        stories = [
            handle
            for handle in leads.holding(view.nodes)
            if same_story(leads.entries[handle], view)
        ]
        if not stories:
            followers[leads.add(view)] = [view]
            continue
        first, *later = stories
        join(first, [view])
        for handle in later:  # this view may bridge the time between two parts of one story
            lead, other = leads.entries[first], followers[handle][0]
            if same_story(lead, other) or set(lead.nodes) == set(other.nodes):
                leads.remove(handle)
                join(first, followers.pop(handle))
    episodes = [_episode(lead, followers[handle]) for handle, lead in leads.entries.items()]
    return sorted(episodes, key=lambda episode: -abs(episode.score))


def _best_first(view: Finding) -> tuple[float, int, int]:
    return -strength(view), view.figures["length"], span_of(view).start


def _episode(lead: Finding, views: list[Finding]) -> Finding:
    """Give the lead the top score of its views, and the rows of all those of its own length."""
    ranges = [
        view.figures["rows"] for view in views if view.figures["length"] == lead.figures["length"]
    ]
    rows = [min(start for start, _ in ranges), max(stop for _, stop in ranges)]
    score = max((view.score for view in views), key=abs)
    return replace(lead, score=score, figures=lead.figures | {"rows": rows})
