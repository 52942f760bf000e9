"""From decisions to case files, and from those to the cases as people have changed them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from analysis.cases.case import Case
from analysis.cases.case_file import CaseFile, SavedView
from analysis.cases.decisions import Action, Decision
from analysis.cases.memory import KnownCase

_TEXT_FIELDS = {Action.TITLED: "title", Action.SUMMARISED: "summary", Action.ASSIGNED: "owner"}


class Filed(NamedTuple):
    """A case's file, and the case as it stood when that was last changed."""

    file: CaseFile
    case: KnownCase
    changed: str  # when, in ISO 8601


def files_of(
    decisions: Iterable[tuple[Decision, int | None]], key: Callable[[str], str]
) -> dict[int, Filed]:
    """Apply some decisions in turn, each given with the id that its case has now."""
    files: dict[int, Filed] = {}
    for decision, number in decisions:
        if number is None or decision.case is None:
            continue
        file = files[number].file if number in files else CaseFile()
        files[number] = Filed(_after(file, decision, key), decision.case, decision.saved)
        if decision.action is Action.DISCARDED:
            del files[number]
    return files


def _after(file: CaseFile, decision: Decision, key: Callable[[str], str]) -> CaseFile:
    names = {key(name): name for name in decision.nodes}

    def without(others: dict[str, str]) -> dict[str, str]:
        return {key: name for key, name in others.items() if key not in names}

    match decision.action:
        case Action.OPENED:
            return CaseFile(title=decision.note, owner=decision.details["owner"], added=names)
        case Action.ADDED:
            return replace(file, added=file.added | names, removed=without(file.removed))
        case Action.REMOVED:
            return replace(file, added=without(file.added), removed=file.removed | names)
        case Action.VIEW_SAVED:
            fields: dict[str, Any] = {
                "title": decision.note,
                "id": decision.id,
                "signature": decision.signature,
            }
            return replace(file, views=(*file.views, SavedView(**decision.details, **fields)))
        case Action.VIEW_REMOVED:
            kept = tuple(view for view in file.views if view.id != decision.details["id"])
            return replace(file, views=kept)
        case action if action in _TEXT_FIELDS:
            fields = {_TEXT_FIELDS[action]: decision.note}
            return replace(file, **fields)
    return file


def with_file(
    case: Case,
    file: CaseFile,
    key: Callable[[str], str],
    place: Callable[[list[str]], dict[str, int | None]],
) -> Case:
    """Change a case as its file says. ``place`` gives names as the run spells them, with ids."""
    # A case with no finding has no ids yet, even for the nodes that it was once found with.
    unplaced = [] if case.findings else case.nodes
    placed = place([name for name in unplaced if key(name) not in file.removed])
    placed |= place(list(file.added.values()))
    found = case.nodes if case.findings else []
    nodes = [*dict.fromkeys([*(name for name in found if key(name) not in file.removed), *placed])]

    def staying(names: list[str]) -> list[str]:
        return [name for name in names if key(name) not in file.removed and name not in placed]

    return replace(
        case,
        nodes=nodes,
        others=staying(case.others),
        accusers=staying(case.accusers),
        newcomers=staying(case.newcomers),
        headline=file.title
        or (
            f"{case.headline} (before its nodes were changed)"
            if nodes != case.nodes
            else case.headline
        ),
        file=file,
        placed=placed,
        found=case.nodes,
        found_headline=case.headline,
    )
