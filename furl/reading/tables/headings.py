"""What the words of a heading suggest. They break ties; the cells below decide."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations

_SOURCES = set(
    "source src from origin orig caller calling sender payer follower citing rater buyer debit"
    " debtor originator".split()
)
_TARGETS = set(
    "target tgt trg dst dest destination to callee called recipient recipients receiver payee"
    " beneficiary followee followed cited ratee seller sink resp credit creditor".split()
)
_WEAK_PAIRS = {
    *(("start", "end"), ("head", "tail"), ("parent", "child"), ("left", "right")),
    *(("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("row", "col"), ("subject", "object")),
}
TIMES = set(
    "time timestamp ts date datetime datum zeit fecha when step epoch created sent at utc".split()
)
# The likelier to be a record's value, the earlier.
VALUES = "amount amt betrag value rating stars price total cost score weight bytes duration".split()
_ATTRIBUTES = {*TIMES, *VALUES} - {"sent", "at"} | set(
    "day month year count distance balance oldbalance newbalance currency port packets type kind"
    " lat lon latitude longitude index unnamed age version status fee quantity qty".split()
)
# What people call a column of nodes when they do not say which end it is.
_NOUNS = set(
    "node vertex user person account acct customer client member author actor friend item product"
    " merchant business shop company device card wallet page url domain host address addr ip email"
    " phone gene protein drug disease character movie paper employee manager neighbor neighbour"
    " hashtag party counterparty".split()
)
_PLAIN = {"id", "node"}
_FILLERS = {*_PLAIN, "name", "label", "no", "num", "number", "h"}
# An id of the row itself, not of a node.
_ROW_WORDS = set(
    "transaction txn tx trans txid order event edge row line hash uid suid ref reference".split()
)


@lru_cache(1024)
def words_of(heading: str) -> frozenset[str]:
    """Split at marks, digits and capitals, and where FROMNODEID or srcaddr have run together."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    spaced = (
        re.sub(r"(node|account|name|id)(?=(id)?\b)", r" \1", spaced)
        if spaced not in _ROW_WORDS
        else spaced
    )
    spaced = re.sub(r"\b(src|dst)(?=[a-z]{2})", r"\1 ", spaced)
    return frozenset(re.findall(r"[^\W\d_]+|\d+", spaced))


def is_attribute(heading: str) -> bool:
    """Whether it speaks of the record itself, such as of its time or its id."""
    words = words_of(heading)
    return bool(words & _ATTRIBUTES) or bool(words & _ROW_WORDS and words <= _ROW_WORDS | _FILLERS)


def names_nodes(heading: str) -> bool:
    """Whether it has a word for a kind of node, as ``customer_id`` has."""
    return bool(_singular(heading) & _NOUNS) and not is_attribute(heading)


def is_heading(cell: str) -> bool:
    """Whether a cell is made only of words that head columns of nodes."""
    words, nouns = _singular(cell), _NOUNS | {"id", "name", "label"}
    return bool(words & nouns) and words <= nouns | _ATTRIBUTES


def direction(source: str, target: str) -> int:
    """How clearly two headings say "from here to there": 0 to 4.

    >>> direction("from", "to"), direction("srcip", "dstip"), direction("from_bank", "to_bank")
    (4, 3, 1)
    """
    left, right = words_of(source), words_of(target)
    ours, theirs = left - right, right - left
    if is_attribute(source) or is_attribute(target):
        return 0
    if source.startswith(("_start", ":START")) and "end" in theirs:  # Neo4j's
        return 4
    if ours & _SOURCES and theirs & _TARGETS:
        rest = (left - _SOURCES) | (right - _TARGETS)
        return 4 if rest <= _PLAIN else 3 if rest <= _NOUNS | _FILLERS else 1
    return 2 * (len(ours) == len(theirs) == 1 and (*ours, *theirs) in _WEAK_PAIRS)


def names_ends(row: Sequence[str], surely: bool = True) -> bool:
    """Whether two cells read like source and target or, if not ``surely``, like u and v."""
    ends = _SOURCES | _TARGETS | {word for pair in _WEAK_PAIRS for word in pair}
    likely = [cell for cell in row[:100] if len(cell) < 100 and words_of(cell) & ends]
    found = {direction(*pair) for pair in permutations(likely, 2)}
    return bool(found - {0, 2 * surely})


def _singular(heading: str) -> set[str]:
    return {word if word in _NOUNS else word.removesuffix("s") for word in words_of(heading)}
