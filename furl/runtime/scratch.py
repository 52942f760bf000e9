"""Private temporary folders that outlive no process for long, however it ends.

Each holds a lock while it is in use. The system frees that even after ``kill -9``, so whoever makes
the next folder in the same place can tell which were left behind, and clears them away.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from furl.runtime.safe_writing import explaining_disk_errors

_PREFIX, _SUFFIX = ".furlscope-", ".partial"
_LOCK, _CONTENT = "lock", "content"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Make a hidden folder in ``parent``, or in the system's temporary one, and then remove it."""
    place = parent or f"the temporary folder {tempfile.gettempdir()} (set TMPDIR to use another)"
    with explaining_disk_errors(place):
        for folder in {Path(tempfile.gettempdir()), parent or Path(tempfile.gettempdir())}:
            _clear_abandoned(folder)
        with (
            tempfile.TemporaryDirectory(
                _SUFFIX, _PREFIX, parent, ignore_cleanup_errors=True
            ) as name,
            FileLock(Path(name, _LOCK), thread_local=False),
        ):
            (content := Path(name, _CONTENT)).mkdir(mode=0o700)
            try:
                yield content
            finally:
                shutil.rmtree(content, ignore_errors=True)  # before anyone can think it abandoned


def _clear_abandoned(parent: Path) -> None:
    # A folder gets its content only once it is locked. One that is in use, or another user's, gives
    # an OSError.
    for content in parent.glob(f"{_PREFIX}*{_SUFFIX}/{_CONTENT}"):
        folder = content.parent
        with suppress(OSError):
            if not folder.is_symlink():
                with FileLock(folder / _LOCK, blocking=False):
                    pass
                shutil.rmtree(folder)
