import numpy as np
import pytest

from analysis.detection.accusers import accusers_of, only_negative_to
from analysis.findings.finding import Finding
from analysis.findings.kinds import BURST, EPISODE
from analysis.windows.describing import _without_twins
from furl.edges.rows import Rows, Span


def ratings(triples):
    table = np.array(triples)
    return Rows(np.arange(len(table)), table[:, :2].astype(np.uint32), value=table[:, 2] * 1.0)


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
