"""Choose the feed for each kind of source."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.reading.bytes.streams import is_binary_format
from analysis.reading.formats.json_lines import is_json_lines
from analysis.reading.formats.text import FORMAT_SAMPLE_BYTES, format_of
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.streams.feed import NEWEST, Feed
from analysis.streams.following import FileFeed
from analysis.streams.kafka_config import KafkaConfig
from analysis.streams.pipe import PipeFeed
from analysis.streams.replay import ReplayFeed
from analysis.streams.watermarks import Watermarks
from furl.errors import InputError

# Matrix Market, a bipartite KONECT file and UTF-16 cannot be read a line at a time.
_WHOLE_FILE_STARTS = (b"%%M", b"% bip", b"\xff\xfe", b"\xfe\xff")


def open_feed(
    source: str,
    options: ReadOptions,
    position: dict[str, Any],
    tell: Callable[[str], None],
    *,
    folder: Path,
    pace: float | None,
    kafka_config: str | None,
    start_at: str | None,
    watermarks: Watermarks,
    batch_records: int,
) -> Feed:
    """Open a path, ``-`` or a topic. A file that cannot grow, such as a gzip, is read once.

    ``position`` is what a feed's ``position`` gave before, or is empty. ``tell`` shows a message.
    ``folder`` is the watch's own. ``start_at`` is for a new watch: ``NEWEST``, or for a topic a
    time. See ``KafkaFeed`` for the last two.
    """
    if source.startswith("kafka:") and not pace:
        from analysis.streams.kafka import KafkaFeed

        return KafkaFeed(
            source,
            options,
            position,
            tell,
            config=KafkaConfig.read(kafka_config),
            watermarks=watermarks,
            batch_records=batch_records,
            start_at=start_at,
        )
    if "://" in source or kafka_config:
        raise InputError(
            "A watch reads a file, - or kafka://host:port/topic. --pace is for a file, and"
            " --kafka-config for a topic."
        )
    if source == "-" or Path(source).is_fifo():
        if pace:
            tell("Warning: --pace is for a file. A pipe is read as fast as it is written.")
        return PipeFeed(source, options, position, tell, folder)
    if Path(source).is_dir() or not Path(source).absolute().parent.is_dir():
        raise InputError(f"{source}: there is no such file. Check the path.")
    was_replayed = "records" in position
    if was_replayed or (not position and (pace or _cannot_be_followed(Path(source), options))):
        if start_at == NEWEST:
            raise InputError(
                f"--start-at {NEWEST} is for a source that grows, and {source} is read only once."
            )
        return ReplayFeed(source, options, pace, position)
    return FileFeed(Path(source), options, position, tell, from_newest=start_at == NEWEST)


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
