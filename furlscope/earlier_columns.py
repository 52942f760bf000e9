"""Find a run's columns again in a newer file: by heading if they had one, else by position."""

import ast
import re
import string
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from analysis.reading.conditions import Condition
from analysis.reading.preview import Preview
from analysis.reading.report import Column, InputReport
from analysis.store.origin import Origin
from analysis.store.summary import Summary

# Detection takes the endpoints as a pair, and then the other roles from the columns that are left.
_ROLES_IN_TURN = (("source", "target"), ("time",), ("value",))
# A column as ``Column.describe`` has worded it in every release.
_DESCRIBED = re.compile(r"""column (\d+)(?: \(('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\))?""")


@dataclass(frozen=True)
class EarlierColumns:
    """A run's column for each role, and the headings that are known. Positions count from 1.

    ``further`` has a role's columns after its first, such as the time of day that goes with a date.
    """

    positions: dict[str, int]
    headings: dict[int, str]
    further: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, summary: Summary, origin: Origin | None) -> "EarlierColumns":
        """Recall a run's columns. There are none to go by if its inputs were laid out unalike."""
        first, *others = map(_described_columns, summary.inputs)
        if any(columns != first for columns in others):
            return cls(positions={}, headings={})
        if origin and origin.headings:
            # A column that was detected in the first rows may have been dropped later.
            positions = {role: origin.columns[role] for role in origin.columns if role in first}
            headings = dict(enumerate(origin.headings, start=1))
        else:
            positions = {role: columns[0][0] for role, columns in first.items()}
            headings = dict(column for columns in first.values() for column in columns)
        further = {role: [position for position, _ in rest] for role, (_, *rest) in first.items()}
        return cls(positions=positions, headings=usable_headings(headings), further=further)

    def applied_to(
        self, options: dict[str, Any], preview_with: Callable[[dict[str, Any]], Preview]
    ) -> dict[str, Any]:
        """Adapt a run's options so that they take the same columns from the previewed file.

        A column that was detected is named only if detection would now miss it. A named column is
        read more strictly, which could refuse the very file that the run was made from.
        """
        options = dict(options)
        has_targets = options.get("target_columns") is not None
        named = [role for role in self.positions if options.get(f"{role}_column") is not None]
        if has_targets and "target" in self.positions:
            named.append("target")
        options |= self._options_naming(named, has_targets)
        for roles in _ROLES_IN_TURN:
            known = [role for role in roles if role in self.positions]
            detected = preview_with(options).chosen_columns
            if not all(self._is_same(role, detected.get(role)) for role in known):
                options |= self._options_naming(known, has_targets)
        return options

    def by_heading(self, text: str) -> str:
        """Put a heading in the place of a condition's position, so that it follows its column.

        >>> columns = EarlierColumns(positions={}, headings={3: "rating", 4: "age>30"})
        >>> [columns.by_heading(text) for text in ("3 > 0", "4=yes", "5 < 1", "fee < 1")]
        ['rating > 0', '"age>30"=yes', '5 < 1', 'fee < 1']
        """
        position = Condition.parse(text).column
        if not isinstance(position, int) or position not in self.headings:
            return text
        heading = self.headings[position]
        if not re.fullmatch(r"\w[\w .-]*", heading):
            heading = '"' + heading.replace('"', '""') + '"'
        return heading + text.strip().lstrip(string.digits)

    def cannot_follow(self, text: str) -> bool:
        """Tell whether a condition goes by position, although the run had headings."""
        return bool(self.headings) and isinstance(Condition.parse(text).column, int)

    def _options_naming(self, roles: list[str], has_targets: bool) -> dict[str, Any]:
        options: dict[str, Any] = {}
        for role in roles:
            names = self._names_of(role)
            if role == "target" and has_targets:
                options["target_columns"] = names
            else:
                options[f"{role}_column"] = "+".join(map(str, names)) if names[1:] else names[0]
        return options

    def _names_of(self, role: str) -> list[int | str]:
        positions = [self.positions[role], *self.further.get(role, ())]
        return [self.headings.get(position, position) for position in positions]

    def _is_same(self, role: str, column: Column | None) -> bool:
        return column is not None and self._names_of(role)[0] in (column.heading, column.number)


def own_headings(summary: Summary) -> dict[str, str]:
    """Give the source's heading for each role that has one column, and one heading."""
    columns = EarlierColumns.of(summary, None)
    return {
        role: columns.headings[position]
        for role, position in columns.positions.items()
        if position in columns.headings and not columns.further[role]
    }


def usable_headings(headings: dict[int, str]) -> dict[int, str]:
    """Keep, by position, the headings that name one column and cannot be taken for a position."""
    folded = [heading.lower() for heading in headings.values()]
    return {
        position: heading
        for position, heading in headings.items()
        if heading
        and heading.isprintable()
        and not heading.isdecimal()
        and folded.count(heading.lower()) == 1
    }


def _described_columns(report: InputReport) -> dict[str, list[tuple[int, str]]]:
    """Recover each role's positions and headings from a summary, which stores only words."""
    described = dict(zip(("source", "target", "weight"), report.columns, strict=False))
    described |= {"time": report.time, "value": report.value}
    return {
        role: list(map(_position_and_heading, _DESCRIBED.finditer(words)))
        for role, words in described.items()
        if _DESCRIBED.match(words)
    }


def _position_and_heading(described: re.Match[str]) -> tuple[int, str]:
    heading = ast.literal_eval(described[2]) if described[2] else ""
    was_cut = heading.endswith("…")
    return int(described[1]), "" if was_cut else heading
