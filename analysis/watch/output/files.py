"""The files through which a watch and the dashboard talk: status, alerts, history, requests."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from analysis.store.migrations.watch_output import upgraded_alert, upgraded_status
from analysis.store.run_folder import LIVE, current_folder
from analysis.watch.output.alerts import finding_of
from furl.runtime.status import read_status, write_status

HISTORY = "history.json"
# A watch rewrites its status several times a second. One that has not for this long is gone.
_SILENT_SECONDS = 10
# An alert log that passes this size becomes the older one, in place of the one before it.
_MAX_LOG_BYTES = 8_000_000
_OLDER_LOG = "alerts.1.jsonl"


@dataclass(frozen=True)
class WatchStatus:
    """What a watch says of itself, several times a second, in ``status.json``."""

    source: str
    state: Literal["running", "paused", "ended", "lost"] = "running"
    records: int = 0
    rate: float = 0.0  # records a second
    held: int = 0  # the edges in the buffer, at the last snapshot
    buffer: int = 1
    exact_until: int | None = None  # the edge at which the buffer overflowed, if it had by then
    behind: int | None = None  # what the source has that is not read yet, in ``behind_unit``
    behind_unit: str = ""
    remembered: int | None = None  # every edge of so many of the newest records is at hand
    since: str = ""  # the time of the first of those, unless it is the stream's first
    forgotten: int = 0  # nodes
    account: dict[str, int] = field(default_factory=dict)  # as ``RecordAccount.counts``
    last_malformed: str = ""  # a sentence on the place and the fault of a recent such record
    stream_time: str = ""  # the time that the records have reached, in words
    warnings: list[str] = field(default_factory=list)  # on what is wrong now

    @property
    def alive(self) -> bool:
        """Whether a process is still watching."""
        return self.state in ("running", "paused")


@dataclass(frozen=True)
class WatchFiles:
    """The status, alerts, history and requests of the watch that writes to the folder ``run``."""

    run: Path

    @property
    def folder(self) -> Path:
        """Where the watch keeps its own files."""
        return self.run / LIVE

    @property
    def alert_log(self) -> Path:
        """Every alert, a JSON line each."""
        return self.folder / "alerts.jsonl"

    def status(self) -> WatchStatus | None:
        """The watch's status; None if the run is not a watch's."""
        with suppress(OSError, ValueError, TypeError):
            values, age = read_status(self.folder)
            status, silent = WatchStatus(**upgraded_status(values)), age > _SILENT_SECONDS
            return replace(status, state="lost") if status.alive and silent else status
        return None

    def post(self, status: WatchStatus) -> None:
        """Replace the status."""
        write_status(self.folder, vars(status))

    def log(self, alert: str) -> None:
        """Add an alert. A full log becomes the older one."""
        with self.alert_log.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            cut_short = file.read(1) not in (b"", b"\n")  # by a crash
            line = alert.encode() + b"\n"
            file.write(b"\n" + line if cut_short else line)
            full = file.tell() > _MAX_LOG_BYTES
        if full:
            with suppress(PermissionError):  # on Windows, while it is read: the next alert retries
                self.alert_log.replace(self.folder / _OLDER_LOG)

    def alerts(self, older_too: bool = False) -> list[dict[str, Any]]:
        """Read the alerts in the log, less any line that a crash cut short."""
        alerts: list[dict[str, Any]] = []
        paths = [self.alert_log]
        if older_too or not self.alert_log.exists():
            paths.insert(0, self.folder / _OLDER_LOG)
        for path in paths:
            with suppress(FileNotFoundError):
                for line in path.read_bytes().splitlines():
                    with suppress(ValueError, KeyError, TypeError, AttributeError):
                        last_number = alerts[-1]["alert"] if alerts else 0
                        alert = upgraded_alert(json.loads(line), last_number)
                        finding_of(alert)  # raises for a line that is no alert
                        alerts.append(alert)
        return alerts

    def history(self) -> dict[str, list[list[float]]]:
        """Read [position, degree, triangles, score] over time, for nodes at or near a flag."""
        with suppress(OSError, ValueError):
            return json.loads((current_folder(self.run) / HISTORY).read_bytes())
        return {}

    def request(self, word: Literal["pause", "stop"], on: bool = True) -> None:
        """Ask something of the watch, or take it back."""
        with suppress(OSError):
            if on:
                (self.folder / word).touch()
            else:
                (self.folder / word).unlink()

    def requested(self, word: Literal["pause", "stop"]) -> bool:
        """Whether that has been asked."""
        return (self.folder / word).exists()
