"""The order in which cases are put before a person, and how they are summed up."""

import math
from collections import Counter
from collections.abc import Callable

from analysis.cases.case import Case
from analysis.cases.memory import KnownCase
from analysis.cases.verdicts import Verdicts
from furl.wording import counted

_STATUS_ORDER = {"new": 0, "grown": 1, "same": 2, None: 2}


def in_queue_order(cases: list[Case]) -> list[Case]:
    """Order cases that come strongest first: people's own, the new ones, the grown ones, the rest.

    Within each, kinds whose scores have different scales take turns. The k-th strongest case on a
    scale stands at its score ÷ (1 + ln k), so a kind with many cases cannot bury another's first.
    """
    seen: Counter[object] = Counter()

    def place(case: Case) -> tuple[int, float]:
        status = _STATUS_ORDER[case.status] if case.findings else -1
        scale = status, "" if case.lead.kind.is_of_triangles else case.lead.kind.name
        seen[scale] += 1
        return status, -case.score / (1 + math.log(seen[scale]))

    return sorted(cases, key=place)


def cases_in_words(
    cases: list[Case], gone: list[KnownCase], verdicts: Verdicts, status_of: Callable[[Case], str]
) -> str:
    """Count the cases, and if there was a previous run, say what has changed."""
    text = counted(len(cases), "case")
    statuses = Counter(filter(None, map(status_of, cases)))
    if statuses:
        new, grown, same = (statuses.pop(status, 0) for status in ("new", "grown", "same"))
        others = "".join(f" {count:,} {status}," for status, count in statuses.items())
        text += f": {new:,} new,{others} {grown:,} grown and {same:,} the same"
    if gone:
        text += f"; {len(gone):,} gone"
    text += "."
    if settled := sum(map(verdicts.is_settled, cases)):
        text += f" {settled:,} judged benign before, and not grown, left the queue."
    return text
