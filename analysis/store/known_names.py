"""Find the nodes that a user names: in a Python list, a pasted text or a spreadsheet's column."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.cases.decisions import SUSPICIOUS
from analysis.store.names import Match
from furl.errors import InputError
from furl.reading.name_lists import lines_of, names_in_collection, read_names_text
from furl.reading.tables.headings import is_heading, names_nodes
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


def read_known(
    run: "Run", given: Any, flag: str, verdict: str = SUSPICIOUS, beside: str = ""
) -> MatchedNames:
    """Look up a collection of names, a file of them, or a text with one or more.

    A list that fits both sides equally is taken to be of the same side as the node ``beside``. Of a
    table that has verdicts, only the rows with this ``verdict`` are taken.
    """
    if isinstance(given, os.PathLike):
        return read_known_text(
            run, read_names_text(Path(given), flag, workbooks=True), verdict, beside
        )
    if isinstance(given, str):
        matched = read_known_text(run, given, verdict, beside)
        if not matched.id_of and os.path.isfile(given):  # noqa: PTH113, as any text may be tried
            return read_known(run, Path(given), flag, verdict, beside)
        return matched
    names = names_in_collection(given if isinstance(given, Iterable) else [given], flag)
    return _matched(names, _look_up(run, names, beside))


def read_known_text(
    run: "Run", text: str, verdict: str = SUSPICIOUS, beside: str = ""
) -> MatchedNames:
    """Read a name a line. Lines that are no names are split, into a table or into more names."""
    text = _QUOTED_CELL.sub(lambda cell: _LINE_BREAKS.sub(" ", cell[0]), text)
    raw_lines = [line for line in _LINE_BREAKS.split(text) if lines_of(line)]
    lines = lines_of(text)
    separator = _separator_of(raw_lines)
    rows = [_cells(line, separator) for line in raw_lines]
    if rows and {"node", "verdict"} <= set(rows[0]):
        return _rows_judged(run, rows, verdict, beside)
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
        return read_known_text(run, _LINE_BREAKS.sub(" ", bracketed[1]), verdict, beside)
    if all(map(_LIST_MARK.match, lines[1:] or lines)):
        return read_known_text(run, "\n".join(unmarked), verdict, beside)
    if len(ungrouped) == len(lines) and ungrouped != lines and nodes.keys() & ungrouped:
        remark = "commas were taken to mark thousands. Between names, put a space after each."
        return _matched(ungrouped, nodes).remarking(remark)
    are_names = all(line in nodes for line in lines[1:])
    if _is_table(rows) and not are_names and (matched := _best_column(rows, nodes)):
        return matched
    return _split_lines(lines, rows, nodes)


def _rows_judged(run: "Run", rows: list[list[str]], verdict: str, beside: str) -> MatchedNames:
    """Read one of our own exports, which lists cleared and unreviewed nodes beside the bad ones."""
    table = [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    names = [row["node"] for row in table if row.get("verdict") == verdict and row.get("node")]
    if not names and verdict == SUSPICIOUS:
        raise InputError(
            "The table has a column of verdicts, and no node in it is suspicious. To start from"
            " nodes that have no verdict, give their names alone."
        )
    remark = f"only the rows whose verdict is {verdict} were taken."
    return _matched(names, _look_up(run, names, beside)).remarking(remark)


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


def _split_lines(lines: list[str], rows: list[list[str]], nodes: dict[str, Match]) -> MatchedNames:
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


def _best_column(rows: list[list[str]], nodes: dict[str, Match]) -> MatchedNames | None:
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


def _matched(names: Iterable[str], nodes: dict[str, Match]) -> MatchedNames:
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
    run: "Run", texts: list[str], beside: str, headings: Sequence[str] = ()
) -> dict[str, Match]:
    """Find the nodes of some texts, which may be in Python's quotes."""
    unquoted = {text: text[1:-1] for text in texts if len(text) > 2 and text[0] == text[-1] == "'"}
    found = run.names.find([*texts, *unquoted.values()], beside, headings)
    return {text: found[name] for text, name in unquoted.items() if name in found} | found
