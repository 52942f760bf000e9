"""What is one name. This is settled once, on the table of names, and costs little if all are plain.

A kernel gives each name a loose hash, which all spellings of one thing share. Only names whose
loose hashes meet are then looked at one by one.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pyarrow as pa

from furl.edges.blanks import BLANKS, is_a_name
from furl.edges.cells import Cells
from furl.edges.names import name_buffers
from furl.runtime.hashing import mix
from furl.runtime.jit import Array, inline, kernel
from furl.wording import listed, quoted

NO_NODE = 2**32 - 1
# What the kernel notes of a name: it differs from its loose form; that form needs more than ASCII's
# rules; it is short and has no digit; it has a mark that parts the names of a list.
_SPELT, _HARD, _WORD, _LISTY = 1, 2, 4, 8
_LONGEST_BLANK, _SHORTEST_HEX = max(map(len, BLANKS)), 32
_CHUNK, _SAMPLE = 1 << 16, 2000
_SPACE, _DOT, _COMMA, _SEMICOLON, _PIPE, _PLUS, _DASH, _ZERO, _UPPER_A, _LOWER_E, _LOWER_X = (
    b" .,;|+-0Aex"
)

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\xad"))
_WHOLE = re.compile(r"(-?\d+)(?:\.0*|,00?)")
_SCIENTIFIC = re.compile(r"-?\d(?:[.,]\d+[eE]\+?|[eE]\+)\d\d?")
_HEX = re.compile(r"(?:0x)?([0-9a-f-]{32,})|0x[0-9a-f]+|(?:[0-9a-f]{0,4}:){2,7}[0-9a-f]{0,4}")
_E_MAIL = re.compile(r"[^@\s]+@[^@\s]+\.[^@\s]+")


def plain_form(name: str) -> str:
    """The text that every spelling of one name comes to.

    >>> [plain_form(name) for name in ("12.0", "1e+05", "007", "Ann\\xa0Lee ", "Ann@X.org")]
    ['12', '100000', '007', 'Ann Lee', 'ann@x.org']
    """
    if not name.isascii():
        name = unicodedata.normalize("NFC", name.translate(_INVISIBLE))
    name = re.sub(r"\r\n|[^\S ]", " ", name).strip()
    if whole := _WHOLE.fullmatch(name):
        return whole[1]
    if _SCIENTIFIC.fullmatch(name) and (number := Decimal(name.replace(",", "."))) == int(number):
        return str(int(number))
    if digits := _HEX.fullmatch(name.lower()):
        return digits[1].replace("-", "") if digits[1] else digits[0]
    return name.lower() if _E_MAIL.fullmatch(name) else name


@dataclass
class Spellings:
    """``same`` has for each id that of the spelling that stands for it, or ``NO_NODE`` for a blank.

    It is None if every name is a node of its own. ``rounded`` is an id that has lost digits.
    """

    same: Array | None = None
    blanks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rounded: str = ""

    @classmethod
    def of(cls, names: pa.LargeStringArray) -> "Spellings":
        """Look a table of names over."""
        found = cls()
        hashes, traits = _loosely(*name_buffers(names))
        if not traits.any():
            return found
        for ids, texts in _in_chunks(names, np.flatnonzero(traits & _HARD)):
            hashes[ids] = _loose_hashes([plain_form(text).casefold() for text in texts])
            found.rounded = found.rounded or next(filter(_is_rounded, texts), "")
        sample = [
            name
            for name in _texts(
                names, np.unique(np.linspace(0, len(names) - 1, _SAMPLE).astype(np.int64))
            )
            if name.strip() not in BLANKS
        ]
        if 2 * sum(plain_form(name).isdecimal() for name in sample) < len(sample):
            found.rounded = ""  # among words, it is a word
        if (traits & (_SPELT | _HARD)).any():
            found._merge(names, hashes)
        words = np.flatnonzero(traits & _WORD)
        marks = words[np.isin(hashes[words], _loose_hashes(["", *BLANKS]))]
        found._blank(names, marks, sample)
        found._mind_lists(_texts(names, np.flatnonzero(traits & _LISTY)[:_SAMPLE]), hashes)
        return found

    def _assign(self, count: int, nodes: list[int], to: int) -> None:
        self.same = np.arange(count, dtype=np.uint32) if self.same is None else self.same
        self.same[nodes] = to

    def _merge(self, names: pa.LargeStringArray, hashes: Array) -> None:
        ordered = np.sort(hashes)
        shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
        del ordered
        if not len(shared):
            return
        met = np.flatnonzero(
            shared[np.searchsorted(shared, hashes).clip(max=len(shared) - 1)] == hashes
        )
        # Each part holds all the names of some hashes.
        parts = hashes[met] % np.uint64(1 + len(met) // _CHUNK)
        merged, cased, examples = 0, 0, dict[str, list[str]]()
        for part in np.unique(parts):
            spelt: defaultdict[str, dict[str, int]] = defaultdict(dict)
            ids = met[parts == part]
            for node, name in zip(ids.tolist(), _texts(names, ids), strict=True):
                spelt[plain_form(name)][name] = node
            folded: dict[str, str] = {}
            for plain, own in spelt.items():
                if len(own) > 1:
                    self._assign(len(names), list(own.values()), own.get(plain, min(own.values())))
                    merged += len(own) - 1
                    examples.setdefault("merged", list(own)[:2])
                if (other := folded.setdefault(plain.casefold(), plain)) != plain:
                    cased += 1
                    examples.setdefault("cased", [other, plain])
        shown = {kind: " and ".join(map(quoted, pair)) for kind, pair in examples.items()}
        if merged:
            self.notes.append(
                f"{merged:,} name(s) were another spelling of a node, such as"
                f" {shown['merged']}, and"
                " were merged. --exact-names keeps them apart."
            )
        if cased:
            self.notes.append(
                f"{cased:,} name(s) differ from another only in case, such as"
                f" {shown['cased']}. They"
                " stay separate nodes."
            )

    def _blank(self, names: pa.LargeStringArray, ids: Array, others: list[str]) -> None:
        kept = []
        for node, name in zip(ids.tolist(), _texts(names, ids), strict=True):
            mark = plain_form(name)
            if mark in BLANKS and is_a_name(mark, others):
                kept.append(quoted(name))
            elif mark in BLANKS or not mark:
                self._assign(len(names), [node], NO_NODE)
                self.blanks.append(name)
        if kept:
            self.notes.append(
                f"{listed(kept)} may mark a missing value, but was read as a name, as others"
                " look like it."
            )

    def _mind_lists(self, listy: list[str], hashes: Array) -> None:
        """Lists that begin below the first rows, from which the reader decides."""
        pieces = [[piece for piece in re.split(r"\s*[;|,]\s*", name) if piece] for name in listy]
        wanted = _loose_hashes([piece for own in pieces for piece in own])
        known = iter(np.isin(wanted, hashes[np.isin(hashes, wanted)]).tolist())
        lists = [
            name
            for name, own in zip(listy, pieces, strict=True)
            if sum(next(known) for _ in own) == len(own) > 1 and not _WHOLE.fullmatch(name)
        ]
        if lists and 5 * len(lists) >= len(listy):
            self.notes.append(
                f"Some names look like lists of other nodes, such as {quoted(lists[0])}. If"
                " they are,"
                " give the mark between them with --split."
            )


def doubtful_name(names: pa.LargeStringArray) -> str:
    """A name that may be a blank or another's spelling, for a caller that sees only some names."""
    _, traits = _loosely(*name_buffers(names))
    texts = _texts(names, np.flatnonzero(traits & ~np.uint8(_LISTY))[:_SAMPLE])
    return next((name for name in texts if name in BLANKS or plain_form(name) != name), "")


def _is_rounded(name: str) -> bool:
    """Spreadsheets show six digits of an id of twelve or more, and a float holds fifteen."""
    if not _SCIENTIFIC.fullmatch(name):
        return False
    number = Decimal(name.replace(",", ".")).normalize()
    return number.adjusted() >= 15 or (
        number.adjusted() >= 11 and len(number.as_tuple().digits) <= 6
    )


def _texts(names: pa.LargeStringArray, ids: Array) -> list[str]:
    text, offsets = name_buffers(names)
    return Cells(text, np.column_stack([offsets[ids], offsets[ids + 1]])).strings()


def _in_chunks(names: pa.LargeStringArray, ids: Array) -> Iterator[tuple[Array, list[str]]]:
    for start in range(0, len(ids), _CHUNK):
        yield ids[start : start + _CHUNK], _texts(names, ids[start : start + _CHUNK])


def _loose_hashes(names: list[str]) -> Array:
    text, spans = Cells.of(names)
    return _loosely(text, np.append(0, spans[:, 1]))[0]


def _loosely(text: Array, offsets: Array) -> tuple[Array, Array]:
    hashes, traits = np.empty(len(offsets) - 1, np.uint64), np.empty(len(offsets) - 1, np.uint8)
    # One type of array, read-only or not, spares compiling the kernel twice.
    text, offsets = (np.broadcast_to(array, array.shape) for array in (text, offsets))
    _hash_loosely(text, offsets, hashes, traits)
    return hashes, traits


@inline
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@kernel
def _hash_loosely(text: Array, offsets: Array, hashes: Array, traits: Array) -> None:
    """Blind to ASCII's case, padding, a fraction of zeros, and a long hex id's 0x and dashes."""
    for node in range(len(hashes)):
        start, stop = offsets[node], offsets[node + 1]
        while start < stop and text[start] == _SPACE:
            start += 1
        while start < stop and text[stop - 1] == _SPACE:
            stop -= 1
        end = stop
        while end > start and text[end - 1] == _ZERO:
            end -= 1
        if end > start + 1 and text[end - 1] in (_DOT, _COMMA) and _is_digit(text[end - 2]):
            stop = end - 1
        long = stop - start >= _SHORTEST_HEX
        start += 2 * (long and text[start] == _ZERO and text[start + 1] | 0x20 == _LOWER_X)
        trait = _SPELT * (stop - start != offsets[node + 1] - offsets[node])
        digest, digits = np.uint64(0xCBF29CE484222325), 0
        for place in range(start, stop):
            byte = text[place]
            if _is_digit(byte):
                digits += 1
            elif np.uint8(byte - _UPPER_A) < 26 or (long and byte == _DASH):
                trait |= _SPELT
                if byte == _DASH:
                    continue
                byte += np.uint8(0x20)
            elif byte in (_SEMICOLON, _PIPE, _COMMA):
                trait |= _LISTY
            exponent = byte == _LOWER_E and digits > 0 and place + 1 < stop
            exponent = exponent and (text[start + 1] in (_DOT, _COMMA) or text[place + 1] == _PLUS)
            trait |= _HARD * (exponent or byte < _SPACE or byte > 0x7E)
            digest = (digest ^ np.uint64(byte)) * np.uint64(0x100000001B3)
        hashes[node] = mix(digest)
        traits[node] = trait | _WORD * (
            digits < 2 and stop - start <= _LONGEST_BLANK and digits < max(stop - start, 1)
        )
