"""A watch's episodes and their records, which outlast the journal and the nodes' ids."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from analysis.detectors.episodes.describing import MAX_EPISODES
from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE, GROUP
from analysis.findings.matching import FindingIndex, outranks
from analysis.pipeline import kinds
from furl.graph.rows import Span
from furl.runtime.jit import Array

# In all the episodes together. It bounds the archive where episodes are large.
_MAX_NAMES = 100_000


class ArchivedRecord(NamedTuple):
    """A record by its ends' names. ``cells`` are its other columns, joined as in ``PackedRows``."""

    number: int  # its place in the stream
    source: str
    target: str
    time: int
    value: float
    cells: str
    row: int | None = None  # as in ``Rows``, if it may differ from ``number``


@dataclass(frozen=True)
class Archive:
    """What windows showed, and what was confirmed in the journal before it rolled on.

    Both are kept as episodes, oldest first, and with no ids. ``records`` are their own, in the
    stream's order.
    """

    episodes: list[Finding] = field(default_factory=list)
    records: list[ArchivedRecord] = field(default_factory=list)

    @classmethod
    def restored(cls, stored: Array) -> "Archive":
        """Read what ``stored`` gave."""
        episodes, records = json.loads(stored.tobytes())
        return cls(
            [_restored_episode(episode) for episode in episodes],
            [ArchivedRecord(*record) for record in records],
        )

    def stored(self) -> Array:
        """Give it as bytes, for a checkpoint."""
        episodes = [_stored_episode(episode) for episode in self.episodes]
        return np.frombuffer(json.dumps([episodes, self.records]).encode(), np.uint8)

    def without(self, shapes: Collection[str], unless_among: Iterable[Finding] = ()) -> "Archive":
        """Drop the journal's episodes of some shapes, but none with a given finding's members."""
        members = {frozenset(finding.members) for finding in unless_among}
        kept = [
            episode
            for episode in self.episodes
            if episode.basis != "journal"
            or episode.shape not in shapes
            or frozenset(episode.members) in members
        ]
        return replace(self, episodes=kept)

    def without_windows(self) -> "Archive":
        """Drop what the windows showed."""
        return replace(self, episodes=[one for one in self.episodes if one.basis != "window"])

    def adding(self, findings: Iterable[Finding], zone: str = "") -> "Archive":
        """Add those of some windows' or the journal's findings that are news or better views.

        When the archive is full, the weakest of the older half goes.
        """
        new_episodes = [_as_episode(finding, zone) for finding in findings]
        if not new_episodes:
            return self
        index = FindingIndex(self.episodes)
        for episode in new_episodes:
            _file(episode, index)
        while index.exceeds(MAX_EPISODES, _MAX_NAMES):
            older = list(index.entries)[: (len(index.entries) + 1) // 2]
            index.remove(min(older, key=lambda handle: abs(index.entries[handle].score)))
        return replace(self, episodes=list(index.entries.values()))


def _file(episode: Finding, index: FindingIndex) -> None:
    """Enter an episode in place of the lesser views of its story, whose key it takes over."""
    handle = index.first_covering(episode)
    if handle is not None:
        if not _is_better(episode, index.entries[handle]):
            return
        episode = replace(episode, lasting_key=index.remove(handle).key)
    for handle in index.covered_by(episode):
        if outranks(episode, index.entries[handle]):
            index.remove(handle)
    index.add(episode)


def _is_better(episode: Finding, known: Finding) -> bool:
    """Of two views of the same nodes, prefer one with a story: not every analysis has records."""
    stories = episode.figures.get("has_story"), known.figures.get("has_story")
    if set(stories) == {True, False} and episode.members.keys() == known.members.keys():
        return bool(stories[0])
    return outranks(episode, known)


def _as_episode(finding: Finding, zone: str) -> Finding:
    """Keep a finding as an episode of its span.

    A group keeps its key, and so any verdict that it had while the journal was whole.
    """
    assert finding.span is not None
    story = finding.story
    figures: dict[str, Any] = {"shape": finding.shape}
    if finding.kind not in (GROUP, EPISODE) and not finding.kind.is_flag:
        figures["own"] = finding.figures  # so that it can be shown as what it is
        figures["direction"] = finding.figures.get("direction")
    if finding.basis == "journal":
        figures |= {"has_story": bool(story), "exact_for": vars(finding.span)}
        story = f"{story} {_exact_for(finding.span, zone)}".strip()
    return Finding(
        kind=EPISODE,
        nodes=finding.nodes,
        others=finding.others,
        ids=[],
        score=finding.score,
        description=finding.description,
        story=story,
        figures=figures,
        span=finding.span,
        basis=finding.basis,
        lasting_key=f"{EPISODE.name}:{finding.key}" if finding.kind.is_flag else finding.key,
    )


def as_shown(episode: Finding) -> Finding:
    """Give an episode back its own kind, if that has a picture and roles of its own, as a ring."""
    if "own" not in episode.figures:
        return episode
    return replace(episode, kind=kinds()[episode.shape], figures=episode.figures["own"])


def _exact_for(span: Span, zone: str) -> str:
    return f"Exact for {span.in_words(zone)}."


def _stored_episode(episode: Finding) -> dict[str, Any]:
    return {
        "kind": episode.shape,
        "nodes": episode.nodes,
        "periphery": episode.others,
        "span": vars(episode.span),
        "score": episode.score,
        "reason": episode.description,
        "story": episode.story,
        "figures": episode.figures,
        "key": episode.key,
        "windowed": episode.basis == "window",
    }


def _restored_episode(stored: dict[str, Any]) -> Finding:
    return Finding(
        kind=EPISODE,
        nodes=stored["nodes"],
        others=stored["periphery"],
        ids=[],
        score=stored["score"],
        description=stored["reason"],
        story=stored.get("story", ""),
        figures=stored.get("figures", {"shape": stored["kind"]}),
        span=Span(**stored["span"]),
        basis="window" if stored["windowed"] else "journal",
        lasting_key=stored["key"],
    )
