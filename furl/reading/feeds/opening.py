"""What a watch asks of its source, and which kind of feed a source gets."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.account import Reading
from furl.reading.bytes.streams import is_packed
from furl.reading.feeds.following import Followed, Piped
from furl.reading.feeds.replay import Replay
from furl.reading.formats.json_lines import is_json_lines
from furl.reading.formats.text import format_of
from furl.reading.options import ReadOptions


class Feed(Protocol):
    """``last_data`` is when anything last arrived, by the monotonic clock.

    ``behind`` is how much more the source has, if it can tell.
    """

    name: str
    behind: int | None
    behind_unit: str
    readings: list[Reading]
    ended: bool
    last_data: float

    def poll(self) -> Batch | None:
        """The next edges, or None after a short wait."""

    def position(self) -> dict[str, Any]:
        """Where to go on from, once all that ``poll`` gave has been counted."""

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
    """For a path, ``-`` or a topic. A file that cannot grow, such as a gzip, is read once."""
    if source.startswith("kafka:") and not pace:
        from furl.reading.feeds.kafka import Topic

        return Topic(source, options, position, tell, kafka_config)
    if "://" in source or kafka_config:
        raise InputError(
            "A watch reads a file, - or kafka://host:port/topic. --pace is for a file, and"
            " --kafka-config for a topic."
        )
    if source == "-" or Path(source).is_fifo():
        if pace:
            tell("Warning: --pace is for a file. A pipe is read as fast as it is written.")
        return Piped(source, options, position, tell)
    if Path(source).is_dir() or not Path(source).absolute().parent.is_dir():
        raise InputError(f"{source}: there is no such file. Check the path.")
    if "records" in position or (
        not position and (pace or _is_finished_kind(Path(source), options))
    ):
        return Replay(source, options, pace, position)
    return Followed(Path(source), options, position, tell)


def _is_finished_kind(path: Path, options: ReadOptions) -> bool:
    with suppress(OSError), path.open("rb") as file:
        head, reading = file.read(1 << 16), Reading(path.name)
        kind = format_of(head.decode("utf-8-sig", "ignore"), path.name, options, reading)
        # In a JSON document, only the first line starts an object with no indent.
        records = (
            b'\n{"' in head
            or b"\n" not in head
            or is_json_lines(head.removeprefix(BOM_UTF8), reading)
        )
        lines = kind is None or (kind == "json" and records and not re.match(rb"\[\s*[\[{]", head))
        return (
            is_packed(head)
            or head.startswith((b"%%M", b"% bip", b"\xff\xfe", b"\xfe\xff"))
            or not lines
        )
    return False
