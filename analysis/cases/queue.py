"""The order in which cases are put before a person, and how they are summed up."""

from collections import Counter

from analysis.cases.case import Case
from analysis.cases.memory import KnownCase
from analysis.cases.verdicts import Verdicts
from furl.wording import counted

_STATUS_ORDER = {"new": 0, "grown": 1, "same": 2, None: 2}


def in_queue_order(cases: list[Case]) -> list[Case]:
    """Put people's own cases first, then the new ones and the grown ones, each strongest first."""
    return sorted(cases, key=lambda case: _STATUS_ORDER[case.status] if case.findings else -1)


def cases_in_words(cases: list[Case], gone: list[KnownCase], verdicts: Verdicts) -> str:
    """Count the cases, and if there was a previous run, say what has changed."""
    text = counted(len(cases), "case")
    statuses = Counter(case.status for case in cases if case.status)
    if statuses:
        text += f": {statuses['new']:,} new, {statuses['grown']:,} grown and"
        text += f" {statuses['same']:,} the same"
    if gone:
        text += f"; {len(gone):,} gone"
    text += "."
    if settled := sum(map(verdicts.is_settled, cases)):
        text += f" {settled:,} judged benign before, and not grown, left the queue."
    return text
