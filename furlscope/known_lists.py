"""Lists of known nodes, kept in their run so that a page's address can name one."""

import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path

from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, explaining_disk_errors

FORMAT_VERSION = 1
_FOLDER = "known-lists"
_KEY_DIGITS = 12


@dataclass(frozen=True)
class KnownList:
    """The nodes that leads start from, and what was said as the list was read."""

    names: list[str]
    notes: list[str]

    @property
    def key(self) -> str:
        """What identifies it: the same names have the same key, in any order and in any run."""
        return hashlib.sha256(json.dumps(sorted(self.names)).encode()).hexdigest()[:_KEY_DIGITS]

    def save(self, run: Path) -> str:
        """Keep it in a run, and give its key."""
        with explaining_disk_errors(run):
            (run / _FOLDER).mkdir(exist_ok=True)
        with atomic_write(run / _FOLDER / f"{self.key}.json") as file:
            file.write(json.dumps({"format_version": FORMAT_VERSION, **vars(self)}).encode())
        return self.key

    @classmethod
    def load(cls, run: Path, key: str) -> "KnownList":
        """Read a list that was saved in a run."""
        path = run / _FOLDER / f"{key}.json"
        if not (re.fullmatch(f"[0-9a-f]{{{_KEY_DIGITS}}}", key) and path.is_file()):
            raise InputError(
                f"This run has no list of known nodes {key:.20}. Give the names again."
            )
        try:
            stored = json.loads(path.read_bytes())
            is_later = stored["format_version"] > FORMAT_VERSION
            known = cls(list(map(str, stored["names"])), list(map(str, stored["notes"])))
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError("This list of known nodes is damaged. Give the names again.") from None
        if is_later:
            raise InputError("This list was saved by a later furlscope. Upgrade to open it.")
        return known
