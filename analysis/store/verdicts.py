"""What the analyst made of each finding, kept with the run in ``verdicts.json``."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from analysis.detection.findings import node_key
from furl.errors import InputError
from furl.runtime.safe_writing import explaining_disk_errors, replacing

VERDICTS = "verdicts.json"
FORMAT_VERSION = 1
CHOICES = ("suspicious", "benign")


@dataclass(frozen=True)
class Verdict:
    """``verdict`` is one of ``CHOICES``, or empty for a note alone."""

    verdict: str = ""
    note: str = ""
    saved: str = ""


def load_verdicts(run: Path) -> dict[str, Verdict]:
    """A run's verdicts by key."""
    path = run / VERDICTS
    try:
        stored = json.loads(path.read_bytes())
        later = stored["format_version"] > FORMAT_VERSION
        verdicts = (
            {} if later else {key: Verdict(**value) for key, value in stored["verdicts"].items()}
        )
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{VERDICTS} in the run {run.name} is damaged. Mend it or move it away."
        ) from None
    if later:
        raise InputError(f"{VERDICTS} was saved by a later furlscope. Upgrade to open it.")
    return verdicts


def node_verdicts(run: Path) -> dict[str, Verdict]:
    """A run's verdicts on nodes, by name."""
    prefix = node_key("")
    return {
        key.removeprefix(prefix): verdict
        for key, verdict in load_verdicts(run).items()
        if key.startswith(prefix)
    }


def save_verdict(run: Path, key: str, verdict: str, note: str) -> None:
    """Set one verdict, or remove it if both parts are empty. Writers take turns."""
    from filelock import FileLock

    with explaining_disk_errors(run), FileLock(run / ".verdicts.lock"):
        verdicts = load_verdicts(run)
        verdicts[key] = Verdict(verdict, note, datetime.now(UTC).isoformat(timespec="seconds"))
        kept = {key: vars(value) for key, value in verdicts.items() if value.verdict or value.note}
        with replacing(run / VERDICTS) as file:
            stored = {"format_version": FORMAT_VERSION, "verdicts": kept}
            file.write(json.dumps(stored, indent=2, ensure_ascii=False).encode())
