"""The files through which a watch and its onlookers talk: status, alerts, history, requests."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from analysis.store.run_folder import LIVE, current_files

HISTORY = "history.json"
# A watch rewrites its status several times a second. One that has not for this long is gone.
_SILENT_SECONDS = 10


@dataclass(frozen=True)
class Pulse:
    """``held`` and ``exact_until`` are as of the last snapshot; the rest is current."""

    source: str
    state: Literal["running", "paused", "ended", "lost"] = "running"
    records: int = 0
    rate: float = 0.0
    held: int = 0
    buffer: int = 1
    exact_until: int | None = None
    malformed: int = 0

    @property
    def alive(self) -> bool:
        """Whether a process is still watching."""
        return self.state in ("running", "paused")


@dataclass(frozen=True)
class Board:
    """``run`` is the run's folder."""

    run: Path

    @property
    def folder(self) -> Path:
        """Where the watch keeps its own files."""
        return self.run / LIVE

    @property
    def alert_log(self) -> Path:
        """Every alert, a JSON line each."""
        return self.folder / "alerts.jsonl"

    def pulse(self) -> Pulse | None:
        """The watch's status; None if the run is not a watch's."""
        path = self.folder / "status.json"
        with suppress(OSError, ValueError, TypeError):
            pulse = Pulse(**json.loads(path.read_bytes()))
            silent = time.time() - path.stat().st_mtime > _SILENT_SECONDS
            return replace(pulse, state="lost") if pulse.alive and silent else pulse
        return None

    def post(self, pulse: Pulse) -> None:
        """Replace the status."""
        with suppress(OSError):
            (draft := self.folder / "status.draft").write_text(json.dumps(vars(pulse)))
            draft.replace(self.folder / "status.json")

    def alerts(self) -> list[dict[str, Any]]:
        """The alerts so far, less any line that a crash cut short."""
        found = []
        for line in self.alert_log.read_bytes().splitlines() if self.alert_log.exists() else ():
            with suppress(ValueError, KeyError, TypeError):
                alert = json.loads(line)
                if alert["core" if alert["kind"] == "group" else "node"]:
                    found.append(alert)
        return found

    def history(self) -> dict[str, list[list[float]]]:
        """For nodes near or past the threshold: [position, degree, triangles, score] over time."""
        with suppress(OSError, ValueError):
            return json.loads((current_files(self.run) / HISTORY).read_bytes())
        return {}

    def request(self, word: Literal["pause", "stop"], on: bool = True) -> None:
        """Ask something of the watch, or take it back."""
        with suppress(OSError):
            (self.folder / word).touch() if on else (self.folder / word).unlink()

    def requested(self, word: Literal["pause", "stop"]) -> bool:
        """Whether that has been asked."""
        return (self.folder / word).exists()
