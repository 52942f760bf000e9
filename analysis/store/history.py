"""A casebook's decisions, and the verdicts that they come to, as tables."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from analysis.cases.decisions import Decision
from analysis.cases.verdicts import Verdicts

if TYPE_CHECKING:
    import pandas as pd

# The dashboard saves a note as it is typed. If more follows within so long, it was not finished.
_MAX_TYPING_PAUSE_MICROS = 10_000_000


def verdicts_frame(verdicts: Verdicts) -> "pd.DataFrame":
    """Make the table of ``Run.verdicts``."""
    import pandas as pd

    rows = [
        (name, entry.verdict, entry.note, entry.case, entry.saved, entry.by)
        for name, entry in verdicts.judged().items()
    ]
    frame = pd.DataFrame(rows, columns=["node", "verdict", "note", "case", "saved", "by"])
    return frame.astype(dict.fromkeys(frame, "str") | {"case": "Int64"})


def history_frame(
    decisions: list[Decision], respelled: Callable[[list[str]], list[str]]
) -> "pd.DataFrame":
    """Make the table of ``Run.history``."""
    import pandas as pd

    unfinished = _unfinished_notes(decisions)
    shown = [one for one in decisions if not (one.id in unfinished or "implied" in one.details)]
    names = list({name for one in shown for name in one.nodes})
    spelling = dict(zip(names, respelled(names), strict=True))
    # Two runs of an earlier release may each have had the same verdict, among different others.
    rows = dict.fromkeys(
        (one.at, one.by, one.action.value, spelling.get(name), one.number, one.verdict, one.note)
        for one in sorted(shown, key=lambda one: (one.at, one.order))
        for name in one.nodes or [""]
    )
    columns = ["at", "by", "action", "node", "case", "verdict", "note"]
    frame = pd.DataFrame(list(rows), columns=columns)
    frame = frame.astype(dict.fromkeys(frame, "str") | {"at": "int64", "case": "Int64"})
    return frame.assign(at=frame["at"].astype("M8[us]").dt.tz_localize("UTC"))


def _unfinished_notes(decisions: list[Decision]) -> set[str]:
    by_id = {one.id: one for one in decisions}
    return {
        earlier.id
        for later in decisions
        for earlier in filter(None, map(by_id.get, later.details.get("replaces", ())))
        if (earlier.by, earlier.verdict) == (later.by, "")
        and later.note.startswith(earlier.note)
        and later.at - earlier.at < _MAX_TYPING_PAUSE_MICROS
    }
