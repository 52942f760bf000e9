"""Put an episode's links and triangles into words."""

import math

import numpy as np

from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, GROUP
from analysis.findings.reasons import against_norm
from analysis.windows.bursts import Jump
from analysis.windows.ordering import distinct_links, link_keys, times_of
from furl.runtime.jit import Array
from furl.wording import Clock, counted, listed, quoted


def episode_reason(
    episode: Finding,
    rows: Array,
    *,
    existed: Array,
    clock: Clock,
    directed: bool,
    whole_history: bool,
) -> str:
    """Describe an episode from its timed rows.

    ``existed`` marks the rows whose link has an earlier record. Without the ``whole_history``,
    others may have one too. Unless records are ``directed``, nothing is said of who sent them.
    """
    is_main = np.isin(rows[:, :2], episode.main_ids)
    chosen = is_main.all(axis=1) if episode.is_collective else is_main.any(axis=1)
    links = _count_links(rows[chosen])
    # A periphery may go on for longer, but the sentence is about the main nodes' own links.
    lasted = clock.lasted(*times_of(rows[chosen] if links else rows)[[0, -1]].tolist())
    size = len(episode.nodes)
    if episode.is_collective:
        reason = (
            f"{size:,} nodes made {links:,} of their {math.comb(size, 2):,} possible links"
            f" in {lasted}"
        )
    else:
        verb, directions = _verb_and_directions(rows[chosen], is_main[chosen], directed)
        names = listed([quoted(name) for name in episode.nodes])
        reason = (
            f"{'Nodes' if size > 1 else 'Node'} {names} {verb} {counted(links, 'link')}"
            f"{directions} in {lasted}"
        )
    reason += _old_links_clause(links, _count_links(rows[chosen & existed]), whole_history)
    sentences = [
        f"{reason}.",
        _periphery_sentence(episode, rows, is_main, directed),
        _triangles_sentence(episode, clock),
    ]
    return " ".join(filter(None, sentences))


def _count_links(rows: Array) -> int:
    return len(distinct_links(link_keys(rows)))


def _verb_and_directions(rows: Array, is_subject: Array, directed: bool) -> tuple[str, str]:
    """Choose the verb for some nodes' links, and count them by direction if that varies.

    ``is_subject`` marks the ends of ``rows`` that are among those nodes.
    """
    if not directed:
        return "had", ""
    keys, (from_subject, to_subject) = link_keys(rows), is_subject.T
    sent = set(keys[from_subject & ~to_subject].tolist())
    received = set(keys[to_subject & ~from_subject].tolist())
    between = set(keys[from_subject & to_subject].tolist())
    if not received:
        return "made", ""
    if not (sent or between):
        return "received", ""
    directions = {
        "out": sent - received,
        "in": received - sent,
        "both ways": sent & received,
        "between them": between,
    }
    counts = [f"{len(links):,} {words}" for words, links in directions.items() if links]
    return "had", f" ({', '.join(counts)})"


def _old_links_clause(links: int, old: int, whole_history: bool) -> str:
    if old:
        return (
            f"; {old:,} existed before" if whole_history else f"; at least {old:,} existed before"
        )
    if not (links and whole_history):
        return ""
    return "; none of those links existed before" if links > 1 else "; that link was new"


def _periphery_sentence(episode: Finding, rows: Array, is_main: Array, directed: bool) -> str:
    """Count the links between the periphery and the main nodes, but not those within it."""
    in_periphery = np.isin(rows[:, :2], episode.other_ids)
    across = in_periphery.any(axis=1) & is_main.any(axis=1)
    if not across.any():
        return ""
    periphery = f"A periphery of {len(episode.others):,}"
    core = "them" if len(episode.nodes) > 1 else "it"
    verb, directions = _verb_and_directions(rows[across], in_periphery[across], directed)
    links = counted(_count_links(rows[across]), "link")
    preposition = "from" if verb == "received" else "with"
    return f"{periphery} {verb} {links} {preposition} {core}{directions}."


def _triangles_sentence(episode: Finding, clock: Clock) -> str:
    """Compare the triangles in an episode's best window with its past, or with the norm."""
    figures = episode.figures
    window = clock.window(figures["length"])
    if episode.shape == GROUP.name:
        return ""
    if episode.shape != BURST:
        return (
            f"In a window of {window} it had {counted(figures['degree'], 'neighbour')} and"
            f" {against_norm(figures['triangles'], round(figures['expected']))}"
        )
    members = set(episode.main_ids)
    top = next(Jump(*jump) for jump in figures["jumps"].tolist() if jump[0] in members)
    earlier = f"at most {top.most_before:,}" if top.most_before else "none"
    if figures["past_is_estimated"]:
        earlier = f"by estimate {earlier}"
    if episode.others:  # after the sentence on the periphery, a pronoun would point to that
        who = f"Node {quoted(episode.nodes[episode.main_ids.index(top.node)])}"
    else:
        who = "One" if len(members) > 1 else "It"
    return (
        f"{who} had {counted(top.triangles, 'triangle')} in a window of {window}, and {earlier} in"
        " any before."
    )
