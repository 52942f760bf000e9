"""The interface of a watch's source, and the choice of a feed for each kind of source."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.bytes.streams import is_binary_format
from furl.reading.feeds.following import FileFeed, PipeFeed
from furl.reading.feeds.replay import ReplayFeed
from furl.reading.formats.json_lines import is_json_lines
from furl.reading.formats.text import FORMAT_SAMPLE_BYTES, format_of
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport

# Matrix Market, a bipartite KONECT file and UTF-16 cannot be read a line at a time.
_WHOLE_FILE_STARTS = (b"%%M", b"% bip", b"\xff\xfe", b"\xfe\xff")


class Feed(Protocol):
    """A source of records that a watch polls, and can resume.

    ``last_data`` is when anything last arrived, by the monotonic clock. ``behind`` is how much more
    the source has, in ``behind_unit``, if it can tell.
    """

    name: str
    behind: int | None
    behind_unit: str
    reports: list[InputReport]
    ended: bool
    last_data: float

    def poll(self) -> Batch | None:
        """Return the next records, or None after a short wait."""

    def position(self) -> dict[str, Any]:
        """Say where to resume, once all that ``poll`` gave has been counted."""

    def close(self, interrupted: bool) -> list[Batch]:
        """Stop, and hand over what was taken from the producer and could not be had again."""


def open_feed(
    source: str,
    options: ReadOptions,
    pace: float | None,
    position: dict[str, Any],
    tell: Callable[[str], None],
    kafka_config: str | None = None,
) -> Feed:
    """Open a path, ``-`` or a topic. A file that cannot grow, such as a gzip, is read once.

    ``position`` is what a feed's ``position`` gave before, or is empty. ``tell`` shows a message.
    """
    if source.startswith("kafka:") and not pace:
        from furl.reading.feeds.kafka import KafkaFeed

        return KafkaFeed(source, options, position, tell, kafka_config)
    if "://" in source or kafka_config:
        raise InputError(
            "A watch reads a file, - or kafka://host:port/topic. --pace is for a file, and"
            " --kafka-config for a topic."
        )
    if source == "-" or Path(source).is_fifo():
        if pace:
            tell("Warning: --pace is for a file. A pipe is read as fast as it is written.")
        return PipeFeed(source, options, position, tell)
    if Path(source).is_dir() or not Path(source).absolute().parent.is_dir():
        raise InputError(f"{source}: there is no such file. Check the path.")
    was_replayed = "records" in position
    if was_replayed or (not position and (pace or _cannot_be_followed(Path(source), options))):
        return ReplayFeed(source, options, pace, position)
    return FileFeed(Path(source), options, position, tell)


def _cannot_be_followed(path: Path, options: ReadOptions) -> bool:
    """Tell whether a file is in a format that cannot be read a line at a time as it grows."""
    try:
        with path.open("rb") as file:
            head = file.read(FORMAT_SAMPLE_BYTES)
    except OSError:
        return False
    report = InputReport(path.name)
    kind = format_of(head.decode("utf-8-sig", "ignore"), path.name, options, report)
    # In a JSON document, only the first line starts an object with no indent.
    has_record_lines = (
        b'\n{"' in head or b"\n" not in head or is_json_lines(head.removeprefix(BOM_UTF8), report)
    )
    is_json_array = re.match(rb"\[\s*[\[{]", head)
    is_line_based = kind is None or (kind == "json" and has_record_lines and not is_json_array)
    return is_binary_format(head) or head.startswith(_WHOLE_FILE_STARTS) or not is_line_based
