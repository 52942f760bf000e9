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
from furl.reading.feeds.lines import SPOILT
from furl.reading.options import ReadOptions

_ADDRESS = re.compile(r"kafka://([\w.:,\[\]-]+)/([\w.-]+)", re.ASCII)
_FIRST_WAIT, _ASK_SECONDS, _ASK_EVERY, _NAP_SECONDS = 10.0, 1.0, 3.0, 0.05
# The first messages show the layout, and are kept in the checkpoint for that.
_MESSAGES, _FIRST_MESSAGES = 20_000, 200
# Counting each message once depends on these, so a user's properties cannot change them.
_OURS = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "auto.offset.reset": "error",
    "allow.auto.create.topics": False,
    "enable.partition.eof": False,
}
# The client's queue is part of the watch's memory.
_DEFAULTS = {
    "group.id": "furlscope",
    "queued.max.messages.kbytes": 8192,
    "fetch.queue.backoff.ms": 10,
}
_SECRET = re.compile(r"password|secret|key|jaas|config|username|token|credential|pem")


class Topic(LineFeed):
    """Reads every partition from its oldest message, or from where the checkpoint has it."""

    behind_unit = "messages"

    def __init__(
        self,
        source: str,
        options: ReadOptions,
        position: dict[str, Any],
        tell: Callable[[str], None],
        config: str | None,
    ) -> None:
        servers, self._topic = address_of(source)
        try:
            import confluent_kafka
        except ImportError:
            raise InputError(
                'Reading Kafka needs the kafka extra. In the checkout: pip install ".[kafka]"'
            ) from None
        super().__init__(f"Kafka topic {self._topic}", options, position, tell)
        self.readings[0].unit = "message"
        self._kafka, self._servers = confluent_kafka, servers
        self._offsets = {int(own): offset for own, offset in position.get("offsets", {}).items()}
        self._taken = dict(self._offsets)  # also those whose layout is still unclear
        self._head, self._lost = position.get("head", "").encode("latin-1"), 0
        if self._head:
            self._lines.resume(self._head, len(self._head), position["line"])
        self._note_lost(position.get("lost", 0))
        self._assigned, self._asked, self._away, self._trouble = set[int](), 0.0, False, ""
        self._patient_until = 0.0  # until then, messages that the broker is said to have may come
        properties = _properties(config) if config else {}
        self._secrets = [text for name, text in properties.items() if _SECRET.search(name) and text]
        (quiet := logging.Logger("kafka")).addHandler(logging.NullHandler())
        ours = _OURS | {"bootstrap.servers": servers, "error_cb": self._on_error, "logger": quiet}
        try:
            self._consumer = confluent_kafka.Consumer(_DEFAULTS | properties | ours)
        except confluent_kafka.KafkaException as error:
            raise InputError(f"--kafka-config: {self._safe(error.args[0].str())}") from None
        if problem := self._find_partitions(_FIRST_WAIT):
            if not position:  # a watch that has run before knows that the address is right
                self._consumer.close()
                raise InputError(problem)
            self._set_away(problem)

    def poll(self) -> Batch | None:
        if time.monotonic() - self._asked >= _ASK_EVERY:
            self._set_away(self._find_partitions(_ASK_SECONDS))
        most = _MESSAGES if self._lines.splitter else _FIRST_MESSAGES
        lines = []
        for message in self._consumer.consume(most, _NAP_SECONDS):
            if error := message.error():
                self._on_message_error(error, message.partition())
            elif (offset := message.offset()) >= self._taken.get(message.partition(), 0):
                self._taken[message.partition()] = offset + 1
                lines.append(message.value() or SPOILT)
        self._measure_lag()
        if self._away or (self.behind and not lines and time.monotonic() < self._patient_until):
            self.last_data = time.monotonic()  # a source that cannot be read is not idle
        if not lines:
            return None
        self._patient_until = time.monotonic() + _FIRST_WAIT
        data = _as_lines(lines)
        self._head += data * (self._lines.splitter is None)
        batch = self._push(data)
        if self._lines.splitter:
            self._offsets = dict(self._taken)
        return batch

    def position(self) -> dict[str, Any]:
        splitter = self._lines.splitter
        return super().position() | {
            "offsets": self._offsets,
            "head": self._head.decode("latin-1") if splitter else "",
            "line": splitter.line if splitter else 1,
            "lost": self._lost,
        }

    def close(self, interrupted: bool) -> list[Batch]:
        self._consumer.close()
        return []

    def _find_partitions(self, seconds: float) -> str:
        """Start on any that are new. Gives what is wrong, if anything."""
        try:
            topic = self._consumer.list_topics(self._topic, seconds).topics[self._topic]
        except self._kafka.KafkaException:
            if not self._assigned:
                self._consumer.poll(0)  # which hands over the client's own account of it
            cause = f" ({self._trouble})" * bool(self._trouble)
            return f"No Kafka broker answers at {self._servers}{cause}."
        finally:
            self._asked = time.monotonic()
        if topic.error or not topic.partitions:
            cause = f" ({self._safe(topic.error.str())})" if topic.error else ""
            return f"The broker at {self._servers} has no topic {self._topic} to read{cause}."
        if new := sorted(topic.partitions.keys() - self._assigned):
            if self._assigned:
                self._tell(f"The topic has {len(new):,} more partition(s), which are read too.")
            self._assign(new)
        return ""

    def _assign(self, partitions: list[int]) -> None:
        start, at = self._kafka.OFFSET_BEGINNING, self._kafka.TopicPartition
        self._consumer.incremental_assign(
            [at(self._topic, own, self._taken.get(own, start)) for own in partitions]
        )
        self._assigned.update(partitions)
        self._patient_until = time.monotonic() + _FIRST_WAIT

    def _on_message_error(self, error: Any, partition: int) -> None:
        if error.code() != self._kafka.KafkaError._AUTO_OFFSET_RESET:
            if (problem := f"Kafka says: {self._safe(error.str())}") != self._told:
                self._tell(problem)
                self._told = problem
            return
        own = self._kafka.TopicPartition(self._topic, partition)
        self._consumer.incremental_unassign([own])
        self._assigned.discard(partition)
        try:
            oldest, _ = self._consumer.get_watermark_offsets(own, _FIRST_WAIT)
        except (self._kafka.KafkaException, TypeError):
            return  # it is assigned again, and fails again, once the broker is back
        wanted, self._taken[partition] = self._taken.get(partition, oldest), oldest
        self._offsets[partition] = oldest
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
        self.readings[0].tally("{:,} message(s) were lost to the topic's retention.", messages)

    def _measure_lag(self) -> None:
        """From what the client already knows. Until it does, there may be more."""
        behind = 0
        for partition in self._assigned:
            own = self._kafka.TopicPartition(self._topic, partition)
            low, high = self._consumer.get_watermark_offsets(own, cached=True)
            behind += 1 if high < 0 else max(high - max(self._taken.get(partition, 0), low), 0)
        self.behind = behind

    def _on_error(self, error: Any) -> None:
        if error.code() == self._kafka.KafkaError._ALL_BROKERS_DOWN:
            if self._assigned:
                self._set_away(f"No Kafka broker answers at {self._servers}.")
        else:
            self._trouble = self._safe(re.sub(r" \(after \d+ms.*", "", error.str()))

    def _set_away(self, problem: str) -> None:
        if bool(problem) != self._away:
            self._tell(f"{problem} Waiting for it." if problem else "The broker is back.")
        if self._away:
            self._patient_until = time.monotonic() + _FIRST_WAIT
        self._away = bool(problem)

    def _safe(self, text: str) -> str:
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def address_of(source: str) -> tuple[str, str]:
    """The servers and the topic. What is refused is not repeated, as it may hold a password.

    >>> address_of("kafka://a:9092,b:9092/calls")
    ('a:9092,b:9092', 'calls')
    """
    if not (found := _ADDRESS.fullmatch(source)):
        raise InputError(
            "A topic is given as kafka://host:port/topic. A user and a password go in the file"
            " that --kafka-config names."
        )
    return found[1], found[2]


def _properties(path: str) -> dict[str, str]:
    """A file of ``name=value`` lines, as kcat and librdkafka take."""
    try:
        lines = Path(path).read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"--kafka-config {path} cannot be read: {cause}.") from None
    properties = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and line[0] not in "#!":
            if not (found := re.fullmatch(r"([a-z][a-z_.]+)\s*=\s*(.*)", line)):
                raise InputError(f"--kafka-config {path}, line {number}: it is not name=value.")
            properties[found[1]] = found[2]
    return properties


def _as_lines(messages: list[bytes]) -> bytes:
    """A message is a row, several rows, or a JSON object that may span lines."""
    text = b"\n".join(messages) + b"\n"
    if text.count(b"\n") == len(messages) and b"\r" not in text:
        return text
    return b"".join(_one_message(message) + b"\n" for message in messages)


def _one_message(message: bytes) -> bytes:
    message = message.strip(b"\r\n")
    if re.search(rb"[\x00-\x08]", message):  # such as Avro: one bad message, whatever it holds
        return SPOILT
    is_one_object = message.lstrip().startswith(b"{") and not re.search(rb"}\s*\n{", message)
    return re.sub(rb"[\r\n]", b" ", message) if is_one_object else message
