"""The files through which a watch and its onlookers talk: status, alerts, history, requests."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from analysis.store.run_folder import LIVE, current_files
from furl.runtime.status import read_status, write_status

HISTORY = "history.json"
# A watch rewrites its status several times a second. One that has not for this long is gone.
_SILENT_SECONDS = 10
_OLDER_LOG, _LOG_BYTES = "alerts.1.jsonl", 8_000_000


@dataclass(frozen=True)
class Pulse:
    """``held`` and ``exact_until`` are as of the last snapshot; the rest is current.

    The source has ``behind`` more bytes or messages. Every edge of the last ``remembered`` records
    is at hand, back to ``since``.
    """

    source: str
    state: Literal["running", "paused", "ended", "lost"] = "running"
    records: int = 0
    rate: float = 0.0
    held: int = 0
    buffer: int = 1
    exact_until: int | None = None
    malformed: int = 0
    behind: int | None = None
    behind_unit: str = ""
    remembered: int | None = None
    since: str = ""
    forgotten: int = 0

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
        with suppress(OSError, ValueError, TypeError):
            values, age = read_status(self.folder)
            pulse, silent = Pulse(**values), age > _SILENT_SECONDS
            return replace(pulse, state="lost") if pulse.alive and silent else pulse
        return None

    def post(self, pulse: Pulse) -> None:
        """Replace the status."""
        write_status(self.folder, vars(pulse))

    def log(self, alert: str) -> None:
        """Add an alert. A full log becomes the older one."""
        with self.alert_log.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            cut_short = file.read(1) not in (b"", b"\n")  # by a crash
            file.write(b"\n" * cut_short + alert.encode() + b"\n")
            full = file.tell() > _LOG_BYTES
        if full:
            with suppress(PermissionError):  # on Windows, while it is read: the next alert retries
                self.alert_log.replace(self.folder / _OLDER_LOG)

    def alerts(self, older_too: bool = False) -> list[dict[str, Any]]:
        """The alerts in the log, less any line that a crash cut short."""
        found = []
        older_too |= not self.alert_log.exists()
        for path in [*[self.folder / _OLDER_LOG] * older_too, self.alert_log]:
            with suppress(FileNotFoundError):
                for line in path.read_bytes().splitlines():
                    with suppress(ValueError, KeyError, TypeError):
                        alert = json.loads(line)
                        if alert["kind"] and {"nodes", "core", "node"} & alert.keys():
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
