"""What the words of a heading suggest. They break ties; the cells below decide."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import permutations

_SOURCE_WORDS = set(
    "source src from origin orig caller calling sender payer follower citing rater buyer debit"
    " debtor originator".split()
)
_TARGET_WORDS = set(
    "target tgt trg dst dest destination to callee called recipient recipients receiver payee"
    " beneficiary followee followed cited ratee seller sink resp credit creditor".split()
)
# Words that name a source and a target only as a pair.
_CONVENTIONAL_PAIRS = {
    *(("start", "end"), ("head", "tail"), ("parent", "child"), ("left", "right")),
    *(("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("row", "col"), ("subject", "object")),
}
TIME_WORDS = set(
    "time timestamp ts date datetime datum zeit fecha when step epoch created sent at utc dt"
    " zeitstempel zeitpunkt buchungstag buchungsdatum horodatage tarih дата время 日期 时间"
    " 時間 日付 日時 날짜 일시 시간".split()
)
# The likelier to be a record's value, the earlier.
VALUE_WORDS = (
    "amount amt betrag montant importe monto importo bedrag kwota tutar belopp beløb beløp"
    " summa suma částka összeg iznos jumlah tiền ποσό сумма сума المبلغ مبلغ סכום 金额 金額 금액"
    " value valor rating stars price total gross cost cents score weight bytes duration".split()
)
# Chinese, Japanese and Korean put no space before a word, and German none inside a compound.
_JOINED_VALUE_WORD = re.compile("(金额|金額|금액|betrag)")
# These may well be about a time: too weak to take a column by, but enough to tell of it.
_TIME_HINT = re.compile(
    r"(?<!up)(?<!candi)(?<!man)(?<!vali)date?$|datum$|^dat[ao]$|(?<!life)(?<!run)(?<!up)time$|stamp$"
    r"|zeit$|dag$|dttm$|tanggal|ngày|päivä|التاريخ|日|시각|일자|时间|時間|時刻"
)
# Words for a property of the record, which is no node.
_ATTRIBUTE_WORDS = {*TIME_WORDS, *VALUE_WORDS} - {"sent", "at"} | set(
    "day month year count distance balance oldbalance newbalance currency port packets type kind"
    " lat lon latitude longitude index unnamed age version status fee quantity qty".split()
)
# What people call a column of nodes when they do not say which end it is.
_NODE_WORDS = set(
    "node vertex user person account acct customer client member author actor friend item product"
    " merchant business shop company device card wallet page url domain host address addr ip email"
    " phone gene protein drug disease character movie paper employee manager neighbor neighbour"
    " hashtag party counterparty".split()
)
_PLAIN_ID_WORDS = {"id", "node"}
# Words that say nothing of what a column is about. The "h" is that of Zeek's id.orig_h.
_FILLER_WORDS = {*_PLAIN_ID_WORDS, "name", "label", "no", "num", "number", "h"}
# Words for the part that a node plays in a record, which leave open what kind of thing it is.
_ROLE_WORDS = (
    _SOURCE_WORDS
    | _TARGET_WORDS
    | {word for pair in _CONVENTIONAL_PAIRS for word in pair}
    | set(
        "friend manager supervisor boss neighbor neighbour counterparty counter party partner peer"
        " contact other following follow referrer referred inviter invitee first second ego alter"
        " von nach quelle ziel absender empfänger origen destino origem de para".split()
    )
)
# Those who play such parts, so that a user's friend is a user, though a shop's manager is no shop.
_PEOPLE_WORDS = set("user person account acct customer client member author employee".split())
# An id of the row itself, not of a node.
_ROW_WORDS = set(
    "transaction txn tx trans txid order event edge row line hash uid suid ref reference".split()
)


# ``names_endpoints`` compares every pair of cells, so it takes only a row's first short ones.
_MAX_HEADER_CELLS = 100
_MAX_HEADING_CHARS = 100


class Direction(IntEnum):
    """How clearly two headings name a source and a target, from the weakest to the strongest."""

    NONE = 0
    OF_OTHER_THINGS = 1  # from_bank, to_bank
    CONVENTIONAL = 2  # u, v
    OF_NODES = 3  # src_ip, dst_ip
    EXPLICIT = 4  # from, to


@lru_cache(1024)
def words_of(heading: str) -> frozenset[str]:
    """Split into lower-case words: at punctuation, digits, capitals, and inside FROMNODEID."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    if spaced not in _ROW_WORDS:
        spaced = re.sub(r"(node|account|name|(?<!pa)(?<!val)id)(?=(id)?\b)", r" \1", spaced)
    spaced = _JOINED_VALUE_WORD.sub(r" \1 ", spaced)
    spaced = re.sub(r"\b(src|dst)(?=[a-z]{2})", r"\1 ", spaced)
    return frozenset(re.findall(r"[^\W\d_]+|\d+", spaced))


def hints_at_time(heading: str) -> bool:
    """Tell whether a heading has a word for a time, or part of one, as ``calldate`` has."""
    words = words_of(heading)
    return bool(words & TIME_WORDS) or any(map(_TIME_HINT.search, words))


def is_attribute(heading: str) -> bool:
    """Tell whether a heading names a property of the record, such as its time or its id."""
    words = words_of(heading)
    return bool(words & _ATTRIBUTE_WORDS) or bool(
        words & _ROW_WORDS and words <= _ROW_WORDS | _FILLER_WORDS
    )


def names_nodes(heading: str) -> bool:
    """Tell whether a heading has a word for a kind of node, as ``customer_id`` has."""
    return bool(_singular_words(heading) & _NODE_WORDS) and not is_attribute(heading)


def is_heading(cell: str) -> bool:
    """Tell whether a cell is made only of words that head columns of nodes."""
    words = _singular_words(cell)
    nouns = _NODE_WORDS | {"id", "name", "label"}
    return bool(words & nouns) and words <= nouns | _ATTRIBUTE_WORDS


def direction(source: str, target: str) -> Direction:
    """Rate how clearly two headings say "from here to there".

    >>> direction("from", "to").name, direction("srcip", "dstip").name, direction("to", "from").name
    ('EXPLICIT', 'OF_NODES', 'NONE')
    >>> direction("from_bank", "to_bank").name
    'OF_OTHER_THINGS'
    """
    if is_attribute(source) or is_attribute(target):
        return Direction.NONE
    left, right = words_of(source), words_of(target)
    only_left, only_right = left - right, right - left
    if source.startswith(("_start", ":START")) and "end" in only_right:  # Neo4j's
        return Direction.EXPLICIT
    if only_left & _SOURCE_WORDS and only_right & _TARGET_WORDS:
        other_words = (left - _SOURCE_WORDS) | (right - _TARGET_WORDS)
        if other_words <= _PLAIN_ID_WORDS:
            return Direction.EXPLICIT
        if other_words <= _NODE_WORDS | _FILLER_WORDS:
            return Direction.OF_NODES
        return Direction.OF_OTHER_THINGS
    if len(only_left) == len(only_right) == 1 and (*only_left, *only_right) in _CONVENTIONAL_PAIRS:
        return Direction.CONVENTIONAL
    return Direction.NONE


def names_endpoints(row: Sequence[str], surely: bool = True) -> bool:
    """Tell whether two cells read like source and target or, if not ``surely``, like u and v."""
    end_words = (
        _SOURCE_WORDS | _TARGET_WORDS | {word for pair in _CONVENTIONAL_PAIRS for word in pair}
    )
    candidates = [
        cell
        for cell in row[:_MAX_HEADER_CELLS]
        if len(cell) < _MAX_HEADING_CHARS and words_of(cell) & end_words
    ]
    directions = {direction(*pair) for pair in permutations(candidates, 2)} - {Direction.NONE}
    if surely:
        directions.discard(Direction.CONVENTIONAL)
    return bool(directions)


def name_one_kind(left: str, right: str) -> bool:
    """Tell whether two headings are known to be about one kind of thing.

    >>> name_one_kind("employee_id", "manager_id"), name_one_kind("user_id", "item_id")
    (True, False)
    """
    bare, other = sorted((left, right), key=lambda heading: len(_kind_words(heading)))
    if _kind_words(bare) or not _singular_words(bare) & _ROLE_WORDS:
        return _kind_words(bare) == _kind_words(other)
    is_directed = direction(left, right) or direction(right, left)
    return bool(is_directed) or _kind_words(other) <= _PEOPLE_WORDS


def _kind_words(heading: str) -> set[str]:
    """Give the words that say what a column holds: ``user``, of ``from_user_id_1``."""
    words = _singular_words(heading) - _ROLE_WORDS - _FILLER_WORDS
    return {word for word in words if not re.fullmatch(r"\d+|[a-z]?", word)}


def _singular_words(heading: str) -> set[str]:
    known = _NODE_WORDS | _ROLE_WORDS
    return {word if word in known else word.removesuffix("s") for word in words_of(heading)}
