"""A small JSON file that one process rewrites often, and by whose age others know that it lives."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from furl.runtime.safe_writing import move, patiently

STATUS = "status.json"


def write_status(folder: Path, values: dict[str, Any]) -> None:
    """Without waiting for the disk. A failure is made good by the next status."""
    with suppress(OSError):
        (draft := folder / f"status.{os.getpid()}").write_text(json.dumps(values))
        move(draft, folder / STATUS)


def read_status(folder: Path) -> tuple[dict[str, Any], float]:
    """Its values, and its age in seconds."""
    path = folder / STATUS
    return patiently(lambda: (json.loads(path.read_bytes()), time.time() - path.stat().st_mtime))
