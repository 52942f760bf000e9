"""Tell from the first rows whether cells list several names, and by which separator."""

import re

from furl.reading.tables.kinds import kind_of
from furl.reading.tables.profiles import LIST_SEPARATORS, ColumnProfile, pieces_of

_GROUPED_DIGITS = re.compile(r"\d{1,3}([, ]\d{3})+|\d+,00?")
# A separator is accepted if it gives names in at least one of this many cells that hold it.
_MAX_CELLS_PER_PROVEN_LIST = 5
_PYTHON_LIST = re.compile(r"(?s)\[('.*'|\".*\"|)\]|(frozen)?set\((\{.*\})?\)|\{'[^:]*'\}")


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
