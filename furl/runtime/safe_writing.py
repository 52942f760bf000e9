"""Write files so that a crash or a full disk leaves the old content or the new, never a mix."""

import ctypes
import os
import re
import secrets
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

from furl.errors import InputError

Result = TypeVar("Result")

# Seconds between tries at a file that is in use: two in all, which outlasts a page's read.
_WAITS = [0.002 * 2**attempt for attempt in range(10)]
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def check_local(path: Path) -> None:
    """Refuse a URL, which as a path would be a folder named like ``s3a:``."""
    if found := re.match(r"([A-Za-z][\w+.-]+):(/|$)", path.as_posix()):
        raise InputError(
            f"The output must be a path on this machine, not a {found[1]}:// address. Write to a"
            " local or mounted folder, and copy it from there."
        )


@contextmanager
def explaining_disk_errors(path: Path | str) -> Iterator[None]:
    """Turn a full disk, a missing folder or a lack of permission into a message."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"Cannot write to {path}: {cause}.") from None


def patiently(action: Callable[[], Result]) -> Result:
    """Windows refuses to rename a file that is open, and to open one that is being replaced."""
    for wait in _WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()


def move(source: Path, target: Path) -> None:
    """Rename, over any file that is there."""
    patiently(lambda: source.replace(target))


def swap_in(folder: Path, target: Path) -> None:
    """Put a folder in the place of whatever is at ``target``.

    The old content ends up in ``folder``'s parent, for the caller to delete.
    """
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if not target.exists():
        move(folder, target)
    elif not swap or swap(_AT_FDCWD, bytes(folder), _AT_FDCWD, bytes(target), _RENAME_EXCHANGE):
        move(target, old := folder.with_name("old"))
        try:
            move(folder, target)
        except BaseException:
            move(old, target)
            raise


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` once it is complete."""
    with explaining_disk_errors(path):
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                yield file
            return
        path = path.resolve()
        draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            move(draft, path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for spools, removed afterwards."""
    place = f"the temporary folder {tempfile.gettempdir()} (set TMPDIR to use another)"
    with explaining_disk_errors(place), tempfile.TemporaryDirectory(prefix="furlscope-") as folder:
        yield Path(folder)
