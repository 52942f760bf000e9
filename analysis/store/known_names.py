"""Find the nodes that a user names: in a Python list, a pasted text or a spreadsheet's column."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from furl.edges.cells import Cells
from furl.edges.name_set import NameSet
from furl.edges.spellings import plain_form
from furl.errors import InputError
from furl.reading.name_lists import lines_of, names_in_collection, read_names_text
from furl.reading.tables.headings import is_heading, names_nodes, words_of
from furl.runtime.jit import Array
from furl.wording import counted, listed, quoted

if TYPE_CHECKING:
    from analysis.store.run import Run

# What may stand between the names on one line, the likeliest first. With none of them, spaces do.
_SEPARATORS = "\t;,|"
# A cell as a spreadsheet quotes it. It may hold separators and line breaks.
_QUOTED_CELL = re.compile(rf'(?<![^{_SEPARATORS} \r\n])"(?:[^"]|"")*+"(?![^{_SEPARATORS} \r\n])')
_LINE_BREAKS = re.compile(r"[\r\n]+")
_BRACKETED_LIST = re.compile(r"\s*\[([^][]*)\]\s*")  # as Python or JSON writes one
_MAX_MISSING_LISTED = 50
_LIST_MARK = re.compile(r"^\s*(?:\d+[.)]|[-*•])\s+(?=\S)")
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(?:,\d{3})*")  # as a spreadsheet shows an id


class _Found(NamedTuple):
    """The node that a text stands for, and one of the other side that it fits as well."""

    name: str
    id: int
    namesake: str = ""


@dataclass(frozen=True)
class MatchedNames:
    """The nodes that were named, under the run's own spellings, and the names that are none."""

    id_of: dict[str, int] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    remarks: tuple[str, ...] = ()  # how the list was read, where that was a choice

    @property
    def ids(self) -> Array:
        """The nodes' ids, sorted."""
        return np.array(sorted(self.id_of.values()), np.int64)

    def __add__(self, more: "MatchedNames") -> "MatchedNames":
        missing = list(dict.fromkeys(self.missing + more.missing))
        return MatchedNames(self.id_of | more.id_of, missing, self.remarks + more.remarks)

    def remarking(self, remark: str) -> "MatchedNames":
        """Add a remark on how the list was read."""
        return replace(self, remarks=(remark, *self.remarks))

    def without(self, others: "MatchedNames") -> "MatchedNames":
        """Leave out the nodes of another list."""
        kept = {name: node for name, node in self.id_of.items() if name not in others.id_of}
        return replace(self, id_of=kept)

    def only_found(self) -> "MatchedNames":
        """Forget the missing names."""
        return replace(self, missing=[])

    def check_any_found(self) -> None:
        """Refuse a list of known nodes that has none."""
        if self.id_of:
            return
        if not self.missing:
            raise InputError("The list of known nodes is empty. Leads need one at least.")
        raise InputError(f"None of the known names is a node of this run: {self._missing_listed}.")

    def notes(self, adjective: str) -> list[str]:
        """Say how the list was read, and which of its names are no nodes."""
        notes = [f"The {adjective} names: {remark}" for remark in self.remarks]
        if self.missing:
            names = counted(len(self.missing), f"{adjective} name is", f"{adjective} names are")
            notes.append(f"{names} not in this run: {self._missing_listed}.")
        return notes

    @property
    def _missing_listed(self) -> str:
        return listed([quoted(name) for name in self.missing], _MAX_MISSING_LISTED)


def match_names(run: "Run", given: Any, flag: str, beside: str = "") -> MatchedNames:
    """Look up a collection of names, a file of them, or a text with one or more.

    A list that fits both sides equally is taken to be of the same side as the node ``beside``.
    """
    if isinstance(given, os.PathLike):
        return match_text(run, read_names_text(Path(given), flag, workbooks=True), beside)
    if isinstance(given, str):
        matched = match_text(run, given, beside)
        if not matched.id_of and os.path.isfile(given):  # noqa: PTH113, as any text may be tried
            return match_names(run, Path(given), flag, beside)
        return matched
    names = names_in_collection(given if isinstance(given, Iterable) else [given], flag)
    return _matched(names, _look_up(run, names, beside))


def match_text(run: "Run", text: str, beside: str = "") -> MatchedNames:
    """Read a name a line. Lines that are no names are split, into a table or into more names."""
    text = _QUOTED_CELL.sub(lambda cell: _LINE_BREAKS.sub(" ", cell[0]), text)
    raw_lines = [line for line in _LINE_BREAKS.split(text) if lines_of(line)]
    lines = lines_of(text)
    separator = _separator_of(raw_lines)
    rows = [_cells(line, separator) for line in raw_lines]
    unmarked = [_LIST_MARK.sub("", line) for line in lines]
    ungrouped = [line.replace(",", "") for line in lines if _GROUPED_NUMBER.fullmatch(line)]
    cells = [cell for row in rows for cell in row if cell]
    nodes = _look_up(
        run, [*lines, *ungrouped, *cells], beside, headings=rows[0] if rows[1:] else []
    )
    if lines[1:] and len(rows[0]) == 1 and lines[0] not in nodes and names_nodes(lines[0]):
        lines, rows = lines[1:], rows[1:]  # a column's heading
    if all(line in nodes for line in lines):  # even such as "Lee, Ann"
        return _matched(lines, nodes)
    if bracketed := _BRACKETED_LIST.fullmatch(text):
        return match_text(run, _LINE_BREAKS.sub(" ", bracketed[1]), beside)
    if all(map(_LIST_MARK.match, lines[1:] or lines)):
        return match_text(run, "\n".join(unmarked), beside)
    if len(ungrouped) == len(lines) and ungrouped != lines and nodes.keys() & ungrouped:
        remark = "commas were taken to mark thousands. Between names, put a space after each."
        return _matched(ungrouped, nodes).remarking(remark)
    are_names = all(line in nodes for line in lines[1:])
    if _is_table(rows) and not are_names and (matched := _best_column(rows, nodes)):
        return matched
    return _split_lines(lines, rows, nodes)


def _separator_of(lines: list[str]) -> str:
    """Find the mark that most lines have outside quotes, so that none in a remark can win."""
    unquoted = [_QUOTED_CELL.sub("", line).strip() for line in lines]
    counts = {mark: sum(mark in line for line in unquoted) for mark in _SEPARATORS}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else " "


def _is_table(rows: list[list[str]]) -> bool:
    """Tell whether rows are equally long. Under headings, their last cells may be left out."""
    if len(rows) < 2 or len(rows[0]) < 2:
        return False
    widths = {len(row) for row in rows}
    return len(widths) == 1 or (max(widths) == len(rows[0]) and any(map(is_heading, rows[0])))


def _split_lines(lines: list[str], rows: list[list[str]], nodes: dict[str, _Found]) -> MatchedNames:
    """Take each line for a name or, if it is none but has one among its cells, for several."""
    names: list[str] = []
    split: list[str] = []
    for line, cells in zip(lines, rows, strict=True):
        if line not in nodes and any(cell in nodes for cell in cells):
            filled = [cell for cell in cells if cell]
            names += filled
            if len(filled) > 1:
                split.append(line)
        else:
            names.append(line)
    matched = _matched(names, nodes)
    if len(split) < 2:
        return matched
    return matched.remarking(f"lines such as {quoted(split[0])} were read as several names each.")


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # such as a cell that is too long
        cells = [line]
    return [cell.strip() for cell in cells]


def _best_column(rows: list[list[str]], nodes: dict[str, _Found]) -> MatchedNames | None:
    """Take the column that holds the names. None if the table is only a wrapped list.

    Where nodes are numbered, ranks and scores name some too. So a column with a heading such as
    "account" comes first. Otherwise, of the columns that name many, the first is taken that does
    not merely count the rows.
    """
    has_heading = not any(cell in nodes for cell in rows[0])
    columns = list(zip_longest(*rows[has_heading:], fillvalue=""))
    counts = [len(nodes.keys() & column) for column in columns]
    rivals = [place for place, count in enumerate(counts) if 2 * count > max(counts)]
    rivals = [place for place in rivals if not _counts_rows(columns[place])] or rivals
    if not rivals or (not has_heading and len(rivals) == len(columns)):
        return None
    if has_heading:
        headed = [
            place
            for place, count in enumerate(counts)
            if count and is_heading(rows[0][place]) and names_nodes(rows[0][place])
        ]
        rivals = list(dict.fromkeys([*sorted(headed, key=lambda at: at not in rivals), *rivals]))

    def title(place: int) -> str:
        return f"column {place + 1}" + (f" ({quoted(rows[0][place])})" if has_heading else "")

    remark = f"every row of {title(rivals[0])} was taken, whatever the other columns say."
    if rivals[1:]:
        remark += f" If the names are in {title(rivals[1])}, give that alone."
    return _matched(filter(None, columns[rivals[0]]), nodes).remarking(remark)


def _counts_rows(cells: tuple[str, ...]) -> bool:
    return any(cells == tuple(map(str, range(start, start + len(cells)))) for start in (0, 1))


def _matched(names: Iterable[str], nodes: dict[str, _Found]) -> MatchedNames:
    names = list(dict.fromkeys(names))
    found = [nodes[name] for name in names if name in nodes]
    matched = MatchedNames(
        id_of={node.name: node.id for node in found},
        missing=[name for name in names if name not in nodes],
    )
    if doubtful := next((node for node in found if node.namesake), None):
        return matched.remarking(
            f"some fit both sides, and were read as in {quoted(doubtful.name)}. For the other"
            f" side, write them as in {quoted(doubtful.namesake)}."
        )
    return matched


def _look_up(
    run: "Run", names: list[str], beside: str, headings: Sequence[str] = ()
) -> dict[str, _Found]:
    """Give the run's name and id for each of some texts that stands for a node.

    With ``--two-sided`` the run's names begin with their side. Texts that lack that are taken to be
    of the side that one of the ``headings`` names, or else of the side that has more of them, or
    else of the side of the node ``beside``.
    """
    if not names:
        return {}
    settings = vars(run.summary.settings)
    exact = bool(settings.get("exact_names"))
    prefixes = _side_prefixes(run) if settings.get("two_sided") else []
    prefixes.sort(key=lambda prefix: not beside.startswith(prefix))
    headed = set(map(_subject_of, headings))
    prefixes = [prefix for prefix in prefixes if _subject_of(prefix) in headed] or prefixes
    forms = [[name, name.strip(), _without_apostrophes(name.strip())] for name in names]
    choices = [
        [[*own, *(prefix + (form if exact else plain_form(form)) for form in own)] for own in forms]
        for prefix in prefixes or [""]
    ]
    wanted = list({form for choice in choices for own in choice for form in own if form})
    id_of = _spellings_in(run, wanted, exact)
    node_of = {} if exact else {plain_form(name): name for name in id_of}
    node_of |= {name: name for name in id_of}

    def forms_of(own: list[str]) -> list[str]:
        return own if exact else [*own, *map(plain_form, own)]

    def nodes_under(choice: list[list[str]]) -> dict[str, _Found]:
        found = {}
        for name, own in zip(names, choice, strict=True):
            if node := next((node_of[form] for form in forms_of(own) if form in node_of), None):
                found[name] = _Found(node, id_of[node])
        return found

    best, *other_sides = sorted(map(nodes_under, choices), key=len, reverse=True)
    for other in other_sides:
        for name in best.keys() & other.keys():
            if other[name] != best[name]:
                best[name] = best[name]._replace(namesake=other[name].name)
    return best


def _subject_of(heading: str) -> frozenset[str]:
    """Give the words in which ``product``, ``Product ID`` and ``product_id`` agree."""
    return words_of(heading) - {"id", "name"} or words_of(heading)


def _without_apostrophes(name: str) -> str:
    """Drop Python's quotes, or the apostrophe that our exports put before a name such as =1+1."""
    return name[1:].removesuffix("'") if name.startswith("'") else name


def _side_prefixes(run: "Run") -> list[str]:
    """Give what the names of each side begin with. The first record has one of each."""
    first_names = run.graph.names(range(min(2, run.summary.nodes)))
    return [name[: name.find(":") + 1] for name in first_names]


def _spellings_in(run: "Run", names: list[str], exact: bool) -> dict[str, int]:
    """Find the run's nodes that are one of some names, in any spelling unless ``exact``."""
    wanted, id_of, start = NameSet(names, exact=exact), {}, 0
    for table in run.graph.tables(["node"]):
        column = table["node"].combine_chunks()
        for place in np.flatnonzero(wanted.contains(Cells.of_arrow(column))).tolist():
            id_of[column[place].as_py()] = start + place
        start += len(table)
    return id_of
