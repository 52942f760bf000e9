"""A case's history: who did what and when, in words."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from analysis.cases.case import Case
from analysis.cases.decisions import Action, Decision
from analysis.cases.memory import CaseIndex
from furl.wording import counted, listed

# The dashboard saves a note as it is typed. If more follows within so long, it was not finished.
_MAX_TYPING_PAUSE_MICROS = 10_000_000
_MAX_NAMES = 6
# What was done with a note, and with a blank one.
_DEEDS = {
    Action.WITHDRAWN: ("Took back the verdict on {nodes}",) * 2,
    Action.NOTED: ("Wrote a note: “{note}”", "Removed a note"),
    Action.TICKED: ("Ticked in {nodes}",) * 2,
    Action.UNTICKED: ("Ticked out {nodes}",) * 2,
    Action.RENUMBERED: ("A scan gave it a new id. {note}",) * 2,
    Action.OPENED: ("Made the case, with {nodes}",) * 2,
    Action.ADDED: ("Added {nodes}",) * 2,
    Action.REMOVED: ("Removed {nodes}",) * 2,
    Action.TITLED: ("Gave it the title “{note}”", "Removed its title"),
    Action.SUMMARISED: ("Wrote the summary: “{note}”", "Removed the summary"),
    Action.ASSIGNED: ("Made {note} its owner", "Left it without an owner"),
    Action.VIEW_SAVED: ("Saved the view “{note}”",) * 2,
    Action.VIEW_REMOVED: ("Removed the view “{note}”",) * 2,
    Action.DISCARDED: ("Discarded it",) * 2,
}


class Event(NamedTuple):
    """A line of a case's history."""

    when: str
    by: str
    deed: str
    then: str  # the case as it then stood


def worth_telling(decisions: list[Decision]) -> list[Decision]:
    """Put decisions in order of time, less unfinished notes and what a migration only inferred."""
    by_id = {one.id: one for one in decisions}
    unfinished = {
        earlier.id
        for later in decisions
        for earlier in filter(None, map(by_id.get, later.details.get("replaces", ())))
        if (earlier.by, earlier.verdict) == (later.by, "")
        and later.note.startswith(earlier.note)
        and later.at - earlier.at < _MAX_TYPING_PAUSE_MICROS
    }
    told = (one for one in decisions if not (one.id in unfinished or "implied" in one.details))
    return sorted(told, key=lambda one: (one.at, one.order))


def events_of(
    case: Case,
    decisions: list[Decision],
    key: Callable[[str], str],
    labels_of: Callable[[list[str]], Mapping[str, str]],
) -> list[Event]:
    """Tell the decisions on a case, and the verdicts that its nodes got elsewhere, oldest first."""
    decisions, members = worth_telling(decisions), set(map(key, case.roles))
    numbers = _present_numbers(decisions, key)
    events: list[Event] = []
    standing: Decision | None = None  # the case's own verdict
    for one in decisions:
        is_own = numbers.get(one.id) == case.number
        names = [name for name in one.nodes if is_own or key(name) in members]
        if not (is_own or (names and one.action in (Action.JUDGED, Action.WITHDRAWN))):
            continue
        labels = labels_of(names[:_MAX_NAMES])
        nodes = listed([labels.get(name) or name for name in names[: _MAX_NAMES + 1]], _MAX_NAMES)
        if len(names) > _MAX_NAMES or not names:
            nodes = f"{counted(len(names), 'node')}{f' ({nodes})' if names else ''}"
        if one.action is Action.JUDGED:
            deed = f"Marked {nodes} {one.verdict}"
            if is_own and standing and standing.verdict != one.verdict:
                whose = f"{standing.by}'s" if standing.by else "the"
                deed += f", overturning {whose} verdict of {standing.verdict}"
        else:
            deed = _DEEDS[one.action][not one.note].format(nodes=nodes, note=one.note)
        if one.action in (Action.JUDGED, Action.WITHDRAWN):
            if is_own:
                standing = one if one.verdict else None
            else:
                deed += f", with case {numbers[one.id]}" if one.case else ", apart from any case"
            deed += f": “{one.note}”" if one.note else ""
        then = ""
        if is_own and one.case:
            then = f"{one.case.headline} ({counted(len(one.case.nodes), 'main node')})"
        events.append(Event(one.when, one.by, " ".join(deed.split()), then))
    return events


def _present_numbers(decisions: list[Decision], key: Callable[[str], str]) -> dict[str, int]:
    """Give the id that each decision's case has now, by the decision's id."""
    numbers: dict[str, int] = {}
    earlier: list[Decision] = []
    for one in decisions:
        if one.case is None:
            continue
        if one.action is Action.RENUMBERED:
            # It names only the decisions that still stood. The rest go by their case's nodes.
            index, named = CaseIndex([one.case.as_found], key), set(one.details["affects"])
            for other in earlier:
                had_id = other.case and numbers[other.id] == one.details["was"]
                if other.id in named or (
                    other.case and had_id and index.matches(other.case.as_found)
                ):
                    numbers[other.id] = one.case.number
        numbers[one.id] = one.case.number
        earlier.append(one)
    return numbers
