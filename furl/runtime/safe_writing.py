"""Write files so that a crash or a full disk leaves the old content or the new, never a mix."""

import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

from furl.errors import InputError

Result = TypeVar("Result")

# Seconds between tries at a file that is in use. They add up to 2 s, longer than a page's read.
_RETRY_DELAYS_SECONDS = [0.002 * 2**attempt for attempt in range(10)]


def check_local(path: Path) -> None:
    """Refuse a URL, which as a path would be a folder named like ``s3a:``."""
    if scheme := re.match(r"([A-Za-z][\w+.-]+):(/|$)", path.as_posix()):
        raise InputError(
            f"The output must be a path on this machine, not a {scheme[1]}:// address. Write to a"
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


def retry_while_in_use(action: Callable[[], Result]) -> Result:
    """Run a file operation, and try it again for a while if permission is denied.

    Windows refuses to rename a file that is open, and to open one that is being replaced.
    """
    for wait in _RETRY_DELAYS_SECONDS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()


def move(source: Path, target: Path) -> None:
    """Rename a file or folder, replacing any file at ``target``."""
    retry_while_in_use(lambda: source.replace(target))


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file for writing, which replaces ``path`` once it is complete."""
    with explaining_disk_errors(path):
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                yield file
            return
        path = path.resolve()
        draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")
        try:
            with draft.open("xb") as file:
                if path.exists():  # a file that was private stays so
                    shutil.copymode(path, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            move(draft, path)
        finally:
            draft.unlink(missing_ok=True)
