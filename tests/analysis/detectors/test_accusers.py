from itertools import permutations

import numpy as np
import pytest

from analysis.detectors.episodes.describing import _without_twins
from analysis.detectors.stories.accusers import accusers_of, only_negative_to, reputations_of
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, EPISODE
from furl.graph.rows import Rows, Span


def ratings(triples):
    table = np.array(triples)
    return Rows(np.arange(len(table)), table[:, :2].astype(np.uint32), value=table[:, 2] * 1.0)


def praising(camp):
    return [(u, v, 1) for u, v in permutations(camp, 2)]


def accusing(camp, targets):
    return [(u, v, -10) for u in camp for v in targets]


def set_aside(nodes, triples):
    rows = ratings(triples)
    return accusers_of(nodes, rows.among(nodes), reputations_of(nodes, [rows]))


@pytest.mark.parametrize(
    ("triples", "accusers"),
    [
        pytest.param(
            [(0, 1, 1), (2, 0, -1), (3, 0, -1), (3, 1, 1), (9, 1, -1)], {2, 9}, id="plain"
        ),
        pytest.param([(2, 0, -1), (3, 0, -1), (2, 1, -1), (0, 2, -1)], {2, 3}, id="answered"),
        pytest.param([(2, 0, -1), (3, 0, -1), (3, 2, 1)], {2, 3}, id="praised an accuser"),
        pytest.param([(2, 0, -1), (2, 1, 0), (3, 3, -1)], set(), id="neutral, or to itself"),
        pytest.param([(0, 1, -1), (1, 2, -1), (2, 3, -1), (3, 0, -1)], set(), id="all alike"),
    ],
)
def test_who_is_an_accuser(triples, accusers):
    assert accusers_of([0, 1, 2, 3], ratings(triples)) == accusers


@pytest.mark.parametrize("size", [2, 3, 5, 12])
def test_some_members_remain_and_none_of_them_only_accused_the_rest(size):
    for seed in range(50):
        random = np.random.default_rng(seed)
        ends = random.integers(size, size=(2 * size, 2))
        rows = ratings(np.column_stack([ends, random.choice([-1, -1, 1], len(ends))]))
        members = set(range(size)) - accusers_of(range(size), rows)
        assert members
        never_praised = only_negative_to(range(size), rows)
        assert only_negative_to(list(members), rows) & members & never_praised in (set(), members)


def test_episodes_that_are_one_story_without_their_accusers_are_one():
    def episode(nodes, score):
        return Finding(
            kind=EPISODE,
            nodes=list(nodes),
            ids=[],
            score=score,
            description="",
            figures={"shape": BURST},
            span=Span(0, 9),
            basis="window",
        )

    strong, twin, apart = episode("abcde", 9), episode("ab", 5), episode("xy", 4)
    assert _without_twins([strong, twin, apart], [False, True, False]) == [strong, apart]
    assert _without_twins([strong, twin, apart], [False, False, True]) == [strong, twin, apart]


def test_the_smaller_camp_of_a_feud_is_set_aside_if_outsiders_are_silent():
    ring, critics, ally, newcomer = range(8), (10, 11, 12), 13, 8
    triples = praising(ring) + praising(critics) + accusing(critics, ring)
    triples += accusing([*ring, newcomer], (10, 11, ally))
    triples += [(12, ally, 10), (ally, 0, 1), (0, newcomer, 1)]
    assert set_aside([*ring, newcomer, *critics, ally], triples) == {*critics, ally}


@pytest.mark.parametrize("critic_count", [3, 4, 6])
def test_in_a_feud_the_camp_that_outsiders_trust_is_set_aside_whatever_its_size(critic_count):
    ring, critics = range(4), range(10, 10 + critic_count)
    triples = praising(ring) + praising(critics) + accusing(critics, ring) + accusing(ring, critics)
    triples += [(99, critic, 1) for critic in critics] + accusing([99], ring)
    triples += [(outsider, 0, 1) for outsider in range(50, 90)]  # one member built up a name first
    assert set_aside([*ring, *critics], triples) == set(critics)


def test_a_ring_is_not_set_aside_for_being_better_known_than_its_critics():
    ring, critics = range(8), (10, 11, 12)
    triples = praising(ring) + praising(critics) + accusing(critics, ring) + accusing(ring, critics)
    triples += [(99, member, 1) for member in ring]
    assert set_aside([*ring, *critics], triples).isdisjoint(ring)


def test_a_ring_that_answers_many_lone_critics_is_no_camp_of_accusers():
    ring, critics = range(4), range(10, 19)
    triples = praising(ring) + accusing(critics, ring) + accusing(ring, critics) + [(0, 1, -1)]
    assert set_aside([*ring, *critics], triples) == set(critics)


def test_a_mobs_targets_are_set_aside_only_if_outsiders_vouch_for_them():
    mob, targets = range(8), (10, 11, 12)
    triples = praising(mob) + praising(targets) + accusing(mob, targets)
    assert set_aside([*mob, *targets], triples) == set()
    triples += [(99, target, 1) for target in targets] + accusing([99], mob)
    assert set_aside([*mob, *targets], triples) == set(targets)
