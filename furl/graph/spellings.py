"""Find the names that are spellings of one node, such as 12 and 12.0, and those that are blanks.

This is done once, on the table of names, and costs little if all are plain. A kernel gives each
name a loose hash, which all spellings of one node share. Only names whose loose hashes collide are
then compared in Python, by their ``plain_form``.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice

import numpy as np
import pyarrow as pa

from furl.graph.blanks import BLANKS, is_a_name
from furl.graph.cells import Cells
from furl.graph.loose_hash import (
    HAS_SEPARATOR,
    MAY_BE_BLANK,
    MAY_HAVE_FRACTION,
    NEEDS_PYTHON,
    NOT_PLAIN,
    hashes_and_traits,
)
from furl.graph.name_rules import SCIENTIFIC, WHOLE_NUMBER, NameRules, has_fraction, plain_form
from furl.graph.names import name_buffers
from furl.runtime.jit import Array

NO_NODE = 2**32 - 1  # in place of the id of a name that is not a node

# Names are decoded to Python strings about this many at a time, which bounds their memory.
_CHUNK_NAMES = 1 << 16
# This many names are enough to judge what a table's names look like.
_SAMPLE_NAMES = 2000


def spelling_hashes(names: pa.LargeStringArray) -> Array:
    """Hash some names so that all spellings of one node agree. A few other names agree too."""
    hashes, traits = hashes_and_traits(*name_buffers(names))
    for ids, texts in _in_chunks(names, np.flatnonzero(traits & NEEDS_PYTHON)):
        hashes[ids], _ = _normalised(texts, NameRules())
    return hashes


@dataclass(frozen=True)
class Variants:
    """How many names are a variant of another name, with one such pair to show."""

    count: int = 0
    example: tuple[str, ...] = ()

    def plus(self, count: int, example: Sequence[str]) -> "Variants":
        """Return these with ``count`` more. The first example stays."""
        return Variants(self.count + count, self.example or tuple(example))


@dataclass(frozen=True)
class Spellings:
    """Which names of a table are one node, which are blanks, and which look suspect."""

    # For each id, the id of the spelling that stands for it, or NO_NODE for a blank.
    # None if every name is a node by itself.
    canonical_ids: Array | None = None
    merged: Variants = Variants()  # other spellings of a node
    case_variants: Variants = Variants()  # differ only in case, and stay separate nodes
    fraction: str = ""  # a name such as 12.1, which keeps 12.0 apart from 12
    zero_variants: Variants = Variants()  # those that it keeps apart
    blanks: tuple[str, ...] = ()  # marks for a missing value, which are no nodes
    marks_kept: tuple[str, ...] = ()  # such marks that stay nodes, as other names look like them
    list_example: str = ""  # a name that looks like a list of other names
    rounded_id: str = ""  # an id that has lost digits to a spreadsheet or a float

    @classmethod
    def of(cls, names: pa.LargeStringArray, two_sided: bool = False) -> "Spellings":
        """Examine a table of names. If it is ``two_sided``, the rules apply within each side."""
        hashes, traits = hashes_and_traits(*name_buffers(names), two_sided)
        if not traits.any():
            return cls()
        rules = NameRules(two_sided=two_sided)
        rounded_id = ""
        for ids, texts in _in_chunks(names, np.flatnonzero(traits & NEEDS_PYTHON)):
            hashes[ids], traits[ids] = _normalised(texts, rules)
            traits[ids] |= NOT_PLAIN
            rounded_id = rounded_id or next(filter(_is_rounded, map(rules.without_side, texts)), "")
        sample = _sample_without_blanks(names)
        if 2 * sum(plain_form(rules.without_side(name)).isdecimal() for name in sample) < len(
            sample
        ):
            rounded_id = ""  # where most names are words, 1e+20 is one more word

        fraction = _first_fraction(names, np.flatnonzero(traits & MAY_HAVE_FRACTION), rules)
        found = cls()
        if (traits & NOT_PLAIN).any():
            found = _merge_spellings(names, hashes, replace(rules, has_fractions=bool(fraction)))

        same = found.canonical_ids
        short_names = np.flatnonzero(traits & MAY_BE_BLANK)
        marks = short_names[np.isin(hashes[short_names], _loose_hashes(["", *BLANKS]))]
        blanks, marks_kept = _classify_marks(names, marks, sample)
        if blanks:
            if same is None:
                same = np.arange(len(names), dtype=np.uint32)
            same[list(blanks)] = NO_NODE

        with_separators = _texts(names, np.flatnonzero(traits & HAS_SEPARATOR)[:_SAMPLE_NAMES])
        return replace(
            found,
            canonical_ids=same,
            fraction=fraction,
            blanks=tuple(blanks.values()),
            marks_kept=tuple(marks_kept),
            list_example=_list_example(with_separators, hashes, rules),
            rounded_id=rounded_id,
        )


def _sample_without_blanks(names: pa.LargeStringArray) -> list[str]:
    """Take evenly spaced names, to tell what the table's names look like."""
    ids = np.unique(np.linspace(0, len(names) - 1, _SAMPLE_NAMES).astype(np.int64))
    return [name for name in _texts(names, ids) if name.strip() not in BLANKS]


def _first_fraction(names: pa.LargeStringArray, ids: Array, rules: NameRules) -> str:
    """Give the first of some names that is a number with a fraction, or ""."""
    candidates = (name for _, texts in _in_chunks(names, ids) for name in texts)
    return next((name for name in candidates if has_fraction(rules.without_side(name))), "")


def _merge_spellings(names: pa.LargeStringArray, hashes: Array, rules: NameRules) -> Spellings:
    """Find the names that are one node, and those that nearly are.

    A node's plain form stands for it if that is among its spellings, and otherwise the first does.
    """
    same = None
    merged = case_variants = zero_variants = Variants()
    for ids in _colliding_ids(hashes):
        by_plain_form: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for node, name in zip(ids.tolist(), _texts(names, ids), strict=True):
            by_plain_form[rules.key(name)][name] = node
        by_folded_case: dict[str, str] = {}
        for plain, id_of in by_plain_form.items():
            if len(id_of) > 1:
                if same is None:
                    same = np.arange(len(names), dtype=np.uint32)
                same[list(id_of.values())] = id_of.get(plain, min(id_of.values()))
                merged = merged.plus(len(id_of) - 1, list(id_of)[:2])
            first = by_folded_case.setdefault(plain.casefold(), plain)
            if first != plain:
                case_variants = case_variants.plus(1, (first, plain))
            whole = WHOLE_NUMBER.fullmatch(rules.without_side(plain))
            if whole and (integer := rules.side_of(plain) + whole[1]) in by_plain_form:
                zero_variants = zero_variants.plus(1, (integer, plain))
    return Spellings(same, merged, case_variants, zero_variants=zero_variants)


def _colliding_ids(hashes: Array) -> Iterator[Array]:
    """Yield the ids that share their hash with another, in parts. Equal hashes share a part."""
    ordered = np.sort(hashes)
    shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    del ordered
    if not len(shared):
        return
    colliding = np.flatnonzero(
        shared[np.searchsorted(shared, hashes).clip(max=len(shared) - 1)] == hashes
    )
    parts = hashes[colliding] % np.uint64(1 + len(colliding) // _CHUNK_NAMES)
    for part in np.unique(parts):
        yield colliding[parts == part]


def _classify_marks(
    names: pa.LargeStringArray, ids: Array, sample: list[str]
) -> tuple[dict[int, str], list[str]]:
    """Split marks for a missing value into blanks, by id, and those that are names after all."""
    blanks, kept = {}, []
    for node, name in zip(ids.tolist(), _texts(names, ids), strict=True):
        mark = plain_form(name)
        if mark in BLANKS and is_a_name(mark, sample):
            kept.append(name)
        elif mark in BLANKS or not mark:
            blanks[node] = name
    return blanks, kept


def _list_example(with_separators: list[str], hashes: Array, rules: NameRules) -> str:
    """Return a name that is a list of other names, if a fifth of those with a separator are.

    The reader decides from the first rows whether to split cells, so it misses later lists.
    """
    split_names = [_pieces(name, rules) for name in with_separators]
    wanted = _loose_hashes([piece for pieces in split_names for piece in pieces], rules.two_sided)
    is_node = iter(np.isin(wanted, hashes[np.isin(hashes, wanted)]).tolist())
    lists = []
    for name, pieces in zip(with_separators, split_names, strict=True):
        nodes = sum(islice(is_node, len(pieces)))
        if nodes == len(pieces) > 1 and not WHOLE_NUMBER.fullmatch(rules.without_side(name)):
            lists.append(name)
    return lists[0] if lists and 5 * len(lists) >= len(with_separators) else ""


def _pieces(name: str, rules: NameRules) -> list[str]:
    """Split a name as if it were a list."""
    pieces = map(str.strip, re.split("[;|,]", rules.without_side(name)))
    return [rules.side_of(name) + piece for piece in pieces if piece]


def suspect_name(names: pa.LargeStringArray) -> str:
    """Return a name that may be a blank or another's spelling, or "" if none seems to be.

    This is for a caller that sees only some of the names, and so cannot use ``Spellings``.
    """
    _, traits = hashes_and_traits(*name_buffers(names))
    texts = _texts(
        names, np.flatnonzero(traits & (NOT_PLAIN | NEEDS_PYTHON | MAY_BE_BLANK))[:_SAMPLE_NAMES]
    )
    return next((name for name in texts if name in BLANKS or plain_form(name) != name), "")


def _is_rounded(name: str) -> bool:
    """Tell whether a name is a long id in scientific notation that has lost digits.

    Spreadsheets show six digits of an id of twelve or more, and a float holds fifteen.
    """
    if not SCIENTIFIC.fullmatch(name):
        return False
    number = Decimal(name.replace(",", ".")).normalize()
    length = number.adjusted() + 1
    significant_digits = len(number.as_tuple().digits)
    return length > 15 or (length >= 12 and significant_digits <= 6)


def _texts(names: pa.LargeStringArray, ids: Array) -> list[str]:
    """Decode the names of some ids."""
    text, offsets = name_buffers(names)
    return Cells(text, np.column_stack([offsets[ids], offsets[ids + 1]])).strings()


def _in_chunks(names: pa.LargeStringArray, ids: Array) -> Iterator[tuple[Array, list[str]]]:
    for start in range(0, len(ids), _CHUNK_NAMES):
        yield ids[start : start + _CHUNK_NAMES], _texts(names, ids[start : start + _CHUNK_NAMES])


def _loose_hashes(names: list[str], two_sided: bool = False) -> Array:
    return _examined(names, two_sided)[0]


def _normalised(names: list[str], rules: NameRules) -> tuple[Array, Array]:
    """Give the hashes and traits of names that the kernel cannot normalise by itself."""
    keys = [rules.side_of(name) + plain_form(rules.without_side(name)).casefold() for name in names]
    return _examined(keys, rules.two_sided)


def _examined(names: list[str], two_sided: bool) -> tuple[Array, Array]:
    text, spans = Cells.of(names)
    return hashes_and_traits(text, np.append(0, spans[:, 1]), two_sided)
