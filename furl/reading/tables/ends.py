"""Which two columns are an edge's ends: those with one kind of name, many values, and shared ones.

Every pair gets points for each piece of evidence. The best wins if it is clearly ahead.
"""

import math
from collections.abc import Sequence
from itertools import combinations, permutations, starmap
from typing import NamedTuple

from furl.reading.tables.headings import direction, is_attribute, names_nodes, words_of
from furl.reading.tables.profiles import Profile

_NAME_KINDS = ("number", "address", "text")
_SPARSEST_INDEX = 10  # rows of the original table for each that a filter left
_INDEX = {"unnamed", "index", "0"}
# The winner is this far ahead of any pair that gives another graph. Those nearer are offered.
_CLEAR_LEAD = 1.5
_SHARED = 3.0  # at most, for names that the two columns share
_FEW = 3.0  # at most, against a pair with fewer values than other columns; again, for a category
_BY_DIRECTION = (0.0, 1.5, 3.0, 5.0, 6.5)
# A column with this much against it is no end, unless the header or shared names say that it is.
_UNLIKELY = -3.0


class Ends(NamedTuple):
    """Two columns, and their points."""

    source: Profile
    target: Profile
    points: float


def likely_ends(columns: Sequence[Profile], given: int) -> list[Ends]:
    """The one clear pair, the several that could be it, or none. ``given`` is a known end or -1."""
    named = [column for column in columns if column.kind in _NAME_KINDS or column.place == given]
    headed = any(column.heading for column in columns)
    amounts = [column for column in columns if column.kind == "amount"]
    if len(amounts) > 1 and (
        pair := [
            own for own in permutations(amounts, 2) if direction(own[0].heading, own[1].heading) > 2
        ]
    ):
        named = sorted({*named, *pair[0]}, key=lambda column: column.place)  # ids such as 1,003
    if len(columns) == 2 or (len(named) < 2 and not headed):
        dated = [column.kind for column in columns[:2]].count("date") == 1
        return [] if dated or len(columns) < 2 else [Ends(*_in_order(*columns[:2]), 0)]
    if len(named) > 2 and named[0].counts_rows and headed and words_of(named[0].heading) <= _INDEX:
        del named[0]  # as pandas and R write it
    table = _Table(named, headed)
    pairs = [
        Ends(left, right, points)
        for left, right in starmap(_in_order, combinations(named, 2))
        if given in (-1, left.place, right.place)
        and (points := table.points(left, right)) is not None
    ]
    if not pairs:
        return []
    best, *others = sorted(pairs, key=lambda pair: -pair.points)
    near = [pair for pair in others if pair.points > best.points - _CLEAR_LEAD]
    return [best, *(pair for pair in near if _graph(pair) != _graph(best))]


class _Table:
    """The columns that hold names, and what each pair of them is measured against."""

    def __init__(self, named: list[Profile], headed: bool) -> None:
        self.named, self.headed = named, headed
        self.own = {column: _own_points(column) for column in named}
        if len(named) > 1 and named[0].is_grouped and not is_attribute(named[1].heading):
            # In a file that is sorted by source, the first rows have few sources and rising
            # targets.
            self.own[named[1]] = max(self.own[named[1]], -_FEW * named[1].holds_unix_times)
        likely = [column for column in named if self.own[column] > _UNLIKELY]
        self.usual = set(likely[:2] if headed and len(likely) > 1 else named[:2])
        # Numbers further along may be counts or sizes, which have many values too.
        telling = [
            c for c in likely if c.kind != "number" or c in self.usual or names_nodes(c.heading)
        ]
        for pair in combinations(likely, 2) if headed else ():
            telling += pair * (_sharing(*pair) > 0.5 and not _is_a_span(*pair))
        self.most_values = max((column.variety for column in telling), default=1)

    def points(self, left: Profile, right: Profile) -> float | None:
        """None, if the two cannot be the ends."""
        usual, span = {left, right} == self.usual, _is_a_span(left, right)
        said = 0 if span else direction(left.heading, right.heading)
        shared = _sharing(left, right) * (usual or said > 0 or _has_many_values(left, right))
        vouched = said or (usual and not any(is_attribute(c.heading) for c in (left, right)))
        if min(self.own[left], self.own[right]) <= _UNLIKELY and not (vouched or shared):
            return None
        if (
            self.headed
            and not (said or shared)
            and right.is_category(right.variety)
            and not names_nodes(right.heading)
        ):
            return None
        if _are_copies(left, right) and not (
            said > 2 or (usual and not self.headed and not left.counts_rows)
        ):
            return None

        points = self.own[left] + self.own[right] + _SHARED * shared + _BY_DIRECTION[said]
        if left.counts_rows and right.counts_rows:  # a path, or else two counters
            points += -max(self.own[left], self.own[right]) if usual or said else -2.0
        points -= 2.0 * (span and self.headed) + (not (usual or shared or self.headed))
        if left.kind == right.kind:
            points += 1 + (left.kind == "address" or left.pattern == right.pattern != "")
        points += bool(words_of(left.heading) & words_of(right.heading)) and not said
        # With no header, the first two columns are the ends far more often than not.
        points += usual * (1.0 if self.headed else 4.0 if shared else 2.5)
        if said > 2 and 2 * len(left.filled) < len(left.cells):
            return points  # most rows are about something else, which may well have more values
        return points - self._against_few(left, right, bool(shared))

    def _against_few(self, left: Profile, right: Profile, shared: bool) -> float:
        against = 0.0
        if shared:
            variety = len({*left.filled, *right.filled})
        elif left is self.named[0] and left.is_grouped:
            variety = right.variety
        else:
            variety = min(left.variety, right.variety)
            # Text that never repeats, beside names that do, is more likely the row's own id.
            unique = any(c.kind != "number" and c.variety == len(c.cells) for c in (left, right))
            against += 1.5 * (unique and len(left.cells) > max(2 * variety, 20))
        fewer = math.log2(self.most_values / max(variety, 1))
        return (
            against
            + min(max(fewer - 1, 0), _FEW)
            + _FEW * (fewer >= 1 and right.is_category(variety))
        )


def _in_order(left: Profile, right: Profile) -> tuple[Profile, Profile]:
    backward = direction(right.heading, left.heading) > direction(left.heading, right.heading)
    return (right, left) if backward else (left, right)


def _own_points(column: Profile) -> float:
    """For and against a column being an end, whatever the other is."""
    if is_attribute(column.heading):
        return -5.0
    if names_nodes(column.heading):
        return 1.0
    points = -3.0 * column.holds_unix_times - 2.0 * column.holds_years
    points -= 2.0 * (min(column.numbers, default=0) < 0) + (
        2 * len(column.filled) < len(column.cells)
    )
    # A few rows may rise by chance, but seldom from 0.
    counter = column.counts_rows and (len(column.cells) > 4 or column.numbers[0] == 0)
    dense = counter and column.numbers[-1] - column.numbers[0] < _SPARSEST_INDEX * len(column.cells)
    return points - (3.0 if dense else 1.0 * counter)


def _has_many_values(left: Profile, right: Profile) -> bool:
    """Weights, signs and flags share their few numbers with any column."""
    return left.kind != "number" or min(left.variety, right.variety) > min(len(left.cells) / 2, 8)


def _sharing(left: Profile, right: Profile) -> float:
    """From 0 to 1: how surely two columns draw on one set of names."""
    ours, theirs = left.values, right.values
    common = len(ours & theirs)
    if not (left.numbers and right.numbers):
        share = common / max(min(len(ours), len(theirs)), 1)
        return min(0.6 + share, 1.0) if share >= 0.2 or common > 2 else 0.0
    # Small numbers overlap by chance, so they must also lie in one range. In a large graph that is
    # all that the first rows show.
    lows, highs = ([end(column.numbers) for column in (left, right)] for end in (min, max))
    span = (min(highs) - max(lows) + 1) / (max(highs) - min(lows) + 1)
    share = max(common / len(ours | theirs), 0.8 * span * (min(len(ours), len(theirs)) > 4))
    sparse = max(highs) - min(lows) > 20 * len(ours | theirs)
    return 1.0 if sparse and common > 2 else share * (share >= 0.3)


def _is_a_span(left: Profile, right: Profile) -> bool:
    """Whether two columns may be when something began and when it ended."""
    timely = "start" in words_of(left.heading) or left.holds_years or left.holds_unix_times
    numbers = list(zip(left.numbers, right.numbers, strict=False))
    return timely and bool(numbers) and all(start <= end for start, end in numbers)


def _are_copies(left: Profile, right: Profile) -> bool:
    same = sum(a == b != "" for a, b in zip(left.cells, right.cells, strict=True))
    return same > 1 and same >= 0.9 * min(len(left.filled), len(right.filled))


def _graph(pair: Ends) -> object:
    """Equal for two pairs that, in these rows, give the same graph under other names."""
    ids: dict[str, int] = {}
    rows = zip(pair.source.cells, pair.target.cells, strict=True)
    edges = [sorted(ids.setdefault(name, len(ids)) for name in row) for row in rows]
    telling = len(edges) > 2 and len(ids) < 2 * len(edges)
    return edges if telling else (pair.source.place, pair.target.place)
