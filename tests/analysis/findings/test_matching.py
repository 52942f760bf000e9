"""The one rule for a story, the one for the better view, and the one for a finding's records."""

import json
from dataclasses import replace

import numpy as np
import pytest

from analysis.findings.finding import Finding
from analysis.findings.kinds import EPISODE
from analysis.findings.matching import FindingIndex, covers, outranks, same_story
from analysis.pipeline import kinds
from analysis.watch.output.alerts import alert_of, finding_of
from furl.graph.rows import SECOND, Rows, Span


def finding(shape, nodes, others=(), score=5.0, span=None, basis="graph"):
    return Finding(
        kind=EPISODE if span else kinds()[shape],
        nodes=[f"n{node}" for node in nodes],
        others=[f"n{node}" for node in others],
        ids=[*nodes, *others],
        score=score,
        description="Seen.",
        figures={"shape": shape},
        span=span,
        basis="window" if span else basis,
    )


@pytest.mark.parametrize("size", [6, 11, 40])
@pytest.mark.parametrize("larger", [0, 100])
def test_main_nodes_must_share_half_of_the_smaller_set(size, larger):
    lead = finding("group", range(size + larger))
    for shared in range(size + 1):
        other = finding("group", [*range(shared), *range(1000, 1000 + size - shared)])
        assert same_story(lead, other) == same_story(other, lead) == (2 * shared >= size)


def test_a_near_star_is_a_story_of_its_own():
    group, star = finding("group", range(8)), finding("green", [0])
    assert same_story(group, finding("red", [0]))
    assert not same_story(group, star)
    assert not same_story(star, finding("red", [0]))
    assert same_story(star, star)


def test_a_periphery_counts_for_its_nodes_but_not_for_a_core_that_forms_in_it():
    group = finding("group", range(6), others=range(10, 30))
    assert same_story(group, finding("red", [10]))
    assert not same_story(group, finding("group", range(10, 20)))


def test_a_near_clique_does_not_stand_for_a_burst_of_mostly_other_nodes():
    day = Span(0, 10)
    group = finding("group", range(6), span=day)
    assert same_story(group, finding("burst", range(12), span=day))
    assert not same_story(group, finding("burst", range(13), span=day))


def test_only_windows_are_kept_apart_by_time():
    early, late = (finding("group", range(6), span=Span(t, t + 10)) for t in (0, 11))
    assert not same_story(early, late)
    assert same_story(early, replace(late, span=Span(10, 20)))
    assert same_story(early, replace(late, basis="journal"))
    assert same_story(early, finding("group", range(6)))


def test_a_red_node_does_not_silence_the_group_that_it_grows_into():
    red, group = finding("red", [0], score=50), finding("group", range(8))
    assert covers(group, red)
    assert not covers(red, group)
    assert outranks(group, red)
    assert FindingIndex([red, group]).first_covering(group) == 1


def test_a_small_burst_is_news_if_any_of_its_nodes_is():
    burst = finding("burst", range(4), span=Span(0, 10))
    assert not covers(finding("red", [0]), burst)
    assert covers(finding("group", range(5)), burst)


def test_the_better_view():
    day = Span(0, 10)
    group = finding("group", range(8), score=4, span=day)
    assert outranks(group, finding("burst", range(9), score=7.9, span=day))
    assert outranks(finding("burst", range(9), score=8.1, span=day), group)
    whole, fading = (finding("group", range(size), basis="journal") for size in (30, 20))
    assert outranks(whole, replace(fading, score=9))
    assert outranks(group, whole)
    assert outranks(finding("group", range(8)), group)
    assert outranks(finding("red", [0]), finding("red", [0], score=9, basis="sample"))
    assert not outranks(group, group)


def test_a_findings_own_records():
    ends = np.array([[0, 1], [0, 5], [5, 6], [0, 9], [5, 9], [8, 9], [1, 2]], np.uint32)
    rows = Rows(np.arange(len(ends)), ends, np.arange(len(ends)))
    assert finding("group", range(5), [5, 6]).own_records(rows).number.tolist() == [0, 1, 2, 6]
    assert finding("red", [0]).own_records(rows).number.tolist() == [0, 1, 3]
    early = finding("group", range(5), [5, 6], span=Span(1, 5))
    assert early.own_records(rows).number.tolist() == [1, 2]


@pytest.mark.parametrize(
    "span",
    [Span(1_700_000_000_000_001, 1_700_000_900 * SECOND), Span(1_500_000, 7 * SECOND, "step")],
)
def test_a_finding_survives_the_disk_and_an_alert(span):
    episode = finding("group", range(6), [7, 8], span=span)
    assert Finding.from_json(json.loads(json.dumps(episode.to_json())), kinds()) == episode
    read = finding_of(
        json.loads(
            json.dumps(alert_of(episode, number=1, position=9, group_number=1, earlier=None))
        )
    )
    assert (read.key, read.others, read.span.end) == (episode.key, episode.others, span.end)
