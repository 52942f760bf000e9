"""Read as decisions what releases up to 1.2 stored in files of their own.

Those files had no authors. A decision's id is a hash of its content, so the same one is not doubled
when two runs that both had it are joined.
"""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis.cases.case import Case
from analysis.cases.decisions import Action, Decision
from analysis.cases.memory import KnownCase
from analysis.findings.finding import node_of_key
from analysis.store.run_files import IGNORE_LIST, permission_denied
from furl.errors import InputError

_VERDICTS, _KNOWN_LISTS = "verdicts.json", "known-lists"
_PUT_AWAY = ".migrated"  # is added to their names


def _no_cases() -> list[Case]:
    raise InputError(f"The verdicts in {_VERDICTS} are on findings that cannot be read.")


@dataclass(frozen=True)
class OldDecisions:
    """A run's old files. Verdicts of format 1 need ``all_cases``, which is at any sensitivity."""

    run: Path
    all_cases: Callable[[], list[Case]] = _no_cases
    main_nodes: Callable[[], dict[int, list[str]]] = dict  # by a case's id

    def read(self) -> list[Decision]:
        """Read whichever of the files are there."""
        decisions: list[Decision] = []
        with self._reading(_VERDICTS) as path:
            stored = _versioned(path, latest=2)
            if stored["format_version"] == 1:
                decisions += _of_version_1(stored["verdicts"], self.all_cases())
            else:
                decisions += _of_version_2(stored, self.main_nodes())
        lists: list[str] = []
        with self._reading(_KNOWN_LISTS) as path:  # a glob would pass over a private folder
            lists = sorted(file.name for file in path.iterdir() if file.suffix == ".json")
        for name in lists:
            with self._reading(f"{_KNOWN_LISTS}/{name}") as path:
                stored = _versioned(path, latest=1)
                details = {"list": path.stem, "remarks": list(map(_as_of_then, stored["notes"]))}
                decisions.append(_of_file(path, Action.LISTED, stored["names"], details))
        with self._reading(IGNORE_LIST) as path:
            if names := _lines_of(path.read_text("utf-8-sig")):
                decisions.append(_of_file(path, Action.IGNORED, names, {}))
        return decisions

    def put_away(self) -> None:
        """Rename the files once the log has their content, so that they are not read again."""
        for name in (_VERDICTS, _KNOWN_LISTS):
            with suppress(OSError):  # reading one again does no harm
                (self.run / name).rename(self.run / (name + _PUT_AWAY))

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        try:
            yield self.run / name
        except (FileNotFoundError, NotADirectoryError):
            pass
        except InputError:
            raise
        except PermissionError:
            raise permission_denied(self.run, name) from None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{name} in the run {self.run.name} is damaged. Mend it or move it away."
            ) from None


def _versioned(path: Path, latest: int) -> dict[str, Any]:
    stored = json.loads(path.read_bytes())
    if stored["format_version"] > latest:
        raise InputError(f"{path.name} was saved by a later furlscope. Upgrade to open it.")
    return stored


def _as_of_then(remark: str) -> str:
    """Such a list did not keep the names that were no nodes, and a later run may have them."""
    return remark.replace(" not in this run: ", " left out, as no node had that name then: ", 1)


def _of_file(path: Path, action: Action, names: list[str], details: dict[str, Any]) -> Decision:
    """Date a decision by its file, which held no time."""
    at = path.stat().st_mtime_ns // 1000
    nodes = tuple(map(str, names))
    return replace(
        _identified(Decision(action=action, nodes=nodes, details=details)), at=at, turn=at
    )


def _identified(decision: Decision) -> Decision:
    content = vars(decision) | {"case": decision.case and decision.case.number}
    return replace(decision, id=hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32])


def _micros(saved: str) -> int:
    return round(datetime.fromisoformat(saved).timestamp()) * 1_000_000


def _of_version_2(stored: dict[str, Any], main_nodes: dict[int, list[str]]) -> Iterator[Decision]:
    """Version 2 had each node's verdicts, notes and ticks by their source, and one time for all."""
    names_by_step = defaultdict(list)
    names_by_source: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for name, entry in stored["nodes"].items():
        for place, (source, content) in enumerate(_steps(entry)):
            names_by_step[entry["saved"], place, source, json.dumps(content)].append(name)
            names_by_source[source][name] = None
    cases = {
        source: KnownCase(number=int(source), nodes=main_nodes.get(int(source)) or list(names))
        for source, names in names_by_source.items()
        if source
    }
    for (saved, place, source, text), names in names_by_step.items():
        at, content = _micros(saved), json.loads(text)
        content["action"] = Action(content["action"])
        yield _identified(
            Decision(at=at, turn=at + place, nodes=tuple(names), case=cases.get(source), **content)
        )
    for subject, verdict, note, saved in stored["unplaced"]:
        yield _on_finding({"verdict": verdict, "note": note, "saved": saved}, [], subject=subject)


def _steps(entry: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """List the sources and contents of decisions that would leave a node as its entry has it.

    An entry has all of a node's verdicts, and does not say which were taken back. So the first step
    takes back any that another run had given by then. Only an empty entry proves that one was.
    """
    verdicts, notes, ticks = (entry.get(name, {}) for name in ("verdicts", "notes", "ticks"))
    details = {"implied": True} if verdicts or notes or ticks else {}
    yield "", {"action": Action.WITHDRAWN, "details": details}
    for source, verdict in verdicts.items():
        is_lead = not source and entry.get("lead_from")
        lead = {"reason": entry.get("lead_reason", ""), "list": is_lead} if is_lead else {}
        yield source, {"action": Action.JUDGED, "verdict": verdict, "details": lead}
    for source, note in notes.items():
        yield source, {"action": Action.NOTED, "note": note}
    for source, on in ticks.items():
        yield source, {"action": Action.TICKED if on else Action.UNTICKED}


def _of_version_1(stored: dict[str, dict[str, Any]], cases: list[Case]) -> list[Decision]:
    """Version 1 was by finding. Give each verdict and note to its main nodes, less any accusers.

    Where verdicts meet on a node, its own wins, as it did then, and otherwise the latest. One that
    loses is kept as a note.
    """
    findings = {finding.key: (finding, case) for case in cases for finding in case.findings}
    decisions: list[Decision] = []
    titles = []
    for key in sorted(stored, key=lambda key: (node_of_key(key) is not None, stored[key]["saved"])):
        kind, _, digest = key.partition(":")
        title, names, known = f"{kind.capitalize()} no longer found ({digest})", [], None
        if (node := node_of_key(key)) is not None:
            names = [node]
        elif key in findings:
            finding, case = findings[key]
            title, known = finding.title, KnownCase.of(case)
            names = [name for name in finding.nodes if name not in case.accusers]
        decision = _on_finding(stored[key], names, known, subject=title)
        last_turn = decisions[-1].turn if decisions else 0
        decisions.append(replace(decision, turn=max(decision.at, last_turn + 1)))
        titles.append(title)
    winner = {name: one.verdict for one in decisions if one.verdict for name in one.nodes}
    for one, title in zip(list(decisions), titles, strict=True):
        if losers := tuple(name for name in one.nodes if one.verdict not in ("", winner.get(name))):
            note = f"{title} was judged {one.verdict}."
            loss = replace(one, action=Action.NOTED, nodes=losers, case=None, verdict="", note=note)
            decisions.append(_identified(loss))
    return decisions


def _on_finding(
    entry: dict[str, Any], names: list[str], case: KnownCase | None = None, *, subject: str
) -> Decision:
    at = _micros(entry["saved"])
    return _identified(
        Decision(
            at=at,
            turn=at,
            action=Action.JUDGED if entry["verdict"] else Action.NOTED,
            nodes=tuple(names),
            case=case,
            verdict=entry["verdict"],
            note=entry["note"],
            details={} if names else {"subject": subject},
        )
    )


def _lines_of(text: str) -> list[str]:
    """Take each line that is not blank as one name, less a spreadsheet's quotes."""
    names = []
    for line in map(str.strip, re.split(r"[\r\n]+", text)):
        cell = re.fullmatch(r'"((?:[^"]|"")*)"', line)
        names.append(cell[1].replace('""', '"').strip() if cell else line)
    return list(filter(None, names))
