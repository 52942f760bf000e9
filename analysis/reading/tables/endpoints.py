"""Detect which two columns are an edge's endpoints, by scoring every pair.

Endpoints hold one kind of name, have many distinct values, and share some of them. A pair gains or
loses points for each such piece of evidence, and the best wins if it is clearly ahead. If its
evidence is weak all the same, the user is asked.
"""

import math
import re
from collections.abc import Sequence
from itertools import combinations, permutations, starmap
from typing import NamedTuple

from analysis.reading.tables.doubts import doubt_about, equal_rows, weak_evidence
from analysis.reading.tables.headings import (
    Direction,
    direction,
    is_attribute,
    names_nodes,
    words_of,
)
from analysis.reading.tables.profiles import ColumnProfile

_HAS_CENTS = re.compile(r"[.,]\d\d\D*$")
_NAME_KINDS = ("number", "address", "text")
# The words of the heading that pandas and R write over their index.
_INDEX_WORDS = {"unnamed", "index", "0"}
# The winner is this far ahead of any pair that gives another graph. Those nearer are offered.
_MIN_LEAD_POINTS = 1.5

# Points for one column, whatever the other is.
_NODE_HEADING_POINTS = 1.0
_ATTRIBUTE_HEADING_PENALTY = 5.0
_UNIX_TIME_PENALTY = 3.0
_YEAR_PENALTY = 2.0
_NEGATIVE_NUMBER_PENALTY = 2.0
_MOSTLY_BLANK_PENALTY = 1.0
_ROW_INDEX_PENALTY = 3.0
# A column with this much against it is no endpoint, unless the header or shared names say so.
_UNLIKELY_POINTS = -3.0

# Points for a pair.
_MAX_OVERLAP_POINTS = 3.0
_DIRECTION_POINTS = {
    Direction.NONE: 0.0,
    Direction.OF_OTHER_THINGS: 1.5,
    Direction.CONVENTIONAL: 3.0,
    Direction.OF_NODES: 5.0,
    Direction.EXPLICIT: 6.5,
}
_SAME_KIND_POINTS = 1.0
_SAME_ID_FORM_POINTS = 1.0
_SHARED_HEADING_WORD_POINTS = 1.0
# For the default pair. With no header, that is right far more often than not.
_DEFAULT_PAIR_POINTS = 1.0
_HEADERLESS_DEFAULT_POINTS = 2.5
_HEADERLESS_OVERLAPPING_DEFAULT_POINTS = 4.0
_TWO_COUNTERS_PENALTY = 2.0
_INTERVAL_PENALTY = 2.0
_MAX_FEW_VALUES_PENALTY = 3.0
_CATEGORY_PENALTY = 3.0

# Below these, two columns' overlap is taken for chance: as a share of the smaller set of names,
# and for numbers as a Jaccard index.
_MIN_NAME_OVERLAP = 0.2
_MIN_NUMBER_OVERLAP = 0.3
# Numbers are sparse if their range is this many times their count. Those seldom meet by chance.
_MIN_SPARSE_RANGE_RATIO = 20
# Two columns that agree in this share of rows say the same thing twice.
_MIN_COPY_SHARE = 0.9


class EndpointPair(NamedTuple):
    """Two columns that may be the source and the target, their score, and any reason to ask."""

    source: ColumnProfile
    target: ColumnProfile
    points: float
    weakness: str


def likely_endpoints(columns: Sequence[ColumnProfile], given: int) -> list[EndpointPair]:
    """List the best pair, and then any that are nearly as good. There may be none.

    ``given`` is the position of a column that is known to be an endpoint, or -1.
    """
    has_header = any(column.heading for column in columns)
    candidates = _name_columns(columns, given)

    def scored(source: ColumnProfile, target: ColumnProfile, points: float) -> EndpointPair:
        weakness = weak_evidence(source, target, has_rivals=len(candidates) > 2)
        return EndpointPair(source, target, points, weakness)

    if len(columns) == 2 or (len(candidates) < 2 and not has_header):
        if len(columns) < 2 or first_doubt(columns):
            return []
        return [scored(*_source_first(columns[0], columns[1]), points=0)]
    if has_header and len(candidates) > 2 and _is_frame_index(candidates[0]):
        del candidates[0]

    scorer = _PairScorer(candidates, has_header)
    pairs = []
    for source, target in starmap(_source_first, combinations(candidates, 2)):
        if given in (-1, source.position, target.position):
            points = scorer.score(source, target)
            if points is not None and not _doubt(source, target):
                pairs.append(scored(source, target, points))
    if not pairs:
        return []
    best, *others = sorted(pairs, key=lambda pair: -pair.points)
    near = [pair for pair in others if pair.points > best.points - _MIN_LEAD_POINTS]
    return [best, *(pair for pair in near if _graph_key(pair) != _graph_key(best))]


def first_doubt(columns: Sequence[ColumnProfile]) -> str:
    """Say why the first two columns are no ends, as a clause; or give "" if they may be."""
    return _doubt(*_source_first(columns[0], columns[1]))


def _doubt(source: ColumnProfile, target: ColumnProfile) -> str:
    overlaps = source.kind == target.kind and _overlap(source, target) > 0
    headings = direction(source.heading, target.heading)
    return doubt_about(source, target, headings=headings, overlaps=overlaps)


def _name_columns(columns: Sequence[ColumnProfile], given: int) -> list[ColumnProfile]:
    """List the columns that could hold names of nodes, in order."""
    names = [column for column in columns if column.kind in _NAME_KINDS or column.position == given]
    # Ids such as 1,003 look like amounts, so two of those count if their headings are clear.
    amounts = [
        column
        for column in columns
        if column.kind == "amount" and not any(map(_HAS_CENTS.search, column.filled))
    ]
    for left, right in permutations(amounts, 2):
        if direction(left.heading, right.heading) >= Direction.OF_NODES:
            return sorted({*names, left, right}, key=lambda column: column.position)
    return names


def _is_frame_index(column: ColumnProfile) -> bool:
    return column.is_row_counter and words_of(column.heading) <= _INDEX_WORDS


class _PairScorer:
    """Scores pairs among one table's candidate columns.

    The *default pair* is the first two candidates. Under a header, unlikely ones are passed over.
    """

    def __init__(self, candidates: list[ColumnProfile], has_header: bool) -> None:
        self._candidates = candidates
        self._has_header = has_header
        self._column_points = {column: _column_points(column) for column in candidates}
        if len(candidates) > 1 and candidates[0].is_grouped:
            self._allow_sorted_targets(candidates[1])
        likely = [column for column in candidates if self._column_points[column] > _UNLIKELY_POINTS]
        self._default_pair = set(likely[:2] if has_header and len(likely) > 1 else candidates[:2])
        self._max_distinct_names = self._count_most_names(likely)

    def _allow_sorted_targets(self, second: ColumnProfile) -> None:
        """Lift the second column's penalties: in a file sorted by source, targets rise."""
        if not is_attribute(second.heading):
            floor = -_UNIX_TIME_PENALTY if second.holds_unix_times else 0.0
            self._column_points[second] = max(self._column_points[second], floor)

    def _count_most_names(self, likely: list[ColumnProfile]) -> int:
        """Count the distinct values of the richest column that plausibly holds names."""
        # Numbers further along may be counts or sizes, which have many values too.
        plausible = [
            column
            for column in likely
            if column.kind != "number"
            or column in self._default_pair
            or names_nodes(column.heading)
        ]
        if self._has_header:
            for left, right in combinations(likely, 2):
                if _overlap(left, right) > 0.5 and not _is_time_interval(left, right):
                    plausible += [left, right]
        return max((column.distinct_count for column in plausible), default=1)

    def score(self, left: ColumnProfile, right: ColumnProfile) -> float | None:
        """Score two columns as the source and the target; None if they cannot be those."""
        is_default = {left, right} == self._default_pair
        is_interval = _is_time_interval(left, right)
        headings = Direction.NONE if is_interval else direction(left.heading, right.heading)
        overlap = 0.0
        if is_default or headings or _has_many_values(left, right):
            overlap = _overlap(left, right)
        if self._is_ruled_out(left, right, headings=headings, overlaps=overlap > 0):
            return None

        left_points, right_points = self._column_points[left], self._column_points[right]
        points = left_points + right_points + _MAX_OVERLAP_POINTS * overlap
        points += _DIRECTION_POINTS[headings]
        if left.is_row_counter and right.is_row_counter:
            if is_default or headings:  # a path graph, so the penalty counts only once
                points -= max(left_points, right_points)
            else:
                points -= _TWO_COUNTERS_PENALTY
        if self._has_header and is_interval:
            points -= _INTERVAL_PENALTY
        points += _likeness_points(left, right)
        if not headings and words_of(left.heading) & words_of(right.heading):
            points += _SHARED_HEADING_WORD_POINTS
        if is_default:
            points += self._default_pair_points(overlaps=overlap > 0)
        if headings >= Direction.OF_NODES and left.is_mostly_blank:
            return points  # most rows are about something else, which may well have more values
        return points - self._few_values_penalty(left, right, overlaps=overlap > 0)

    def _is_ruled_out(
        self, left: ColumnProfile, right: ColumnProfile, *, headings: Direction, overlaps: bool
    ) -> bool:
        """Rule out an unlikely column, a category and a copy, unless other evidence is for them."""
        is_default = {left, right} == self._default_pair
        if not (headings or overlaps):
            if min(self._column_points[left], self._column_points[right]) <= _UNLIKELY_POINTS and (
                not is_default or is_attribute(left.heading) or is_attribute(right.heading)
            ):
                return True
            is_category = right.is_categorical(right.distinct_count)
            if self._has_header and is_category and not names_nodes(right.heading):
                return True
        may_be_self_loops = headings >= Direction.OF_NODES or (
            is_default and not self._has_header and not left.is_row_counter
        )
        return _are_copies(left, right) and not may_be_self_loops

    def _default_pair_points(self, *, overlaps: bool) -> float:
        if self._has_header:
            return _DEFAULT_PAIR_POINTS
        return _HEADERLESS_OVERLAPPING_DEFAULT_POINTS if overlaps else _HEADERLESS_DEFAULT_POINTS

    def _few_values_penalty(
        self, left: ColumnProfile, right: ColumnProfile, *, overlaps: bool
    ) -> float:
        """Penalize fewer names than the richest column has: a point a halving, after the first."""
        if overlaps:
            distinct = len({*left.filled, *right.filled})
        elif left is self._candidates[0] and left.is_grouped:
            distinct = right.distinct_count  # the start of a sorted file has few sources
        else:
            distinct = min(left.distinct_count, right.distinct_count)
        halvings = math.log2(self._max_distinct_names / max(distinct, 1))
        penalty = min(max(halvings - 1, 0), _MAX_FEW_VALUES_PENALTY)
        if halvings >= 1 and right.is_categorical(distinct):
            penalty += _CATEGORY_PENALTY
        return penalty


def _source_first(left: ColumnProfile, right: ColumnProfile) -> tuple[ColumnProfile, ColumnProfile]:
    """Swap two columns if their headings say that the right one is the source."""
    backward = direction(right.heading, left.heading) > direction(left.heading, right.heading)
    return (right, left) if backward else (left, right)


def _column_points(column: ColumnProfile) -> float:
    """Score one column as an endpoint, whatever the other is."""
    if is_attribute(column.heading):
        return -_ATTRIBUTE_HEADING_PENALTY
    if names_nodes(column.heading):
        return _NODE_HEADING_POINTS
    points = 0.0
    if column.holds_unix_times:
        points -= _UNIX_TIME_PENALTY
    if column.holds_years:
        points -= _YEAR_PENALTY
    if min(column.numbers, default=0) < 0:
        points -= _NEGATIVE_NUMBER_PENALTY
    if column.is_mostly_blank:
        points -= _MOSTLY_BLANK_PENALTY
    # A few rows may rise by chance, but seldom from 0.
    if column.is_row_counter and (len(column.cells) > 4 or column.numbers[0] == 0):
        points -= _ROW_INDEX_PENALTY
    return points


def _likeness_points(left: ColumnProfile, right: ColumnProfile) -> float:
    """Score two columns for holding one kind of cell, and more for ids of one form."""
    if left.kind != right.kind:
        return 0.0
    if left.kind == "address" or left.pattern == right.pattern != "":
        return _SAME_KIND_POINTS + _SAME_ID_FORM_POINTS
    return _SAME_KIND_POINTS


def _has_many_values(left: ColumnProfile, right: ColumnProfile) -> bool:
    """Tell whether overlap is evidence. The few numbers of weights or flags are in any column."""
    fewest = min(left.distinct_count, right.distinct_count)
    return left.kind != "number" or fewest > min(len(left.cells) / 2, 8)


def _overlap(left: ColumnProfile, right: ColumnProfile) -> float:
    """Rate, from 0 to 1, how surely two columns draw on one set of names."""
    common = len(left.values & right.values)
    smaller = min(len(left.values), len(right.values))
    if not (left.numbers and right.numbers):
        share = common / max(smaller, 1)
        return min(0.6 + share, 1.0) if share >= _MIN_NAME_OVERLAP or common > 2 else 0.0
    union = len(left.values | right.values)
    lows = min(left.numbers), min(right.numbers)
    highs = max(left.numbers), max(right.numbers)
    if common > 2 and max(highs) - min(lows) > _MIN_SPARSE_RANGE_RATIO * union:
        return 1.0
    share = common / union
    if smaller > 4:
        # In a large graph the first rows share few ids, and show only that they lie in one range.
        range_overlap = (min(highs) - max(lows) + 1) / (max(highs) - min(lows) + 1)
        share = max(share, 0.8 * range_overlap)
    return share if share >= _MIN_NUMBER_OVERLAP else 0.0


def _is_time_interval(left: ColumnProfile, right: ColumnProfile) -> bool:
    """Tell whether two columns may be when something began and when it ended."""
    like_a_start = "start" in words_of(left.heading) or left.holds_years or left.holds_unix_times
    intervals = list(zip(left.numbers, right.numbers, strict=False))
    return like_a_start and bool(intervals) and all(start <= end for start, end in intervals)


def _are_copies(left: ColumnProfile, right: ColumnProfile) -> bool:
    same = equal_rows(left, right)
    return same > 1 and same >= _MIN_COPY_SHARE * min(len(left.filled), len(right.filled))


def _graph_key(pair: EndpointPair) -> object:
    """Make a key that is equal for two pairs that give the same graph here, under other names.

    Very few edges, or edges that share no node, show no structure. Their key is their positions.
    """
    ids: dict[str, int] = {}
    rows = zip(pair.source.cells, pair.target.cells, strict=True)
    edges = [sorted(ids.setdefault(name, len(ids)) for name in row) for row in rows]
    shows_structure = len(edges) > 2 and len(ids) < 2 * len(edges)
    return edges if shows_structure else (pair.source.position, pair.target.position)
