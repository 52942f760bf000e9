"""Cells that list several names: tell them from the first rows, and split them."""

import email.utils
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.reading.tables.kinds import kind_of
from analysis.reading.tables.profiles import LIST_SEPARATORS, PYTHON_SET, ColumnProfile, pieces_of
from furl.runtime.arrays import selected, text_array, text_buffers, text_lengths, to_arrow, to_numpy

_GROUPED_DIGITS = re.compile(r"\d{1,3}([, ]\d{3})+|\d+,00?")
# A separator is accepted if it gives names in at least one of this many cells that hold it.
_MAX_CELLS_PER_PROVEN_LIST = 5
_PYTHON_LIST = re.compile(r"(?s)\[('.*'|\".*\"|)\]|(frozen)?set\((\{.*\})?\)|\{'[^:]*'\}")
_MAIL_ADDRESS = re.compile(r"[^@\s]@[\w-]+\.\w")
# What a message's header puts around addresses and between them.
_MAIL_MARKS = "<\"(,;'"
# All before an address in brackets is its display name, even if that looks like an address itself.
_DISPLAY_NAME = re.compile(r'(?<![^,;>])(?=\s*+[^\s<])(?:"(?:[^"\\]|\\.)*+"|[^",;<>])++<')
_EMPTY_GROUP = re.compile(r"[^@:]*: *;")  # as in undisclosed-recipients:;
# Later versions of Python refuse the semicolons that mail programs put between addresses.
_LENIENT = {"strict": False} if hasattr(email.utils, "supports_strict_parsing") else {}
_MAX_MAIL_COMMENTS = 200  # the parser recurses into each


def holds_mail(column: ColumnProfile) -> bool:
    """Tell whether most cells have a mail address in them."""
    return 2 * sum(1 for cell in column.filled if _MAIL_ADDRESS.search(cell)) > len(column.filled)


def has_mail_syntax(cells: pa.Array) -> bool:
    """Tell whether any cell may hold more than a bare address."""
    text = b"" if pa.types.is_list(cells.type) else text_buffers(cells)[0].tobytes()
    return any(mark in text for mark in _MAIL_MARKS.encode())


def mail_addresses(cell: str) -> list[str] | None:
    """List the addresses in a header's text, without their display names.; or else None.

    >>> mail_addresses('"Lee, Ann" <ann@x.org>; Wu, Bo <bo@x.org>, cy@x.org (Cy)')
    ['ann@x.org', 'bo@x.org', 'cy@x.org']
    """
    if cell.startswith(("[", "{")) or cell.count("(") + cell.count(":") > _MAX_MAIL_COMMENTS:
        return None
    if _EMPTY_GROUP.fullmatch(cell):
        return []
    cell = _DISPLAY_NAME.sub("name <", cell)
    entries = [entry for entry in email.utils.getaddresses([cell], **_LENIENT) if entry[1]]
    following = [name for name, _ in entries[1:]] + [""]
    # A surname before an unquoted comma is part of the next display name.
    addresses = [
        address.strip("'")
        for (_, address), next_name in zip(entries, following, strict=False)
        if "@" in address or not next_name
    ]
    return addresses if addresses and all(map(_MAIL_ADDRESS.search, addresses)) else None


def as_lists(cells: pa.Array, separator: str, *, as_mail: bool) -> pa.ListArray:
    """Split each cell into a list of names. A blank cell lists one blank name, and ``[]`` none."""
    if pa.types.is_list(cells.type):
        return cells
    if not (as_mail and has_mail_syntax(cells)):
        return _split(cells, separator)
    distinct = cells.dictionary_encode()
    texts, lists = distinct.dictionary, _split(distinct.dictionary, separator).to_pylist()
    for row in np.flatnonzero(to_numpy(pc.match_substring_regex(texts, f"[{_MAIL_MARKS}]"))):
        if (addresses := mail_addresses(texts[row].as_py())) is not None:
            lists[row] = addresses
    names = text_array((name for each in lists for name in each), pa.string())
    return _in_lists(names, np.array(list(map(len, lists)), np.int64)).take(distinct.indices)


def _split(cells: pa.Array, separator: str) -> pa.ListArray:
    if not separator:
        return _in_lists(cells, np.ones(len(cells), np.int32))
    # Python and databases print a list in brackets or braces.
    cells = pc.replace_substring_regex(cells, PYTHON_SET, r"[\1]")
    bracketed = pc.match_substring_regex(cells, r"(?s)^(\[.*\]|\{.*\})$")
    pieces = pc.split_pattern(cells, separator)
    rows = to_numpy(pc.list_parent_indices(pieces))
    names = pc.utf8_trim_whitespace(pieces.flatten())
    names = pc.if_else(selected(bracketed, rows), pc.utf8_trim(names, " []{}'\""), names)
    kept = np.flatnonzero((text_lengths(names) > 0) | (text_lengths(cells) == 0)[rows])
    return _in_lists(selected(names, kept), np.bincount(rows[kept], minlength=len(cells)))


def _in_lists(names: pa.Array, sizes: np.ndarray) -> pa.ListArray:
    return pa.ListArray.from_arrays(to_arrow(np.append(0, np.cumsum(sizes)), np.int32), names)


def list_separator(
    source: ColumnProfile, target: ColumnProfile, candidates: str = LIST_SEPARATORS
) -> str:
    """Find the separator of several names in one cell, if the pieces prove to be names."""
    cells = {*source.filled, *target.filled}
    for separator in candidates:
        if _separates_names(separator, cells, numeric_ids=source.kind == "number"):
            return separator
    if "," in candidates and target.filled and all(map(_PYTHON_LIST.fullmatch, target.filled)):
        return ","
    return ""


def _separates_names(separator: str, cells: set[str], *, numeric_ids: bool) -> bool:
    """Tell whether splitting gives names: addresses, ids, or what other cells hold alone."""
    split_cells = (pieces_of(cell, separator) for cell in cells)
    lists = [pieces for pieces in split_cells if len(pieces) > 1]
    if all(_GROUPED_DIGITS.fullmatch(separator.join(pieces)) for pieces in lists):
        return False
    names = cells.union(*(pieces_of(cell, separator) for cell in cells if cell[0] == "["))

    def is_name(piece: str) -> bool:
        is_id = numeric_ids and separator != " " and piece.isdecimal()
        return is_id or piece in names or kind_of(piece) == "address"

    def is_proven(pieces: list[str]) -> bool:
        # A comma or a space stands inside many a name; the other separators seldom do.
        if separator in ";|" and any(piece in names for piece in pieces):
            return True
        return all(map(is_name, pieces))

    return _MAX_CELLS_PER_PROVEN_LIST * sum(map(is_proven, lists)) >= len(lists)
