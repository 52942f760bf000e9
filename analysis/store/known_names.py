"""Find the nodes that a user names: in a Python list, a pasted text or a spreadsheet's column."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.cases.decisions import SUSPICIOUS
from analysis.reading.name_lists import NameList, names_in_collection, names_in_text, text_of_file
from analysis.store.names import Names
from furl.errors import InputError
from furl.runtime.jit import Array
from furl.wording import counted, listed, quoted

_MAX_MISSING_LISTED = 50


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
        problem = "The list of known nodes is empty. Leads need one at least."
        if self.missing:
            problem = f"None of the known names is a node of this run: {self._missing_listed}."
        raise InputError(" ".join([problem, *self.only_found().notes("known")]))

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
    names: Names, given: Any, flag: str, verdict: str = SUSPICIOUS, beside: str = ""
) -> MatchedNames:
    """Look up a collection of names, a file of them, or a text with one or more.

    A list that fits both sides equally is taken to be of the same side as the node ``beside``. Of a
    table that has verdicts, only the rows with this ``verdict`` are taken.
    """
    if isinstance(given, os.PathLike):
        return read_known_text(names, text_of_file(Path(given), flag), flag, verdict, beside)
    if isinstance(given, str):
        matched = read_known_text(names, given, flag, verdict, beside)
        if not matched.id_of and os.path.isfile(given):  # noqa: PTH113, as any text may be tried
            return read_known(names, Path(given), flag, verdict, beside)
        return matched
    texts = names_in_collection(given if isinstance(given, Iterable) else [given], flag)
    return _matched(names, NameList(texts), beside)


def read_known_text(
    names: Names, text: str, flag: str, verdict: str = SUSPICIOUS, beside: str = ""
) -> MatchedNames:
    """Look up the names in a text, which is never taken for a file's path."""
    return _matched(names, names_in_text(text, flag, names.find, verdict), beside)


def _matched(names: Names, given: NameList, beside: str) -> MatchedNames:
    nodes = names.find(given.names, beside, [given.heading] if given.heading else [])
    found = [nodes[name] for name in given.names if name in nodes]
    remarks = list(given.remarks)
    if doubtful := next((node for node in found if node.namesake), None):
        remarks.append(
            f"some fit both sides, and were read as in {quoted(doubtful.name)}. For the other"
            f" side, write them as in {quoted(doubtful.namesake)}."
        )
    return MatchedNames(
        id_of={node.name: node.id for node in found},
        missing=[name for name in given.names if name not in nodes],
        remarks=tuple(remarks),
    )
