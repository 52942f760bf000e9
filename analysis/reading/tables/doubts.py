"""Say why two columns are unlikely to be an edge's ends, however well they score."""

import re
from collections import Counter
from statistics import median

from analysis.reading.tables.headings import (
    TIME_WORDS,
    VALUE_WORDS,
    Direction,
    direction,
    names_nodes,
    words_of,
)
from analysis.reading.tables.profiles import LIST_SEPARATORS, ColumnProfile
from analysis.reading.tables.value_roles import take_turns

# A longer cell is prose. Titles of papers and products are usually shorter.
_MAX_NAME_WORDS, _MAX_NAME_CHARS = 20, 120
# Decimals, unlike the end of an id such as 1,003, 12.0 or 1.2E7, or of a list such as 2,3.
_FRACTION = re.compile(r"(\.([1-9]|\d\d|\d{4,})|,\d\d)\D*$")
# With less than this, times cannot be told from ids, nor a pattern from chance.
_MIN_ROWS, _MIN_DISTINCT = 20, 5
# Two columns are aliases if this share of rows repeats a pair, and nearly none breaks one.
_MIN_REPEATED_SHARE, _MAX_BROKEN_SHARE = 0.1, 0.02
# Two columns that agree in more than this share of rows may say the same thing twice.
_MAX_EQUAL_SHARE = 0.5
_MAX_SHARED_BY_CHANCE = 2  # names, in the first rows of two unrelated columns


def doubt_about(
    left: ColumnProfile, right: ColumnProfile, *, headings: Direction, overlaps: bool
) -> str:
    """Give the reason, as a clause, or "" if there is none.

    ``headings`` is how clearly theirs name two ends, and ``overlaps`` whether they share names.
    """
    if left.kind in ("number", "amount") and take_turns(left, right):
        return f"{left.name} and {right.name} hold amounts"
    if overlaps or headings >= Direction.OF_NODES:
        return ""
    for column, other in ((left, right), (right, left)):
        if content := _content_that_is_no_name(column, other):
            return f"{column.name} holds {content}"
    if left.heading and not headings and _are_aliases(left, right):
        return f"{left.name} and {right.name} are two names for one thing"
    return ""


def weak_evidence(left: ColumnProfile, right: ColumnProfile, *, has_rivals: bool) -> str:
    """Say why the user must confirm two columns that may be the ends, as a clause; or give "".

    ``has_rivals`` is whether a further column could hold names.
    """
    if len(left.cells) < _MIN_ROWS or direction(left.heading, right.heading):
        return ""
    if equal_rows(left, right) > _MAX_EQUAL_SHARE * len(left.cells):
        return f"{left.name} and {right.name} are mostly equal"
    # No name repeats in a column of a path or a tree either, but there the columns share names.
    # Nor does one among the targets of the first source in a sorted file.
    if len(left.values & right.values) > _MAX_SHARED_BY_CHANCE or left.is_grouped:
        return ""
    # The first rows of a large graph may repeat no name, so a bare list of like ids passes.
    is_bare_list = not left.heading and bool(_id_forms(left) & _id_forms(right))
    for column in (left, right):
        if names_nodes(column.heading):
            continue
        if column.is_row_counter:
            return f"{column.name} only rises"
        if has_rivals and not is_bare_list and column.distinct_count == len(column.cells):
            return f"{column.name} never repeats"
    return ""


def _id_forms(column: ColumnProfile) -> set[tuple[str, str, int]]:
    return {(column.kind, column.pattern, len(cell)) for cell in column.filled}


def equal_rows(left: ColumnProfile, right: ColumnProfile) -> int:
    """Count the rows in which two columns have the same cell."""
    return sum(a == b != "" for a, b in zip(left.cells, right.cells, strict=True))


def _content_that_is_no_name(column: ColumnProfile, other: ColumnProfile) -> str:
    words = words_of(column.heading)
    if column.filled and median(map(_is_prose, column.filled)):
        return "long free text"
    if names_nodes(column.heading):
        return ""
    if column.kind in ("date", "time_of_day") and other.kind != column.kind:
        return "times"
    if column.kind in ("number", "amount") and words & set(VALUE_WORDS):
        return "amounts"
    if _has_fractions(column) and not _has_fractions(other):
        return "amounts"
    if column.numbers and words & TIME_WORDS:
        return "times"
    # Large ids are like Unix times, but then the other end has such ids too.
    is_alone = not other.numbers or 10 * max(other.numbers) < min(column.numbers, default=0)
    rises = column.is_rising and column.distinct_count >= _MIN_DISTINCT
    return "rising times" if column.holds_unix_times and rises and is_alone else ""


def _has_fractions(column: ColumnProfile) -> bool:
    fractions = sum(1 for cell in column.filled if _FRACTION.search(cell))
    return column.kind == "amount" and 2 * fractions > len(column.filled)


def _is_prose(cell: str) -> bool:
    """Tell prose, or a whole message, from a name or a list of names."""
    is_long = len(cell.split()) > _MAX_NAME_WORDS or (len(cell) > _MAX_NAME_CHARS and " " in cell)
    is_list = 2 * sum(map(cell.count, LIST_SEPARATORS)) > len(cell.split())
    return is_long and not is_list


def _are_aliases(left: ColumnProfile, right: ColumnProfile) -> bool:
    """Tell whether each cell of one column always has the same cell of the other beside it."""
    rows = [row for row in zip(left.cells, right.cells, strict=True) if all(row)]
    pairs = Counter(rows)
    if len(rows) < _MIN_ROWS or len(pairs) < _MIN_DISTINCT:
        return False
    broken = [len(pairs) - len(set(side)) for side in zip(*pairs, strict=True)]
    allowed = _MAX_BROKEN_SHARE * len(pairs)
    repeats = len(rows) - len(pairs) >= _MIN_REPEATED_SHARE * len(rows)
    # Headings such as product_id and product_parent speak of one thing, if the cells look unalike.
    subject = " ".join(words_of(left.heading) & words_of(right.heading))
    if names_nodes(subject) and (left.kind, left.pattern) != (right.kind, right.pattern):
        return min(broken) <= allowed
    return repeats and max(broken) <= allowed
