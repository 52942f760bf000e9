"""A casebook's decisions, and the verdicts that they come to, as tables."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from analysis.cases.decisions import Decision
from analysis.cases.events import worth_telling
from analysis.cases.verdicts import Verdicts

if TYPE_CHECKING:
    import pandas as pd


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
    decisions: list[Decision],
    respelled: Callable[[list[str]], list[str]],
    with_headlines: bool = False,
) -> "pd.DataFrame":
    """Make the table of ``Run.history``."""
    import pandas as pd

    shown = worth_telling(decisions)
    names = list({name for one in shown for name in one.nodes})
    spelling = dict(zip(names, respelled(names), strict=True))
    # Two runs of an earlier release may each have had the same verdict, among different others.
    rows = dict.fromkeys(
        (
            one.at,
            one.by,
            one.action.value,
            spelling.get(name),
            one.number,
            one.verdict,
            one.note,
            one.case and one.case.headline,
        )
        for one in shown
        for name in one.nodes or [""]
    )
    columns = ["at", "by", "action", "node", "case", "verdict", "note", "headline"]
    frame = pd.DataFrame(list(rows), columns=columns).iloc[:, : None if with_headlines else -1]
    frame = frame.astype(dict.fromkeys(frame, "str") | {"at": "int64", "case": "Int64"})
    return frame.assign(at=frame["at"].astype("M8[us]").dt.tz_localize("UTC"))
