"""A run's news as data, its file, and the sentences made from it."""

import json
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.cases.case import Case
from analysis.detectors.stories.flows import Flow
from analysis.store.run_files import NEWS, RunFiles
from furl.errors import InputError
from furl.wording import counted, format_date, format_time

FORMAT_VERSION = 1
NOTICED = "newly noticed in old records"
# In the order in which they are told.
HEADINGS = {
    "suspicious": "Suspicious nodes with new records",
    "own": "Your own cases with new records",
    "active": "Cases with new activity",
    "noticed": "Only newly noticed, in old records",
    "merged": "Merged",
    "gone": "No longer found",
}


@dataclass(frozen=True, kw_only=True)
class Item:
    """One piece of news, of a ``node`` or of a ``case``. ``flows`` total its new records."""

    section: str
    title: str  # the node's label and name, or the case's headline
    node: str = ""
    case: int = 0
    change: str = ""  # "new" or "grown", if the case is that since the previous run
    into: int = 0  # the case that it was merged into
    verdict: str = ""  # of a case that is gone
    flows: dict[str, Flow] = field(default_factory=dict)  # by verb: sent and received, or has


@dataclass(frozen=True, kw_only=True)
class News:
    """What a run has that the previous one lacked."""

    records: int
    records_before: int
    gained: int  # records that are new. A source may also have lost old ones.
    backdated: int = 0  # those of them that are no later than ``since``
    since: int | None  # the time of the previous run's last record, if both runs have times
    previous_created: str
    is_itemised: bool  # whether the new records of each node could be told from its old ones
    values_add_up: bool
    unit: str
    zone: str
    items: list[Item]
    noticed: list[int]  # in order, the cases that the queue has as new, but for no new record
    earlier: "News | None" = None  # the last that had any items, if nothing has changed since

    @property
    def has_shrunk(self) -> bool:
        """Whether the source has half of its records, or fewer."""
        return 2 * self.records <= self.records_before

    @property
    def is_alarming(self) -> bool:
        """Whether the source looks broken, so that the rest of the news may mislead."""
        return self.has_shrunk or not self.gained

    @property
    def first_line(self) -> str:
        """How the source has changed."""
        last = "" if self.since is None else format_time(self.since, self.unit, self.zone)
        sizes = f"It has {counted(self.records, 'record')}, and had {self.records_before:,}."
        if self.has_shrunk:
            return f"The source has shrunk by half or more. {sizes} Check that it is whole."
        new = counted(self.gained, "new record")
        if not self.gained:
            unsure = "" if last else ", as far as can be told without times"
            line = f"The source has gained no record{unsure}."
        elif not last:
            line = f"{new} since the previous run."
        elif self.backdated:
            line = (
                f"{new}, {self.backdated:,} of them dated no later"
                f" than the previous run's last record, at {last}."
            )
        else:
            line = f"{new} since the previous run's last record, at {last}."
        lost = self.records_before + self.gained - self.records
        return (
            f"{line} The source no longer has {counted(lost, 'old record')}." if lost > 0 else line
        )

    @property
    def remark(self) -> str:
        """What to say beside the items, if anything."""
        if not self.is_itemised:
            return "Whose records are new is not known, as a run had neither times nor its records."
        return "" if self.items else "No case has changed, and no suspicious node has a new record."

    def sections(self) -> dict[str, list[Item]]:
        """Group the items under their headings."""
        grouped: dict[str, list[Item]] = {heading: [] for heading in HEADINGS.values()}
        for item in self.items:
            grouped[HEADINGS[item.section]].append(item)
        return {heading: items for heading, items in grouped.items() if items}

    def lines(self, most: int | None = None) -> list[str]:
        """Tell it all as plain text, with at most so many items under each heading."""
        lines = [self.first_line, *filter(None, [self.remark])]
        for heading, items in self.sections().items():
            shown = items[:most]
            lines += [f"{heading}:", *(f"  {self.sentence(item)}" for item in shown)]
            if len(items) > len(shown):
                lines.append(f"  And {len(items) - len(shown):,} more.")
        return lines

    def sentence(self, item: Item) -> str:
        """Word one item."""
        if item.section == "suspicious":
            return f"{item.title} {self._deeds(item)}."
        if item.section == "merged":
            return f"Case {item.case} is now part of case {item.into}: {item.title}"
        if item.section == "gone" and item.verdict:
            return f"Case {item.case}, which was judged {item.verdict}: {item.title}"
        change = {"new": "is new", "grown": "has grown"}.get(item.change, "")
        if item.section == "noticed" and item.change == "new":
            change = ""
        if item.change == "new" and (flow := item.flows.get("has")):  # its headline has the rest
            return f"Case {item.case} is new, with {_counted(flow)}: {item.title}"
        what = " and ".join(filter(None, [change, self._deeds(item)]))
        return f"Case {item.case}{' ' if what else ''}{what}: {item.title}"

    def status_of(self, case: Case) -> str:
        """Word a case's status."""
        is_listed = bisect_right(self.noticed, case.number) > bisect_left(self.noticed, case.number)
        return NOTICED if case.status == "new" and is_listed else case.status or ""

    def _deeds(self, item: Item) -> str:
        deeds = [
            f"{verb} {_counted(flow)}" + (f" {flow.worth()}" if self.values_add_up else "")
            for verb, flow in item.flows.items()
        ]
        times = [flow.last for flow in item.flows.values() if flow.last is not None]
        when = f" (latest: {format_date(max(times), self.unit, self.zone)})" if times else ""
        return " and ".join(deeds) + when

    def save(self, folder: Path) -> None:
        """Write ``news.json``."""
        values = {"format_version": FORMAT_VERSION, **vars(self)}
        (folder / NEWS).write_text(json.dumps(values, ensure_ascii=False, default=vars), "utf-8")

    @classmethod
    def read(cls, files: RunFiles) -> "News | None":
        """Read a run's news. One with no previous run has none."""
        with files.reading(NEWS) as file:
            if not file.exists():
                return None
            values = json.loads(file.read_bytes())
            if values.pop("format_version") > FORMAT_VERSION:
                raise InputError(f"{files.run} was saved by a later furlscope. Upgrade to open it.")
            return _news(values)


def _news(stored: dict[str, Any]) -> News:
    earlier, items = stored.pop("earlier", None), list(map(_item, stored.pop("items")))
    return News(**stored, items=items, earlier=earlier and _news(earlier))


def _counted(flow: Flow) -> str:
    return counted(flow.records, f"new {flow.noun}")


def _item(stored: dict[str, Any]) -> Item:
    flows = {verb: Flow(*flow) for verb, flow in stored.pop("flows").items()}
    return Item(**stored, flows=flows)
