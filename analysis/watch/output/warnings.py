"""Decide when to speak of the records that a watch could not use in full."""

from collections import deque

from analysis.watch.stream.accounts import REASONS, RecordAccount
from furl.wording import counted, percent

# A reason is told again when it passes this share of the recent records,
_HIGH_SHARE = 0.01
# once it has been back under this one.
_LOW_SHARE = _HIGH_SHARE / 2
# The recent records are at least this many, as soon as there are.
_RECENT_RECORDS = 10_000
# Of fewer than this, one odd record is already a high share.
_MIN_RECORDS_FOR_SHARE = 200
# An account is kept for every so many records, which bounds how many are kept.
_RECORDS_PER_MARK = _RECENT_RECORDS // 20


class ReasonWarnings:
    """Words a reason when it first appears, and whenever it becomes common.

    ``current`` has a sentence for each reason that is common now.
    """

    def __init__(self, account: RecordAccount) -> None:
        self._marks = deque([account])
        self._at_start = account
        self._told: set[str] = set()
        self.current: dict[str, str] = {}

    def update(self, account: RecordAccount, last_malformed: str = "") -> list[str]:
        """Take the latest account and a sentence on a malformed record, and give what to say."""
        marks = self._marks
        while len(marks) > 1 and account.total - marks[1].total >= _RECENT_RECORDS:
            marks.popleft()
        recent = account.total - marks[0].total
        now, then, at_start = account.counts, marks[0].counts, self._at_start.counts
        if any(now[reason] - then[reason] > recent for reason in REASONS):
            # Older records were given a reason, which says nothing of the recent ones.
            marks.clear()
            recent = 0
        if not marks or account.total - marks[-1].total >= _RECORDS_PER_MARK:
            marks.append(account)
        news, current = [], {}
        for reason, meaning in REASONS.items():
            if reason == "malformed" and last_malformed:
                meaning = last_malformed
            count = now[reason] - then[reason]
            limit = _LOW_SHARE if reason in self.current else _HIGH_SHARE
            if recent >= _MIN_RECORDS_FOR_SHARE and count > limit * recent:
                current[reason] = (
                    f"{count:,} of the last {recent:,} records ({percent(min(count / recent, 1))})"
                    f" {'is' if count == 1 else 'are'} {reason}. {meaning}"
                )
                if reason not in self.current:
                    news.append(current[reason])
            elif now[reason] > at_start[reason] and reason not in self._told:
                news.append(f"{counted(now[reason], f'{reason} record')} so far. {meaning}")
            if now[reason] > at_start[reason]:
                self._told.add(reason)
        self.current = current
        return news
