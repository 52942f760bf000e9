"""Decide which columns of a table are an edge's two ends: by request, by name, or by content."""

import re
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import NamedTuple

from furl.reading.account import Reading
from furl.reading.options import ReadOptions
from furl.wording import quoted

Row = Sequence[str]
Pair = tuple[int, int]
Cells = dict[int, list[str]]

# Words that say which end a column is, and words that only may.
_SOURCES = set(
    "source src from origin orig caller calling sender payer follower citing rater buyer".split()
)
_TARGETS = set(
    "target tgt trg dst dest destination to callee called recipient receiver payee beneficiary "
    "followee followed cited ratee seller sink".split()
)
_WEAK_PAIRS = {
    *(("start", "end"), ("head", "tail"), ("parent", "child"), ("left", "right")),
    *(("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("row", "col"), ("subject", "object")),
}
_ATTRIBUTES = set(
    "time timestamp ts date datetime day month year weight amount value count score rating "
    "duration cost price distance balance oldbalance newbalance currency port bytes type kind "
    "lat lon latitude longitude index unnamed".split()
)
# What people call a column of nodes when they do not say which end it is.
_NOUNS = set(
    "id node vertex name label user person account customer client member author actor friend "
    "item product merchant shop company device page url domain host address ip email phone "
    "gene protein drug disease character movie paper employee manager neighbor neighbour".split()
)
_ROW_NUMBERS = {"id", "no", "n", "row", "edge", "line", "number"}
_TIME = re.compile(r"(19|20)\d\d|(9|1\d|20)\d{8}(\d{3})?")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_DATE = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T].*)?|\d\d?:\d\d(:[\d.]+)?"
)
_FRACTION = re.compile(r"[+-]?\d*[.,]\d*[1-9]\d*")


class Columns(NamedTuple):
    """Positions from 0; ``weight`` is -1 if there is none."""

    source: int
    target: int
    weight: int = -1


def is_number(cell: str) -> bool:
    """Whether a cell is a number as any locale writes it."""
    return bool(_NUMBER.fullmatch(cell))


def is_measure(cell: str) -> bool:
    """Whether a cell is a number, a date or a time, none of which heads a column."""
    return is_number(cell) or bool(_DATE.fullmatch(cell))


def named_pairs(header: Row) -> tuple[list[Pair], bool]:
    """The column pairs best named like an edge's ends, and whether those names leave no doubt.

    >>> named_pairs(["start", "end", "dst_ip", "dst_port", "src_ip", "src_port"])
    ([(4, 2)], True)
    """
    words = [_words(cell) for cell in header]
    ends = _SOURCES | _TARGETS | {word for pair in _WEAK_PAIRS for word in pair}
    likely = [i for i, own in enumerate(words) if own & ends and not own & _ATTRIBUTES][:100]
    ranked: dict[int, list[Pair]] = {}
    for source, target in permutations(likely, 2):
        ours, theirs = words[source] - words[target], words[target] - words[source]
        alike = len(ours) == len(theirs) == 1
        if ours & _SOURCES and theirs & _TARGETS:
            rank = 2 if not alike else 0 if words[source] - ours <= {"id", "node"} else 1
        elif alike and (*ours, *theirs) in _WEAK_PAIRS:
            rank = 3
        else:
            continue
        ranked.setdefault(rank, []).append((source, target))
    return (ranked[min(ranked)], min(ranked) < 3) if ranked else ([], False)


def is_heading(cell: str) -> bool:
    """Whether a cell is made only of words that head columns, such as ``customer_id``."""
    words = {word if word in _NOUNS else word.removesuffix("s") for word in _words(cell)}
    return bool(words & _NOUNS) and words <= _NOUNS | _ATTRIBUTES


def is_attribute(name: str) -> bool:
    """Whether a column's name says that it holds something about an edge, such as its time."""
    return bool(_words(name) & _ATTRIBUTES)


def choose_columns(
    header: Row | None, rows: Sequence[Row], options: ReadOptions, reading: Reading
) -> Columns:
    """Pick the columns from any header and the first rows, and note them in ``reading``."""
    width = max(map(len, [header or (), *rows]))
    names = [*(header or ()), *[""] * width][:width]
    reading.show(names, rows)
    labels = [
        f"column {i + 1}" + (f" ({quoted(name)})" if name else "") for i, name in enumerate(names)
    ]
    source, target, weight = (
        requested_column(wanted, option, names, reading)
        for option, wanted in (
            ("source", options.source_column),
            ("target", options.target_column),
            ("weight", options.weight_column),
        )
    )
    if source < 0 or target < 0:
        free = [i for i in range(width) if i != weight]
        pairs = [
            pair if source != pair[1] and target != pair[0] else pair[::-1]
            for pair in _candidates(header and names, rows, free)
            if max(source, target) in (-1, *pair)
        ]
        if len(pairs) != 1:
            raise reading.error(_ambiguity(pairs, names, rows))
        source, target = pairs[0]
    columns = Columns(source, target, weight)
    if len(set(columns)) < len(columns):
        raise reading.error("--source, --target and --weight must be different columns.")
    reading.columns = [labels[i] for i in columns if i >= 0]
    return columns


def _words(name: str) -> set[str]:
    """Split at marks, digits and capitals, and before the endings of FROMNODEID or sourceid."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    spaced = re.sub(r"(node|account|name|id)(?=(id)?\b)", r" \1", spaced)
    return set(re.findall(r"[^\W\d_]+|\d+", spaced))


def requested_column(wanted: int | str | None, option: str, names: Row, reading: Reading) -> int:
    """The position from 0 of a column given by name or by position from 1; -1 if none is given."""
    if wanted is None:
        return -1
    text = str(wanted).strip()
    if isinstance(wanted, str):
        exact = [i for i, name in enumerate(names) if name == text]
        found = exact or [i for i, name in enumerate(names) if name.lower() == text.lower()]
        if len(found) == 1 and text and not text.isdecimal():
            return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    known = f" or one of {_listed([quoted(name) for name in names if name])}" if any(names) else ""
    raise reading.error(
        f"--{option} {quoted(text)} names no single column. Give a position from 1 to "
        f"{len(names)}{known}."
    )


def _candidates(header: Row | None, rows: Sequence[Row], free: list[int]) -> list[Pair]:
    """Pairs of columns that may be the ends; more than one is a real ambiguity."""
    cells = {i: [row[i] for row in rows if i < len(row) and row[i]] for i in free[:100]}
    usable = [i for i in cells if not _holds_measures(cells[i])]
    if len(free) <= 2 or len(usable) < 2:
        return [(free[0], free[1])] if len(free) > 1 else []
    return _by_header(header, cells, usable) if header else _by_content(cells, usable)


def _by_header(header: Row, cells: Cells, usable: list[int]) -> list[Pair]:
    named, certain = named_pairs([name if i in usable else "" for i, name in enumerate(header)])
    usable = [i for i in usable if header[i] and not is_attribute(header[i])]
    if named:
        # "from, to" may be years, and "from bank, to bank" may stand beside two accounts.
        others = [i for i in usable if all(i not in pair for pair in named)]
        rivals = [(a, b) for a, b in combinations(others, 2) if header[a] == header[b]]
        plain = certain and all(len(_words(header[i]) - _NOUNS) == 1 for i in named[0])
        if all(_holds_times(cells[i]) for i in named[0]):
            rivals += list(combinations(others, 2))[:1]
        elif not plain and len(_words(header[named[0][0]])) != len(_words(header[named[0][1]])):
            rivals += named_pairs([name if i in others else "" for i, name in enumerate(header)])[0]
        return [*rivals, *named]
    if len(usable) > 2 and _words(header[usable[0]]) <= _ROW_NUMBERS:
        numbers, left, right = (cells[i] for i in usable[:3])
        usable = usable[_counts_rows(numbers) and _is_numeric(left) == _is_numeric(right) :]
    pairs = list(combinations(usable, 2))
    sharing = [(a, b) for a, b in pairs if _share_names(cells[a], cells[b])]
    # Small numbers, such as ages, overlap by chance, so only shared words can overrule the order.
    if sharing == pairs[:1] or (len(sharing) == 1 and not _is_numeric(cells[sharing[0][0]])):
        return sharing
    return list(dict.fromkeys([*sharing, *pairs]))


def _by_content(cells: Cells, usable: list[int]) -> list[Pair]:
    """With no header the first two columns are usual, unless the content speaks against them."""
    first, second, *rest = usable
    variety = {i: len(set(cells[i])) for i in usable}
    numbered = _counts_rows(cells[first])
    if not rest or (set(cells[first]) & set(cells[second]) and not numbered):
        return [(first, second)]
    rivals = [
        (a, b)
        for a, b in combinations(usable[numbered:], 2)
        if (a, b) != (first, second)
        and _share_names(cells[a], cells[b])
        and (
            not _is_numeric(cells[a]) or 2 * min(variety[a], variety[b]) >= max(variety[second], 10)
        )
    ]
    third = rest[0]
    if _holds_times(cells[first]) and not any(_holds_times(cells[i]) for i in (second, third)):
        rivals.append((second, third))
    # In "a likes b" the second column is a verb: a few words, never found in the others.
    if (
        not any(map(is_number, cells[second] + cells[third]))
        and 3 * variety[second] <= variety[third]
    ):
        rivals.append((first, third))
    return list(dict.fromkeys([*rivals, (first, second)]))


def _is_numeric(cells: Row) -> bool:
    return all(map(is_number, cells))


def _holds_times(cells: Row) -> bool:
    """Years, or seconds or milliseconds since 1970."""
    return bool(cells) and all(map(_TIME.fullmatch, cells))


def _holds_measures(cells: Row) -> bool:
    """Dates or fractions."""
    return (
        bool(cells)
        and all(map(is_measure, cells))
        and any(_DATE.fullmatch(cell) or _FRACTION.fullmatch(cell) for cell in cells)
    )


def _counts_rows(cells: Row) -> bool:
    return len(cells) > 4 and any(
        all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _share_names(left: Row, right: Row) -> bool:
    """Whether two columns draw on one set of names, more than ids and weights do by chance."""
    ours, theirs = set(left), set(right)
    if not ours or not theirs or not _is_numeric([*ours, *theirs]):
        return len(ours & theirs) >= max(1, 0.2 * min(len(ours), len(theirs)))
    # In a large graph the first rows' ids seldom recur, but they span the same range.
    lows, highs = (
        [end(float(cell.replace(",", ".")) for cell in own) for own in (ours, theirs)]
        for end in (min, max)
    )
    return min(len(ours), len(theirs)) > 2 and min(highs) - max(lows) >= 0.5 * (
        max(highs) - min(lows)
    )


def _listed(items: Sequence[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")


def _ambiguity(pairs: list[Pair], names: Row, rows: Sequence[Row]) -> str:
    if len(names) < 2:
        return "there is only one column, and an edge needs two. Check the file, or --delimiter."
    shown = [quoted(name) if name else str(i + 1) for i, name in enumerate(names)]
    choices = [f"--source {shown[a]} --target {shown[b]}" for a, b in pairs[:4]]
    choice = " or ".join(choices) or "--source and --target"
    if any(names):
        content = f"The columns are {_listed(shown)}"
    else:
        content = f"The first row is {_listed([quoted(cell, 20) for cell in rows[0]])}"
    return f"it is not clear which columns are an edge's two ends. {content}. Choose with {choice}."
