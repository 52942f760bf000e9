"""Detect a header row: by how it differs from the rows below, or else by its words."""

import re
from collections import Counter
from collections.abc import Sequence

from analysis.reading.options import ReadOptions
from analysis.reading.tables.columns import Row
from analysis.reading.tables.headings import is_attribute, is_heading, names_endpoints
from analysis.reading.tables.kinds import MEASURES, is_measure, is_number, kind_of

# If this many rows each share a node with another, a first row that shares none is no edge.
_MIN_CONNECTED_ROWS = 30
# A column has a usual form if this share of its cells has it.
_MIN_FORM_SHARE = 0.9
# Failing that, it holds ids if no more than this share is plain words.
_MAX_PLAIN_WORD_SHARE = 0.05
# Stands for the usual form of ids that have only digits in common.
_ANY_ID_FORM = "9"


def differs_from_rows(row: Row, below: Sequence[Row]) -> bool:
    """Tell whether a first row is so unlike those below it that it must be a header."""
    below = [other for other in below if other != row]
    if not below:
        return False
    columns = [
        [other[i] for other in below if i < len(other) and kind_of(other[i]) != "blank"]
        for i in range(len(row))
    ]
    default_headings = [str(i) for i in range(len(row))]  # a data frame's, if it has no others
    has_index = not row[0] and len(row) > 2 and all(row[1:]) and len(set(columns[0])) == len(below)
    if has_index:
        return list(row[1:]) == default_headings[:-1] or not any(map(is_measure, row))
    if list(row) == default_headings:
        return not any(is_number(cell) for cells in columns[:2] for cell in cells)
    if any(kind_of(cell) != "text" for cell in row if cell) or recurs(row, below):
        return False
    usual_forms = [_usual_form(cells) for cells in columns]
    fits = [
        _form(cell) == form or (form == _ANY_ID_FORM and bool(_form(cell)))
        for cell, form in zip(row, usual_forms, strict=True)
        if cell and form
    ]
    # A few rows may share a form by chance, unless all their columns have one or it is no text.
    if fits and (len(below) > 2 or all(usual_forms) or {*usual_forms} & {*MEASURES, "address"}):
        return 2 * sum(fits) < len(fits)
    names_an_attribute = any(
        is_attribute(cell) and cell not in cells
        for cell, cells in zip(row[2:], columns[2:], strict=True)
    )
    return names_an_attribute or _is_only_isolated_row(row, below)


def has_column_words(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    """Tell a header by its words. Nothing else shows that ``from,to`` above ``ann,bob`` is one."""
    lowered = {cell.lower().lstrip("#%") for cell in row}
    named = [*options.named_columns.values(), *options.targets]
    wanted = (part for name in named if isinstance(name, str) for part in (name, *name.split("+")))
    if any(name and not name.isdecimal() and name.strip().lower() in lowered for name in wanted):
        return True
    if any(map(is_measure, row)) or recurs(row, below):
        return False
    if names_endpoints(row):
        return True
    is_conventional_pair = names_endpoints(row, surely=False)
    if not below:  # then "node1,node2" is a header, and "u,v" is not
        stems = (re.sub(r"\d+", "", cell) for cell in row)
        return len(row[0]) > 1 and is_conventional_pair and any(map(is_heading, stems))
    if not is_conventional_pair:
        return all(map(is_heading, row[:2]))
    # "u,v" heads real names, but among one-letter names it is an edge like any other.
    has_letter_names = any(len(cell) == 1 and cell.isalpha() for other in below for cell in other)
    return "a" not in lowered and not has_letter_names


def recurs(row: Row, below: Sequence[Row]) -> bool:
    """Tell whether half of a row's cells, or their like (``node1``, ``node7``), are below it."""
    forms = {_form(cell) or cell for other in below for cell in other if cell}
    return 2 * sum((_form(cell) or cell) in forms for cell in row) >= len(row)


def _form(cell: str) -> str:
    """Reduce a cell to its form: its kind, a tag's # or @, or its text with 9 for each number.

    Plain words have no form, and give "".
    """
    if (kind := kind_of(cell)) != "text":
        return "number" if kind == "amount" else kind
    if cell[0] in "#@":
        return cell[0]
    return re.sub(r"\d+", "9", cell) if re.search(r"\d", cell) else ""


def _usual_form(cells: Sequence[str]) -> str:
    """Find the form of nearly all cells. Failing that, ``_ANY_ID_FORM`` for ids, or else ""."""
    forms = Counter(map(_form, cells))
    form, count = (forms.most_common(1) or [("", 0)])[0]
    if count >= _MIN_FORM_SHARE * len(cells):
        return form
    return _ANY_ID_FORM if forms[""] <= _MAX_PLAIN_WORD_SHARE * len(cells) else ""


def _is_only_isolated_row(row: Row, below: Sequence[Row]) -> bool:
    """Tell whether this row would be the only edge that shares no node with another."""
    degrees = Counter(cell for other in below for cell in other[:2])
    all_connected = all(any(degrees[cell] > 1 for cell in other[:2]) for other in below)
    return (
        len(below) >= _MIN_CONNECTED_ROWS
        and all_connected
        and not any(degrees[cell] for cell in row)
    )
