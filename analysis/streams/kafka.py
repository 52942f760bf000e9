"""A Kafka topic as a source. The offsets live in the watch's checkpoint, and none in the broker.

Partitions that have a backlog are read in step, by their records' times, so that what happened
together arrives together.
"""

import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from analysis.reading.delimited.splitter import MAX_ROW_BYTES
from analysis.reading.measures.times import TimeParser
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.streams.feed import NEWEST, POLL_SECONDS, LineFeed, Withheld
from analysis.streams.kafka_config import KafkaConfig
from analysis.streams.kafka_topic import Partition, Topic
from analysis.streams.lines import BAD_LINE
from analysis.streams.schema_registry import (
    FRAME_HEADER,
    RegistryUnavailableError,
    SchemaRegistry,
    UndecodableMessageError,
    UnsupportedSchemaError,
    is_framed,
)
from analysis.streams.watermarks import Watermarks
from furl.errors import InputError
from furl.graph.batch import Batch
from furl.graph.rows import NO_TIME

_MAX_POLL_MESSAGES = 20_000
# The first messages show the layout, and are kept in the checkpoint for that, so they are few.
_MAX_DETECTION_MESSAGES = 200
_MAX_DETECTION_BYTES = MAX_ROW_BYTES  # more settle the layout in any case
# A later timestamp, past the year 9999, is one in the wrong unit.
_MAX_TIMESTAMP_MILLIS = 253_402_300_800_000
# The other partitions wait for one with an empty queue only if the broker has this many more of it.
# Fewer may be no messages at all, but a transaction's markers, or one that is still open.
_MIN_AWAITED_BACKLOG = 1000
# A partition with nothing left is idle after this long, or once the others have given this many.
_IDLE_SECONDS = 5.0
_IDLE_MESSAGES = 10_000
_REGISTRY_RETRY_SECONDS = 1.0
_MESSAGE_TIME = "each message's timestamp"
_NO_REGISTRY = (
    "A message is framed for a Schema Registry. To read Avro or JSON Schema, give --kafka-config a"
    " file with schema.registry.url=https://… in it. Protobuf is not read."
)


class KafkaFeed(LineFeed):
    """A feed of every partition of a topic, from the checkpoint or else from ``start_at``.

    It gives about ``batch_records`` at a time, from the partitions that are furthest behind by the
    ``watermarks``. The caller must show those each batch's times before it polls again.
    """

    behind_unit = "messages"

    def __init__(
        self,
        source: str,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
        *,
        config: KafkaConfig,
        watermarks: Watermarks,
        batch_records: int = _MAX_POLL_MESSAGES,
        start_at: str | None = None,
    ) -> None:
        start_millis = _millis(start_at, options) if start_at not in (None, NEWEST) else None
        self._registry = SchemaRegistry(config) if config.registry else None
        self._topic = Topic(source, config, position, tell)
        if start_at:
            self._topic.start_at(start_millis)
        name = f"Kafka topic {self._topic.name}"
        super().__init__(name, options, position, tell)
        self._report.unit = "message"
        self._watermarks = watermarks
        self._batch_messages = min(max(batch_records, _MAX_DETECTION_MESSAGES), _MAX_POLL_MESSAGES)
        self._head = position.get("head", "").encode("latin-1")  # the lines that show the layout
        if self._head:
            self._reader.resume(self._head, len(self._head), position)
        # The partition and the timestamp of each line from ``_first_line`` on.
        self._first_line = 1
        self._origins = np.tile([0, NO_TIME], (len(self._head.splitlines()), 1))
        # A watch that an earlier release began has its records' arrivals for times, or has none.
        self._uses_timestamps = position.get("uses_timestamps", not position)
        self._messages_taken = 0
        self._last_heard: dict[int, tuple[float, int]] = {}  # the clock and ``_messages_taken``
        self._registry_problem = ""
        self._retry_at = 0.0
        self._undecodable: InputError | None = None  # why a framed message last failed

    def _read(self) -> list[Records]:
        chosen = self._choose()
        if sum(count for _, count in chosen) < self._batch_messages // 2 or not self._is_stocked():
            self._topic.fetch(wait=not chosen)
            chosen = self._choose()
        blocks = []
        if chosen and time.monotonic() >= self._retry_at:
            blocks = self._take(chosen)
        elif chosen:
            time.sleep(POLL_SECONDS)
        elif not self.behind:
            self._refuse_if_hopeless()
        self.unreachable = self._registry_problem or self._topic.problem
        self._mark_active()
        return blocks

    def measure_backlog(self) -> None:
        self._topic.fetch(wait=False)
        self._choose()

    def idle_seconds(self) -> float:
        return 0.0 if self.unreachable else max(self._topic.known_empty_at - self.last_data, 0.0)

    def withheld(self) -> Withheld:
        return Withheld.of(self.reports, self._topic.lost)

    def position(self) -> dict[str, Any]:
        head = self._head.decode("latin-1")
        own = {"head": head, "lost": self._topic.lost, "uses_timestamps": self._uses_timestamps}
        return super().position() | self._reader.state() | self._topic.position() | own

    def close(self, interrupted: bool) -> Iterator[Batch]:
        self._topic.check_reachable()
        self.unreachable = self._registry_problem or self._topic.problem
        self._topic.close()
        blocks = list(map(self._with_origins, self._reader.stop_waiting()))
        if self._undecodable and not self._reader.has_layout:
            raise self._undecodable
        return self._last_batches(blocks)

    def _is_stocked(self) -> bool:
        """Tell whether every partition has messages queued, so that no fetch is needed."""
        return all(partition.queue for partition in self._topic.partitions.values())

    def _choose(self) -> list[tuple[Partition, int]]:
        """Decide how many messages to take from which partitions, and work out ``behind``.

        Each gets its share of the backlog, unless it is ahead of where the slowest will then be.
        """
        backlogs: dict[int, int] = {}  # of those that have messages queued or on their way
        behind = 0
        for number, partition in self._topic.partitions.items():
            unfetched = self._topic.unfetched(partition)
            behind += len(partition.queue) + (1 if unfetched is None else unfetched)
            if partition.problem:
                unfetched = 0
            elif unfetched is None:
                unfetched = _MIN_AWAITED_BACKLOG
            if partition.queue or unfetched >= _MIN_AWAITED_BACKLOG:
                backlogs[number] = len(partition.queue) + unfetched
        self.behind = behind
        if not backlogs:
            return []
        size = self._batch_messages if self._reader.is_settled else _MAX_DETECTION_MESSAGES
        total = sum(backlogs.values())
        shares = {number: math.ceil(size * each / total) for number, each in backlogs.items()}
        due = list(backlogs) if total <= size else self._furthest_behind(shares)
        partitions = (self._topic.partitions[number] for number in due)
        chosen = [
            (each, min(shares[each.number], len(each.queue))) for each in partitions if each.queue
        ]
        return chosen if self._reader.is_settled else _within_bytes(chosen, _MAX_DETECTION_BYTES)

    def _furthest_behind(self, shares: dict[int, int]) -> list[int]:
        """List the partitions that are within one turn of the slowest, or that show no time yet."""
        heads = {number: self._watermarks.head(number) for number in shares}
        timed = {number: head for number, head in heads.items() if head is not None}
        if len(timed) < len(heads):
            return [number for number in heads if number not in timed]
        slowest = min(timed, key=timed.__getitem__)
        a_turn_ago = self._watermarks.head(slowest, back=shares[slowest])
        assert a_turn_ago is not None
        horizon = timed[slowest] + max(timed[slowest] - a_turn_ago, 0)
        return [number for number, head in timed.items() if head <= horizon]

    def _mark_active(self) -> None:
        """Tell the watermarks which partitions may still bring earlier times."""
        now, active = time.monotonic(), set()
        for number, partition in self._topic.partitions.items():
            heard_at, taken_then = self._last_heard.get(number, (-math.inf, 0))
            is_recent = (
                now - heard_at < _IDLE_SECONDS
                and self._messages_taken - taken_then < _IDLE_MESSAGES
            )
            if is_recent or partition.queue or partition.problem or not partition.is_at_end:
                active.add(number)
        self._watermarks.active = active

    def _take(self, chosen: list[tuple[Partition, int]]) -> list[Records]:
        """Turn some queued messages into records. They stay queued if the registry is away."""
        queued = (message for each, count in chosen for message in islice(each.queue, count))
        messages = [message for message in queued if len(message)]  # the others are tombstones
        try:
            text, line_counts = self._as_lines(list(map(self._value_of, messages)))
        except RegistryUnavailableError as error:
            if not self._reader.has_layout:
                raise
            self._registry_problem = str(error)
            self._retry_at = time.monotonic() + _REGISTRY_RETRY_SECONDS
            return []
        self._registry_problem = ""
        self._note_origins(messages, line_counts)
        if not self._reader.is_settled:
            self._head += text
        blocks = list(map(self._with_origins, self._push(text)))
        taken = sum(count for _, count in chosen)
        self._messages_taken += taken
        self._report.count_changes(taken - len(messages))
        for partition, count in chosen:
            self._topic.take(partition, count)
            self._last_heard[partition.number] = time.monotonic(), self._messages_taken
        return blocks

    def _value_of(self, message: Any) -> bytes:
        """Give a message's value, behind any frame that its headers hold. JSON can do without."""
        value: bytes = message.value()
        headers = message.headers()
        if not headers or (self._registry is None and value.startswith(b"{")):
            return value
        return (dict(headers).get(FRAME_HEADER) or b"") + value

    def _as_lines(self, values: list[bytes]) -> tuple[bytes, list[int] | int]:
        """Join messages as lines. Also gives how many lines each has become."""
        text = b"\n".join([*values, b""])
        if text.count(b"\n") == len(values) and not any(byte in text for byte in b"\r\0\1"):
            return text, 1
        if not (self._registry or self._reader.has_layout) and all(map(is_framed, values)):
            raise InputError(f"{self.name}: {_NO_REGISTRY}")
        lines = [self._decoded(value) if is_framed(value) else _rows_of(value) for value in values]
        return b"\n".join([*lines, b""]), [each.count(b"\n") + 1 for each in lines]

    def _decoded(self, message: bytes) -> bytes:
        try:
            if self._registry is None:
                raise UndecodableMessageError(_NO_REGISTRY)
            return self._registry.as_json(message)
        except UndecodableMessageError as error:
            if isinstance(error, UnsupportedSchemaError) and not self._reader.has_layout:
                raise
            if self._undecodable is None:
                self._tell(f"Warning: {error} Such messages count as malformed.")
            self._undecodable = error
            return BAD_LINE

    def _note_origins(self, messages: list[Any], line_counts: list[int] | int) -> None:
        origins = np.empty((len(messages), 2), np.int64)
        origins[:, 0] = [message.partition() for message in messages]
        origins[:, 1] = [message.timestamp()[1] for message in messages]
        is_time = (origins[:, 1] > 0) & (origins[:, 1] < _MAX_TIMESTAMP_MILLIS)
        origins[:, 1] = np.where(is_time, origins[:, 1] * 1000, NO_TIME)
        origins = origins.repeat(line_counts, axis=0)
        if self._reader.is_settled:
            self._first_line, self._origins = self._reader.line, origins
        else:  # a line that did not fit may yet give a record
            self._origins = np.concatenate([self._origins, origins])

    def _with_origins(self, records: Records) -> Records:
        """Add each record's partition, and its message's time if it has none of its own."""
        partitions, times = self._origins[records.lines - self._first_line].T
        if records.columns.date or not self._uses_timestamps:
            return replace(records, partitions=partitions)
        self._report.time, self._report.time_form = _MESSAGE_TIME, ""
        return replace(records, partitions=partitions, sent_at=times)

    def _refuse_if_hopeless(self) -> None:
        try:
            self._reader.refuse_if_hopeless()
        except InputError as error:
            raise self._undecodable or error from None


def _millis(start_at: str | None, options: ReadOptions) -> int:
    parser = TimeParser("ms", timezone=options.timezone or "", locale=options.locale or "")
    return parser.bound("--start-at", str(start_at)) // 1000


def _within_bytes(chosen: list[tuple[Partition, int]], limit: int) -> list[tuple[Partition, int]]:
    """Cut a choice of messages short after the one that passes a limit."""
    kept: list[tuple[Partition, int]] = []
    for partition, count in chosen:
        for taken, message in enumerate(islice(partition.queue, count), 1):
            limit -= len(message)
            if limit < 0:
                return [*kept, (partition, taken)]
        kept.append((partition, count))
    return kept


def _rows_of(message: bytes) -> bytes:
    """Put a message's rows on a line each. It is a row, several, or a JSON object over lines."""
    if re.search(rb"[\x00-\x08]", message):  # binary: one bad message, whatever it holds
        return BAD_LINE
    is_one_object = message.lstrip().startswith(b"{") and not re.search(rb"}\s*\n{", message)
    return (b" " if is_one_object else b"\n").join(message.strip(b"\r\n").splitlines())
