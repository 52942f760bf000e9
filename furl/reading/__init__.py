"""One reader for every front: any source in, batches of names out."""

import os
from collections.abc import Iterator
from typing import Any

from furl.names import NameBatch
from furl.progress import Progress
from furl.reading.record import Reading
from furl.reading.streams import display_name, open_stream
from furl.reading.text import read_text
from furl.settings import Settings


def read_batches(
    source: Any, settings: Settings, readings: list[Reading], progress: Progress
) -> Iterator[NameBatch]:
    """The edge records of a source, adding to ``readings`` what was made of each of its inputs."""
    if isinstance(source, list | tuple) and source and all(map(_is_file, source)):
        for file in source:
            yield from read_batches(file, settings, readings, progress)
    elif _is_file(source):
        readings.append(reading := Reading(display_name(source)))
        with open_stream(source, reading, progress) as stream:
            yield from read_text(stream, settings, reading)
    else:
        from furl.reading.objects import read_object  # files need none of Arrow's compute kernels

        readings.append(reading := Reading(type(source).__name__))
        yield from read_object(source, settings, reading)


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(type(source), "read")
