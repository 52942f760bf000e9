"""Hysteresis: a finding appears at the threshold, but goes only once it is well under it.

Scores are measured against the rest of the graph, so each week's records move them all a little.
Without this, the cases near the threshold would come and go with none of their own records changed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from analysis.findings.finding import Finding
from analysis.findings.matching import FindingIndex, same_story

_WHY = "Its score has dipped under the threshold. It stays, as the previous run showed it."


def holding(
    findings: Sequence[Finding],
    earlier: Iterable[Finding],
    threshold: float,
    key: Callable[[str], str],
) -> list[Finding]:
    """Hold up to the threshold the best view of each ``earlier`` finding that is now under it.

    All are of one kind, and come strongest first. ``key`` gives what a name's spellings share.
    """
    index, held = FindingIndex(findings), list(findings)
    spelling = {key(name): name for finding in findings for name in finding.nodes}
    for old in earlier:
        old = replace(old, nodes=[spelling.get(key(name), name) for name in old.nodes])
        places = (at for at in index.holding(old.nodes) if same_story(findings[at], old))
        place = next(places, None)
        if place is not None and held[place].standing < threshold:
            story = f"{held[place].story} {_WHY}".lstrip()
            held[place] = replace(held[place], held_at=threshold, story=story)
    return held
