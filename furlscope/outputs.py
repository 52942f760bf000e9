"""Where a command's result goes."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors, replacing

# What Spark writes in a Parquet folder.
_PART = re.compile(r"\.?(_SUCCESS|part-[\w.-]+\.parquet)(\.crc)?")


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


def check_output(
    output: Path, inputs: tuple[str, ...], endings: tuple[str, ...], in_parts: bool = False
) -> None:
    """Refuse now what would otherwise fail, or do harm, after all the work.

    An output ``in_parts`` may replace a folder that holds only an earlier one's.
    """
    check_local(output)
    if not output.parent.is_dir():
        raise InputError(f"Cannot write to {output}: its folder does not exist.")
    if output.is_dir() and not (
        in_parts and all(_PART.fullmatch(own.name) for own in output.iterdir())
    ):
        raise InputError(
            f"Cannot write to {output}: it is a folder{' with other files in it' * in_parts}."
        )
    if output.suffix.lower() not in endings and (output.is_file() or not output.exists()):
        raise InputError(
            f"The output's name must end in {' or '.join(endings)}, not {output.name!r}."
        )
    if not (output.is_file() or output.is_dir()):
        return
    # Spark takes a local path as a URL too, and a pattern for several.
    for file in inputs:
        source = Path(re.sub(r"^file:(//)?", "", file)).absolute()
        nested = source.exists() and (_holds(source, output) or _holds(output, source))
        if nested or output.absolute().match(str(source)):
            raise InputError(
                f"The output {output} is also the input, or a part of it. Choose another name."
            )


def _holds(outer: Path, inner: Path) -> bool:
    return any(map(outer.samefile, [inner, *inner.resolve().parents]))
