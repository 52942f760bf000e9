"""Write files so that a crash or a full disk leaves the old content or the new, never a mix."""

import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from furl.errors import InputError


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
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for spools, removed afterwards."""
    place = f"the temporary folder {tempfile.gettempdir()} (set TMPDIR to use another)"
    with explaining_disk_errors(place), tempfile.TemporaryDirectory(prefix="furlscope-") as folder:
        yield Path(folder)
