"""What the analyst made of each finding, kept with the run in ``verdicts.json``."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from analysis.findings.finding import Finding, node_of_key
from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, explaining_disk_errors

VERDICTS = "verdicts.json"
FORMAT_VERSION = 1
CHOICES = ("suspicious", "benign")


@dataclass(frozen=True)
class Verdict:
    """An analyst's judgement. ``verdict`` is one of ``CHOICES``, or empty for a note alone."""

    verdict: str = ""
    note: str = ""
    saved: str = ""


def load_verdicts(run: Path) -> dict[str, Verdict]:
    """Read a run's verdicts, by the key of the finding or node that each is on."""
    path = run / VERDICTS
    try:
        stored = json.loads(path.read_bytes())
        is_later_format = stored["format_version"] > FORMAT_VERSION
        verdicts = (
            {}
            if is_later_format
            else {key: Verdict(**value) for key, value in stored["verdicts"].items()}
        )
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{VERDICTS} in the run {run.name} is damaged. Mend it or move it away."
        ) from None
    if is_later_format:
        raise InputError(f"{VERDICTS} was saved by a later furlscope. Upgrade to open it.")
    return verdicts


def amend_verdict(
    run: Path, key: str, last_seen: Verdict, verdict: str | None = None, note: str | None = None
) -> Verdict:
    """Change a verdict or its note under a file lock, and give what is then stored.

    ``last_seen`` is what the writer last saw. A verdict that someone has set since then stays, and
    a note that someone has written is kept before the new one.
    """
    from filelock import FileLock

    with explaining_disk_errors(run), FileLock(run / ".verdicts.lock"):
        verdicts = load_verdicts(run)
        stored = verdicts.get(key, Verdict())
        if verdict is None or stored.verdict not in (last_seen.verdict, ""):
            verdict = stored.verdict
        if note is None:
            note = stored.note
        elif stored.note != last_seen.note and stored.note not in note:
            note = " / ".join(filter(None, [stored.note, note]))
        now = datetime.now(UTC).isoformat(timespec="seconds")
        verdicts[key] = Verdict(verdict=verdict, note=note, saved=now)
        kept = {key: vars(value) for key, value in verdicts.items() if value.verdict or value.note}
        with atomic_write(run / VERDICTS) as file:
            saved = {"format_version": FORMAT_VERSION, "verdicts": kept}
            file.write(json.dumps(saved, indent=2, ensure_ascii=False).encode())
    return verdicts[key]


def judged_through(findings: Iterable[Finding], verdicts: dict[str, Verdict]) -> dict[str, Finding]:
    """Give each member of a larger finding that has a verdict the first such finding."""
    judged = [
        finding for finding in findings if not finding.kind.is_flag and finding.key in verdicts
    ]
    judged.sort(key=lambda finding: not verdicts[finding.key].verdict)  # a note alone comes last
    return {name: finding for finding in reversed(judged) for name in finding.members}


def verdicts_by_node(findings: Iterable[Finding], verdicts: dict[str, Verdict]) -> dict[str, str]:
    """Give each node's own verdict, or else that of the first judged finding that it is in."""
    by_node = {}
    for name, finding in judged_through(findings, verdicts).items():
        if verdict := verdicts[finding.key].verdict:
            by_node[name] = f"{verdict} ({finding.title.lower()})"
    for key, stored in verdicts.items():
        node = node_of_key(key)
        if node is not None and stored.verdict:
            by_node[node] = stored.verdict
    return by_node
