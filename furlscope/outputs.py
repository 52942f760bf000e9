"""Where a command's result goes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors, replacing


@contextmanager
def opened(output: Path | None) -> Iterator[IO[bytes]]:
    """The named file, which appears once it is whole, or else stdout."""
    if output is not None:
        with replacing(output) as file:
            yield file
        return
    with explaining_disk_errors("standard output"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()


def check_output(output: Path, inputs: tuple[str, ...], endings: tuple[str, ...]) -> None:
    """Refuse now what would otherwise fail, or do harm, after all the work."""
    check_local(output)
    if output.is_dir() or not output.parent.is_dir():
        cause = "it is a folder" if output.is_dir() else "its folder does not exist"
        raise InputError(f"Cannot write to {output}: {cause}.")
    if output.suffix.lower() not in endings and (output.is_file() or not output.exists()):
        raise InputError(
            f"The output's name must end in {' or '.join(endings)}, not {output.name!r}."
        )
    if output.is_file() and any(Path(file).exists() and output.samefile(file) for file in inputs):
        raise InputError(f"The output {output} is also the input. Choose another name.")
