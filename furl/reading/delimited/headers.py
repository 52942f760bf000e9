"""Whether a row is a header: by how it differs from the rows below, or else by its words."""

import re
from collections import Counter
from collections.abc import Sequence

from furl.reading.options import ReadOptions
from furl.reading.tables.columns import Row
from furl.reading.tables.headings import is_attribute, is_heading, names_ends
from furl.reading.tables.kinds import MEASURES, is_measure, is_number, kind_of

# With this many rows, none of them cut off from the rest, a first row that is cut off is no edge.
_ROWS_TO_SEE_TIES = 30


def stands_out(row: Row, below: Sequence[Row]) -> bool:
    """Whether a first row is unlike those below it."""
    below = [other for other in below if other != row]
    if not below:
        return False
    columns = [
        [other[i] for other in below if i < len(other) and kind_of(other[i]) != "blank"]
        for i in range(len(row))
    ]
    numbers = [str(i) for i in range(len(row))]  # a data frame's own names for its columns
    if not row[0] and len(row) > 2 and all(row[1:]) and len(set(columns[0])) == len(below):
        return list(row[1:]) == numbers[:-1] or not any(map(is_measure, row))
    if list(row) == numbers:
        return not any(is_number(cell) for cells in columns[:2] for cell in cells)
    if any(kind_of(cell) != "text" for cell in row if cell) or recurs(row, below):
        return False
    usual = [_usual_form(cells) for cells in columns]
    fits = [
        _form(cell) == form or (form == "9" and bool(_form(cell)))
        for cell, form in zip(row, usual, strict=True)
        if cell and form
    ]
    # A few rows may share a form by chance, unless all their columns have one or it is no text.
    if fits and (len(below) > 2 or all(usual) or {*usual} & {*MEASURES, "address"}):
        return 2 * sum(fits) < len(fits)
    described = any(
        is_attribute(cell) and cell not in cells
        for cell, cells in zip(row[2:], columns[2:], strict=True)
    )
    return described or _is_the_one_loose_row(row, below)


def has_column_words(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    """For a header above names that are plain words too, as ``from,to`` is above ``ann,bob``."""
    lowered = {cell.lower().lstrip("#%") for cell in row}
    wanted = (name for name in options.named_columns.values() if isinstance(name, str))
    if any(not name.isdecimal() and name.strip().lower() in lowered for name in wanted):
        return True
    if any(map(is_measure, row)) or recurs(row, below):
        return False
    if (surely := names_ends(row)) or not below:
        return surely or (
            len(row[0]) > 1
            and names_ends(row, surely=False)
            and any(map(is_heading, map(_stem, row)))
        )
    if not names_ends(row, surely=False):
        return all(map(is_heading, row[:2]))
    # "u,v" heads real names, but among one-letter names it is an edge like any other.
    short = any(len(cell) == 1 and cell.isalpha() for other in below for cell in other)
    return "a" not in lowered and not short


def recurs(row: Row, below: Sequence[Row]) -> bool:
    """Whether most of a row's cells, or their like (``node1``, ``node7``), are found below it."""
    forms = {_form(cell) or cell for other in below for cell in other if cell}
    return 2 * sum((_form(cell) or cell) in forms for cell in row) >= len(row)


def _stem(cell: str) -> str:
    return re.sub(r"\d+", "", cell)


def _form(cell: str) -> str:
    """What a cell has in common with others of its kind; nothing, for plain words."""
    if (kind := kind_of(cell)) != "text":
        return "number" if kind == "amount" else kind
    if cell[0] in "#@":
        return cell[0]
    return re.sub(r"\d+", "9", cell) if re.search(r"\d", cell) else ""


def _usual_form(cells: Sequence[str]) -> str:
    """The form of nearly all cells; "9" for ids that only have digits in common."""
    forms = Counter(map(_form, cells))
    form, count = (forms.most_common(1) or [("", 0)])[0]
    if count >= 0.9 * len(cells):
        return form
    return "9" if forms[""] <= 0.05 * len(cells) else ""


def _is_the_one_loose_row(row: Row, below: Sequence[Row]) -> bool:
    uses = Counter(cell for other in below for cell in other[:2])
    tied = all(any(uses[cell] > 1 for cell in other[:2]) for other in below)
    return len(below) >= _ROWS_TO_SEE_TIES and tied and not any(uses[cell] for cell in row)
