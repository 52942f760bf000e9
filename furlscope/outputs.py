"""Where a command's result goes."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, check_local, explaining_disk_errors

# What Spark writes in a Parquet folder.
_SPARK_PART = re.compile(r"\.?(_SUCCESS|part-[\w.-]+\.parquet)(\.crc)?")


@contextmanager
def open_output(output: Path | None) -> Iterator[IO[bytes]]:
    """Open the named file, which appears only once it is whole, or else stdout."""
    if output is not None:
        with atomic_write(output) as file:
            yield file
        return
    with explaining_disk_errors("standard output"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()


def check_output(
    output: Path, inputs: tuple[str, ...], endings: tuple[str, ...], in_parts: bool = False
) -> None:
    """Refuse an output that would fail, or do harm, only after all the work.

    An output ``in_parts`` is a folder, and may replace one that holds only an earlier one's parts.
    """
    check_local(output)
    if not output.parent.is_dir():
        raise InputError(f"Cannot write to {output}: its folder does not exist.")
    if output.is_dir():
        if not in_parts:
            raise InputError(f"Cannot write to {output}: it is a folder.")
        if not all(_SPARK_PART.fullmatch(entry.name) for entry in output.iterdir()):
            raise InputError(f"Cannot write to {output}: it is a folder with other files in it.")
    # A device or a pipe, such as /dev/stdout, may have any name.
    if output.suffix.lower() not in endings and (output.is_file() or not output.exists()):
        raise InputError(
            f"The output's name must end in {' or '.join(endings)}, not {output.name!r}."
        )
    if (output.is_file() or output.is_dir()) and any(_overlaps(output, file) for file in inputs):
        raise InputError(
            f"The output {output} is also the input, or a part of it. Choose another name."
        )


def _overlaps(output: Path, input_name: str) -> bool:
    """Test whether replacing an existing output would destroy some of an input."""
    # Spark takes a local path as a URL too, and a pattern for several.
    source = Path(re.sub(r"^file:(//)?", "", input_name)).absolute()
    nested = source.exists() and (_contains(source, output) or _contains(output, source))
    return nested or output.absolute().match(str(source))


def _contains(outer: Path, inner: Path) -> bool:
    """Test whether ``inner`` is ``outer`` or lies under it, once links are followed."""
    return any(map(outer.samefile, [inner, *inner.resolve().parents]))
