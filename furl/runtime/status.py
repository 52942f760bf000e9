"""A heartbeat: a small JSON file that a process rewrites often, so its age shows it is alive."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from furl.runtime.safe_writing import move, retry_while_in_use

_STATUS_FILE = "status.json"


def write_status(folder: Path, values: dict[str, Any]) -> None:
    """Replace the status file. It is not synced, and a failure is left to the next write."""
    with suppress(OSError):
        draft = folder / f"status.{os.getpid()}"
        draft.write_text(json.dumps(values))
        move(draft, folder / _STATUS_FILE)


def read_status(folder: Path) -> tuple[dict[str, Any], float]:
    """Return the status file's values, and its age in seconds."""
    path = folder / _STATUS_FILE
    return retry_while_in_use(
        lambda: (json.loads(path.read_bytes()), time.time() - path.stat().st_mtime)
    )
