"""A Kafka topic as a source. The offsets live in the watch's checkpoint, and none in the broker."""

import logging
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.feeds.following import LineFeed
from furl.reading.feeds.lines import BAD_LINE
from furl.reading.options import ReadOptions

_ADDRESS = re.compile(r"kafka://([\w.:,\[\]-]+)/([\w.-]+)", re.ASCII)
# How long to wait for an answer without which reading cannot start or go on.
_CONNECT_TIMEOUT_SECONDS = 10.0
# How often to look for new partitions or a lost broker, and how long that may hold up the watch.
_METADATA_INTERVAL_SECONDS = 3.0
_METADATA_TIMEOUT_SECONDS = 1.0
# How long messages that the broker is said to have may take, before the topic counts as idle.
_FETCH_GRACE_SECONDS = 10.0
# How long a poll waits when there is nothing to read.
_POLL_SECONDS = 0.05
_MAX_POLL_MESSAGES = 20_000
# The first messages show the layout, and are kept in the checkpoint for that, so they are few.
_MAX_DETECTION_MESSAGES = 200
# Counting each message once depends on these, so a user's properties cannot change them.
_FIXED_PROPERTIES = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "auto.offset.reset": "error",
    "allow.auto.create.topics": False,
    "enable.partition.eof": False,
}
# The client's queue is part of the watch's memory.
_DEFAULT_PROPERTIES = {
    "group.id": "furlscope",
    "queued.max.messages.kbytes": 8192,
    "fetch.queue.backoff.ms": 10,
}
_SECRET_PROPERTY = re.compile(r"password|secret|key|jaas|config|username|token|credential|pem")


class KafkaFeed(LineFeed):
    """A feed of every partition of a topic, from its oldest message or from the checkpoint."""

    behind_unit = "messages"

    def __init__(
        self,
        source: str,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
        config: str | None,
    ) -> None:
        servers, self._topic = parse_address(source)
        try:
            import confluent_kafka
        except ImportError:
            raise InputError(
                'Reading Kafka needs the kafka extra. In the checkout: pip install ".[kafka]"'
            ) from None
        super().__init__(f"Kafka topic {self._topic}", options, position, tell)
        self.reports[0].unit = "message"
        self._kafka = confluent_kafka
        self._servers = servers
        self._checkpoint_offsets = {
            int(partition): offset for partition, offset in position.get("offsets", {}).items()
        }
        # These run ahead of the checkpoint's while messages wait for the layout to be clear.
        self._next_offsets = dict(self._checkpoint_offsets)
        self._head = position.get("head", "").encode("latin-1")  # the lines that showed the layout
        if self._head:
            self._reader.resume(self._head, len(self._head), position["line"])
        self._lost = 0
        self._note_lost(position.get("lost", 0))
        self._assigned: set[int] = set()
        self._metadata_time = 0.0
        self._is_unreachable = False
        self._last_client_error = ""
        self._expect_messages_until = 0.0
        properties = _read_properties(config) if config else {}
        self._secrets = [
            text for name, text in properties.items() if _SECRET_PROPERTY.search(name) and text
        ]
        quiet = logging.Logger("kafka")
        quiet.addHandler(logging.NullHandler())
        fixed = _FIXED_PROPERTIES | {
            "bootstrap.servers": servers,
            "error_cb": self._on_error,
            "logger": quiet,
        }
        try:
            self._consumer = confluent_kafka.Consumer(_DEFAULT_PROPERTIES | properties | fixed)
        except confluent_kafka.KafkaException as error:
            raise InputError(f"--kafka-config: {self._redact(error.args[0].str())}") from None
        if problem := self._find_partitions(_CONNECT_TIMEOUT_SECONDS):
            if not position:  # a watch that has run before knows that the address is right
                self._consumer.close()
                raise InputError(problem)
            self._set_unreachable(problem)

    def poll(self) -> Batch | None:
        if time.monotonic() - self._metadata_time >= _METADATA_INTERVAL_SECONDS:
            self._set_unreachable(self._find_partitions(_METADATA_TIMEOUT_SECONDS))
        max_messages = _MAX_POLL_MESSAGES if self._reader.splitter else _MAX_DETECTION_MESSAGES
        lines = []
        for message in self._consumer.consume(max_messages, _POLL_SECONDS):
            if error := message.error():
                self._on_message_error(error, message.partition())
                continue
            partition, offset = message.partition(), message.offset()
            if offset >= self._next_offsets.get(partition, 0):
                self._next_offsets[partition] = offset + 1
                lines.append(message.value() or BAD_LINE)
        self._measure_lag()
        is_fetching = self.behind and not lines and time.monotonic() < self._expect_messages_until
        if self._is_unreachable or is_fetching:
            self.last_data = time.monotonic()  # a source that cannot be read is not idle
        if not lines:
            return None
        self._expect_messages_until = time.monotonic() + _FETCH_GRACE_SECONDS
        data = _as_lines(lines)
        if self._reader.splitter is None:
            self._head += data
        batch = self._push(data)
        if self._reader.splitter:
            self._checkpoint_offsets = dict(self._next_offsets)
        return batch

    def position(self) -> dict[str, Any]:
        splitter = self._reader.splitter
        return super().position() | {
            "offsets": self._checkpoint_offsets,
            "head": self._head.decode("latin-1") if splitter else "",
            "line": splitter.line if splitter else 1,
            "lost": self._lost,
        }

    def close(self, interrupted: bool) -> list[Batch]:
        self._consumer.close()
        self._check_filters()
        return []

    def _find_partitions(self, seconds: float) -> str:
        """Start reading any new partitions. Returns what is wrong, or "" if nothing is."""
        try:
            topic = self._consumer.list_topics(self._topic, seconds).topics[self._topic]
        except self._kafka.KafkaException:
            if not self._assigned:
                self._consumer.poll(0)  # which hands over the client's own account of it
            cause = f" ({self._last_client_error})" if self._last_client_error else ""
            return f"No Kafka broker answers at {self._servers}{cause}."
        finally:
            self._metadata_time = time.monotonic()
        if topic.error or not topic.partitions:
            cause = f" ({self._redact(topic.error.str())})" if topic.error else ""
            return f"The broker at {self._servers} has no topic {self._topic} to read{cause}."
        if new := sorted(topic.partitions.keys() - self._assigned):
            if self._assigned:
                self._tell(f"The topic has {len(new):,} more partition(s), which are read too.")
            self._assign(new)
        return ""

    def _assign(self, partitions: list[int]) -> None:
        assignments = []
        for partition in partitions:
            offset = self._next_offsets.get(partition, self._kafka.OFFSET_BEGINNING)
            assignments.append(self._kafka.TopicPartition(self._topic, partition, offset))
        self._consumer.incremental_assign(assignments)
        self._assigned.update(partitions)
        self._expect_messages_until = time.monotonic() + _FETCH_GRACE_SECONDS

    def _on_message_error(self, error: Any, partition: int) -> None:
        if error.code() == self._kafka.KafkaError._AUTO_OFFSET_RESET:
            self._restart_partition(partition)
            return
        problem = f"Kafka says: {self._redact(error.str())}"
        if problem != self._last_problem:
            self._tell(problem)
            self._last_problem = problem

    def _restart_partition(self, partition: int) -> None:
        """Go on from a partition's oldest message, since the wanted offset is out of its range."""
        topic_partition = self._kafka.TopicPartition(self._topic, partition)
        self._consumer.incremental_unassign([topic_partition])
        self._assigned.discard(partition)
        try:
            oldest, _ = self._consumer.get_watermark_offsets(
                topic_partition, _CONNECT_TIMEOUT_SECONDS
            )
        except (self._kafka.KafkaException, TypeError):
            return  # it is assigned again, and fails again, once the broker is back
        wanted = self._next_offsets.get(partition, oldest)
        self._next_offsets[partition] = self._checkpoint_offsets[partition] = oldest
        if wanted < oldest:
            self._note_lost(oldest - wanted)
            self._tell(
                f"Warning: {oldest - wanted:,} message(s) of partition {partition} were deleted"
                " before they were read. Going on from the oldest that is left."
            )
        elif wanted > oldest:
            self._tell(
                f"Warning: partition {partition} ends before the checkpoint's offset, so the topic"
                " was cut or made anew. Reading it from its start."
            )
        self._assign([partition])

    def _note_lost(self, messages: int) -> None:
        self._lost += messages
        self.reports[0].tally("{:,} message(s) were lost to the topic's retention.", messages)

    def _measure_lag(self) -> None:
        """Set ``behind`` from the client's cached offsets. A partition with none counts as 1."""
        behind = 0
        for partition in self._assigned:
            topic_partition = self._kafka.TopicPartition(self._topic, partition)
            low, high = self._consumer.get_watermark_offsets(topic_partition, cached=True)
            behind += (
                1 if high < 0 else max(high - max(self._next_offsets.get(partition, 0), low), 0)
            )
        self.behind = behind

    def _on_error(self, error: Any) -> None:
        if error.code() == self._kafka.KafkaError._ALL_BROKERS_DOWN:
            if self._assigned:
                self._set_unreachable(f"No Kafka broker answers at {self._servers}.")
        else:
            self._last_client_error = self._redact(re.sub(r" \(after \d+ms.*", "", error.str()))

    def _set_unreachable(self, problem: str) -> None:
        """Record whether there is a ``problem`` in reaching the topic, and tell of any change."""
        if bool(problem) != self._is_unreachable:
            self._tell(f"{problem} Waiting for it." if problem else "The broker is back.")
        if self._is_unreachable:
            self._expect_messages_until = time.monotonic() + _FETCH_GRACE_SECONDS
        self._is_unreachable = bool(problem)

    def _redact(self, text: str) -> str:
        """Hide the values of secret properties in a message from the client."""
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def parse_address(source: str) -> tuple[str, str]:
    """Parse an address into its servers and topic. A bad one may hold a password, so is not quoted.

    >>> parse_address("kafka://a:9092,b:9092/calls")
    ('a:9092,b:9092', 'calls')
    """
    if not (match := _ADDRESS.fullmatch(source)):
        raise InputError(
            "A topic is given as kafka://host:port/topic. A user and a password go in the file"
            " that --kafka-config names."
        )
    return match[1], match[2]


def _read_properties(path: str) -> dict[str, str]:
    """Read a file of ``name=value`` lines, as kcat and librdkafka take."""
    try:
        lines = Path(path).read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"--kafka-config {path} cannot be read: {cause}.") from None
    properties = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and line[0] not in "#!":
            if not (match := re.fullmatch(r"([a-z][a-z_.]+)\s*=\s*(.*)", line)):
                raise InputError(f"--kafka-config {path}, line {number}: it is not name=value.")
            properties[match[1]] = match[2]
    return properties


def _as_lines(messages: list[bytes]) -> bytes:
    """Join messages as lines. A message is a row, several rows, or a JSON object over lines."""
    text = b"\n".join(messages) + b"\n"
    if text.count(b"\n") == len(messages) and b"\r" not in text:
        return text
    return b"".join(_one_message(message) + b"\n" for message in messages)


def _one_message(message: bytes) -> bytes:
    message = message.strip(b"\r\n")
    if re.search(rb"[\x00-\x08]", message):  # such as Avro: one bad message, whatever it holds
        return BAD_LINE
    is_one_object = message.lstrip().startswith(b"{") and not re.search(rb"}\s*\n{", message)
    return re.sub(rb"[\r\n]", b" ", message) if is_one_object else message
