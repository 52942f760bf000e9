"""Fetch a topic's partitions into a queue each, and know of each whether it can be read.

A partition that is silent may be idle, or may be on a broker that is down. So one that has reached
its end is asked again every second, and is idle only for as long as it keeps answering so.

The client goes on at the same offset in a topic that was made anew. So after any break (a restart,
an error or a quiet spell) a partition is *unverified*: it is fetched again from the last message
taken, which must still be the same. That waits until its queue is empty.
"""

import logging
import re
import time
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from analysis.streams.feed import POLL_SECONDS
from analysis.streams.kafka_config import KafkaConfig, parse_address
from furl.errors import InputError
from furl.wording import counted, listed

# How long to wait for an answer without which reading cannot start.
_CONNECT_TIMEOUT_SECONDS = 10.0
# How often to look for new partitions, and how long such a question may hold up the watch.
_METADATA_INTERVAL_SECONDS = 3.0
_QUESTION_TIMEOUT_SECONDS = 1.0
# How often a partition at its end, or one that cannot be read, is asked again.
_ASK_AGAIN_SECONDS = 1.0
# A partition that leaves a request unanswered for this long cannot be read.
_ANSWER_TIMEOUT_SECONDS = 6.0
# A partition that has been at its end for this long may be another topic's when it goes on.
_QUIET_SECONDS = 1.0
_MAX_FETCH_MESSAGES = 20_000
# All queues together. A partition that has more than its share is paused.
_MAX_QUEUED_BYTES = 24_000_000
# One fetch may bring a partition many times its share. Beyond this total, that is fetched again.
_MAX_OVERFILLED_BYTES = 2 * _MAX_QUEUED_BYTES
_BYTES_PER_MESSAGE = 200  # in Python, besides its value
# Counting each message once, and none that was aborted, depends on these. A user cannot set them.
_FIXED_PROPERTIES = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "auto.offset.reset": "error",
    "allow.auto.create.topics": False,
    "enable.partition.eof": True,
    "isolation.level": "read_committed",
}
# The client's queue is part of the watch's memory, and its waits are part of the watch's.
_DEFAULT_PROPERTIES = {
    "group.id": "furlscope",
    "queued.max.messages.kbytes": 8192,
    "fetch.queue.backoff.ms": 10,
    "fetch.wait.max.ms": 100,
    "reconnect.backoff.max.ms": 2000,
}
_MAX_FETCH_WAIT_MS = 1000


@dataclass
class Partition:
    """One partition's messages that are fetched and not yet taken, and how it stands."""

    number: int
    offset: int | None = None  # the next to take; None for the oldest
    last_taken: list[int] | None = None  # that message's offset and ``_checksum``
    not_before: int | None = None  # messages are passed over until one has this timestamp
    queue: deque[Any] = field(default_factory=deque)
    queued_bytes: int = 0
    fetched_until: int | None = None  # the next offset for the queue
    is_verified: bool = False  # whether ``last_taken`` has been looked for in the topic
    is_assigned: bool = False
    is_at_end: bool = False  # whether the last that was heard of it is that it has no more
    reached_end_at: float = 0.0
    asked_at: float = 0.0
    at_end_since_asked: float = 0.0  # the latest ``asked_at`` that was answered so
    silent_seconds: float = 0.0  # since it was last heard of, while an answer was due
    problem: str = ""  # why it cannot be read
    restarts: int = 0  # how often it was found to be another topic's

    def receive(self, message: Any) -> None:
        """Queue a message, unless it has been had before or is earlier than the start."""
        offset = message.offset()
        if self.not_before and not self.queue and message.timestamp()[1] < self.not_before:
            self.offset = self.fetched_until = offset + 1
        elif offset >= (self.fetched_until or 0):
            self.queue.append(message)
            self.queued_bytes += len(message) + _BYTES_PER_MESSAGE
            self.fetched_until = offset + 1
        self.is_at_end, self.problem = False, ""
        self.silent_seconds = self.at_end_since_asked = 0

    def reach_end(self, offset: int) -> None:
        """Note the end, which is past any markers of transactions: they have offsets too."""
        self.fetched_until = max(self.fetched_until or 0, offset)
        if not self.queue:
            self.offset = self.fetched_until
        if not self.is_at_end:
            self.reached_end_at = time.monotonic()
        self.at_end_since_asked = self.asked_at
        self.is_at_end = self.is_verified = True
        self.silent_seconds, self.problem = 0, ""

    def trim(self, max_bytes: float) -> None:
        """Drop the newest queued messages, which are to be fetched again. The oldest one stays."""
        while self.queued_bytes > max_bytes and len(self.queue) > 1:
            message = self.queue.pop()
            self.queued_bytes -= len(message) + _BYTES_PER_MESSAGE
            self.fetched_until = message.offset()
            self.is_at_end, self.at_end_since_asked = False, 0.0


class Topic:
    """A consumer of every partition. ``lost`` counts the messages that retention took first."""

    def __init__(
        self,
        source: str,
        config: KafkaConfig,
        position: dict[str, Any],
        tell: Callable[[str], None],
    ) -> None:
        self._servers, self.name = parse_address(source)
        try:
            import confluent_kafka
        except ImportError:
            raise InputError(
                'Reading Kafka needs the kafka extra. In the checkout: pip install ".[kafka]"'
            ) from None
        self._kafka = confluent_kafka
        self._config = config
        self._tell = tell
        self.lost = position.get("lost", 0)
        last_taken, not_before = position.get("last_taken", {}), position.get("not_before", {})
        self.partitions = {
            int(key): Partition(
                number=int(key),
                offset=offset,
                last_taken=last_taken.get(key),
                not_before=not_before.get(key),
                fetched_until=offset,
            )
            for key, offset in position.get("offsets", {}).items()
        }
        # A broker that lags may list too few partitions, so one that is gone may come back.
        self._gone: dict[int, Partition] = {}
        self._last_client_error = ""
        self._last_warning = ""
        self._is_listed = False  # whether the partitions are known from the topic itself
        self._listed_at = self._fetched_at = time.monotonic()
        self._consumer = self._connect()
        self._topic_problem = self._list_partitions(_CONNECT_TIMEOUT_SECONDS)
        if self._topic_problem and not position:  # one that has run before knows its address
            self.close()
            raise InputError(self._topic_problem)

    @property
    def problem(self) -> str:
        """Say what cannot be read, or give "" if all can."""
        failing = [each for each in self.partitions.values() if each.problem]
        if self._topic_problem and (len(failing) == len(self.partitions) or not self._is_listed):
            return self._topic_problem
        if not failing:
            return ""
        numbers = listed([str(each.number) for each in failing])
        noun = "Partitions" if len(failing) > 1 else "Partition"
        return f"{noun} {numbers} of {self.name} cannot be read ({failing[0].problem})."

    @property
    def known_empty_at(self) -> float:
        """The last time, by the monotonic clock, at which no partition had anything left."""
        return min(
            (
                each.at_end_since_asked if not (each.queue or each.problem) else 0.0
                for each in self.partitions.values()
            ),
            default=0.0,
        )

    def position(self) -> dict[str, Any]:
        """Say where each partition is to be resumed."""
        partitions = [each for each in self.partitions.values() if each.offset is not None]
        return {
            "offsets": {each.number: each.offset for each in partitions},
            "last_taken": {each.number: each.last_taken for each in partitions},
            "not_before": {each.number: each.not_before for each in partitions},
        }

    def start_at(self, millis: int | None) -> None:
        """Begin at each partition's first message from a time on, or with None at its end.

        Not every broker has an index of times, so messages are checked against the time too.
        """
        for partition in self.partitions.values():
            try:
                oldest, offset = self._consumer.get_watermark_offsets(
                    self._handle(partition), _CONNECT_TIMEOUT_SECONDS
                )
                if millis is not None:
                    (found,) = self._consumer.offsets_for_times(
                        [self._handle(partition, max(millis, 0))], _CONNECT_TIMEOUT_SECONDS
                    )
                    if found.error:
                        raise self._kafka.KafkaException(found.error)
                    if found.offset >= 0:
                        offset = found.offset
                    elif offset > oldest and self._timestamp_at(partition, offset - 1) >= millis:
                        offset = oldest
            except (self._kafka.KafkaException, TypeError):  # a time-out gives None for the pair
                self.close()
                raise InputError(
                    f"--start-at: partition {partition.number} of {self.name} does not say where"
                    " that is. Try again when its broker answers."
                ) from None
            partition.offset = partition.fetched_until = offset
            partition.not_before = millis

    def unfetched(self, partition: Partition) -> int | None:
        """Count what the broker has beyond a partition's queue, or give None if it has not said."""
        if partition.is_at_end:
            return 0
        _, high = self._consumer.get_watermark_offsets(self._handle(partition), cached=True)
        if high < 0 or partition.fetched_until is None:
            return None
        return max(high - partition.fetched_until, 0)

    def fetch(self, wait: bool) -> None:
        """Queue what has arrived. With ``wait``, give it a moment."""
        if time.monotonic() - self._listed_at >= _METADATA_INTERVAL_SECONDS:
            self._topic_problem = self._list_partitions(_QUESTION_TIMEOUT_SECONDS)
        try:
            self._keep_asking()
            messages = self._consumer.consume(_MAX_FETCH_MESSAGES, POLL_SECONDS if wait else 0)
        except self._kafka.KafkaException as error:  # a fatal error; others come as events
            raise InputError(
                f"The Kafka client has given up: {self._said(error.args[0])}"
            ) from None
        # Time that the watch spent on other work counts against no broker.
        elapsed = min(time.monotonic() - self._fetched_at, _QUESTION_TIMEOUT_SECONDS)
        self._fetched_at = time.monotonic()
        if len(messages) < _MAX_FETCH_MESSAGES:
            for partition in self.partitions.values():
                if partition.is_assigned and partition.asked_at > partition.at_end_since_asked:
                    partition.silent_seconds += elapsed
        self._sort_in(messages)
        self._trim_queues()
        for partition in self.partitions.values():
            if partition.silent_seconds > _ANSWER_TIMEOUT_SECONDS and not partition.problem:
                self._fail(partition, "its broker does not answer")

    def take(self, partition: Partition, count: int) -> None:
        """Drop a queue's first messages, which have been read."""
        messages = [partition.queue.popleft() for _ in range(count)]
        partition.queued_bytes -= sum(map(len, messages)) + _BYTES_PER_MESSAGE * count
        if messages:
            queue = partition.queue
            partition.offset = queue[0].offset() if queue else partition.fetched_until
            partition.not_before = None
            partition.last_taken = [messages[-1].offset(), _checksum(messages[-1])]

    def check_reachable(self) -> None:
        """Ask every partition once more, and wait until each has answered or has failed to."""
        if not self._is_listed:
            return
        waiting = [each for each in self.partitions.values() if not each.problem]
        for partition in waiting:
            partition.queue.clear()
            partition.queued_bytes, partition.fetched_until = 0, partition.offset
            self._interrupt(partition)
        restarts_before = [(each, each.restarts) for each in waiting]
        asked_at = time.monotonic()
        while waiting:
            self.fetch(wait=True)
            waiting = [
                each
                for each in waiting
                if each is self.partitions.get(each.number)
                and not (each.queue or each.is_at_end or each.problem)
                and time.monotonic() - asked_at < 2 * _ANSWER_TIMEOUT_SECONDS
            ]
        for partition, restarts in restarts_before:
            if partition.queue and partition.restarts > restarts:
                partition.problem = "it was made anew as the watch ended"

    def close(self) -> None:
        """Leave the brokers."""
        self._consumer.close()

    def _timestamp_at(self, partition: Partition, offset: int) -> int:
        """Read one message's timestamp, before any partition is assigned. It is -1 for none."""
        self._consumer.incremental_assign([self._handle(partition, offset)])
        message = self._consumer.poll(_CONNECT_TIMEOUT_SECONDS)
        self._consumer.incremental_unassign([self._handle(partition)])
        return message.timestamp()[1] if message is not None and not message.error() else -1

    def _connect(self) -> Any:
        quiet = logging.Logger("kafka")
        quiet.addHandler(logging.NullHandler())
        ours = {"bootstrap.servers": self._servers, "error_cb": self._on_error, "logger": quiet}
        properties = _DEFAULT_PROPERTIES | self._config.consumer | _FIXED_PROPERTIES | ours
        if not properties["group.id"]:  # with none, the client aborts the process
            properties["group.id"] = _DEFAULT_PROPERTIES["group.id"]
        wait = str(properties["fetch.wait.max.ms"])
        if wait.isdecimal():  # a longer one would look like a broker that does not answer
            properties["fetch.wait.max.ms"] = min(int(wait), _MAX_FETCH_WAIT_MS)
        try:
            return self._kafka.Consumer(properties)
        except self._kafka.KafkaException as error:
            raise InputError(f"--kafka-config: {self._said(error.args[0])}") from None
        except (TypeError, ValueError, AttributeError) as error:  # a property that is no text
            raise InputError(f"--kafka-config: {self._config.redact(str(error))}") from None

    def _list_partitions(self, seconds: float) -> str:
        """Take up new partitions, and drop any that are gone. Returns what is wrong, or ""."""
        try:
            topic = self._consumer.list_topics(self.name, seconds).topics[self.name]
        except self._kafka.KafkaException:
            if not any(each.is_assigned for each in self.partitions.values()):
                self._consumer.poll(0)  # which hands over the client's own account of it
            cause = f" ({self._last_client_error})" if self._last_client_error else ""
            return f"No Kafka broker answers at {self._servers}{cause}."
        finally:
            self._listed_at = time.monotonic()
        if topic.error or not topic.partitions:
            cause = f" ({self._said(topic.error)})" if topic.error else ""
            return f"The broker at {self._servers} has no topic {self.name} to read{cause}."
        new = topic.partitions.keys() - self.partitions.keys()
        if new and self._is_listed:
            self._tell(f"The topic has {len(new):,} more partition(s), which are read too.")
        for number in self.partitions.keys() - topic.partitions.keys():
            if not self.partitions[number].queue:
                self._tell(f"Warning: partition {number} is gone, so the topic was made anew.")
                self._gone[number] = self.partitions.pop(number)
                self._interrupt(self._gone[number])
        for number in sorted(new):
            self.partitions[number] = self._gone.pop(number, Partition(number))
        self._is_listed = True
        return ""

    def _keep_asking(self) -> None:
        """Pause the partitions whose queues are full, and ask the others if that is due."""
        share = self._queue_share()
        for partition in self.partitions.values() if self._is_listed else ():
            is_due = time.monotonic() - partition.asked_at >= _ASK_AGAIN_SECONDS
            has_answered = partition.at_end_since_asked == partition.asked_at
            if partition.queued_bytes > share:
                self._stop_fetching(partition)
            elif not partition.is_assigned:
                room = share / 2 if partition.is_verified else 0
                if partition.queued_bytes <= room and (is_due or not partition.problem):
                    self._ask(partition)
            elif is_due and partition.is_at_end and has_answered:
                self._ask(partition, was_at_end=True)

    def _queue_share(self) -> float:
        return _MAX_QUEUED_BYTES / max(len(self.partitions), 1)

    def _trim_queues(self) -> None:
        """Cut the fullest queues back to their share, while all together hold too much."""
        partitions = self.partitions.values()
        excess = sum(each.queued_bytes for each in partitions) - _MAX_OVERFILLED_BYTES
        for partition in sorted(partitions, key=lambda each: -each.queued_bytes):
            if excess <= 0:
                return
            self._stop_fetching(partition)
            excess -= partition.queued_bytes
            partition.trim(self._queue_share())
            excess += partition.queued_bytes

    def _ask(self, partition: Partition, was_at_end: bool = False) -> None:
        """Assign a partition afresh, which makes the client report its end, or its error, anew."""
        self._stop_fetching(partition)
        offset = partition.fetched_until
        if partition.last_taken and not partition.is_verified:
            offset = partition.last_taken[0]
        start = self._kafka.OFFSET_BEGINNING if offset is None else offset
        self._consumer.incremental_assign([self._handle(partition, start)])
        partition.is_assigned, partition.is_at_end = True, was_at_end
        partition.asked_at = time.monotonic()

    def _stop_fetching(self, partition: Partition) -> None:
        if partition.is_assigned:
            self._consumer.incremental_unassign([self._handle(partition)])
            partition.is_assigned = False

    def _interrupt(self, partition: Partition) -> None:
        """Stop fetching a partition, and have it verified before it goes on."""
        self._stop_fetching(partition)
        partition.is_verified = partition.is_at_end = False
        partition.at_end_since_asked = 0.0

    def _sort_in(self, messages: list[Any]) -> None:
        partitions = self.partitions
        for message in messages:
            error = message.error()
            # An error of the whole client, such as one about its group, names partition 0.
            partition = (
                None if error and not message.topic() else partitions.get(message.partition())
            )
            if partition and not partition.is_assigned:
                continue  # it is from before the partition was stopped, further up this list
            if error:
                self._on_event(partition, error, message.offset())
            elif partition is None:
                continue
            elif partition.is_at_end and self._has_been_quiet(partition):
                self._interrupt(partition)
            elif partition.is_verified or self._verify(partition, message):
                partition.receive(message)

    def _has_been_quiet(self, partition: Partition) -> bool:
        is_long = self._fetched_at - partition.reached_end_at >= _QUIET_SECONDS
        return is_long and partition.last_taken is not None

    def _verify(self, partition: Partition, message: Any) -> bool:
        """Check that the last message taken is still the same one, if the topic still has it."""
        partition.is_verified = True
        offset, checksum = partition.last_taken or (None, None)
        if message.offset() == offset and _checksum(message) != checksum:
            self._start_over(partition)
            return False
        return True

    def _on_event(self, partition: Partition | None, error: Any, offset: int | None) -> None:
        codes = self._kafka.KafkaError
        if partition is None:
            if (warning := f"Kafka says: {self._said(error)}") != self._last_warning:
                self._tell(warning)
                self._last_warning = warning
        elif error.code() == codes._PARTITION_EOF:
            assert offset is not None
            if not partition.is_verified and offset < (partition.offset or 0):
                self._after_out_of_range(partition)  # or a replica lags, which the leader can tell
            else:
                partition.reach_end(offset)
        elif error.code() == codes._AUTO_OFFSET_RESET:
            self._after_out_of_range(partition)
        else:
            self._fail(partition, self._said(error))

    def _fail(self, partition: Partition, problem: str) -> None:
        self._interrupt(partition)
        partition.problem = problem

    def _after_out_of_range(self, partition: Partition) -> None:
        """Go on from a partition's oldest message, since it lacks the offset that was asked for."""
        self._interrupt(partition)
        if partition.queue:  # it fails again after those, when a checkpoint can hold the outcome
            return
        try:
            oldest, end = self._consumer.get_watermark_offsets(
                self._handle(partition), _ANSWER_TIMEOUT_SECONDS
            )
        except (self._kafka.KafkaException, TypeError):  # a time-out gives None for the pair
            self._fail(partition, "its broker does not answer")
            return
        wanted = partition.fetched_until
        if wanted is None:
            self._fail(partition, "its broker does not say where it begins")
        elif wanted > end:
            self._start_over(partition)
        elif wanted < oldest:
            self.lost += oldest - wanted
            self._tell(
                f"Warning: {counted(oldest - wanted, 'message')} of partition {partition.number}"
                " were deleted before they were read. Going on from the oldest that is left."
            )
            partition.offset = partition.fetched_until = oldest
            partition.last_taken = None
        elif partition.last_taken and partition.last_taken[0] < oldest:
            partition.last_taken = None  # only the one to verify by has gone
        else:
            self._fail(partition, f"offset {wanted:,} is out of its range")

    def _start_over(self, partition: Partition) -> None:
        self._tell(
            f"Warning: partition {partition.number} no longer has the last message that was read"
            " from it, so the topic was cut or made anew. Reading it from its start."
        )
        self._interrupt(partition)
        partition.offset = partition.fetched_until = partition.last_taken = None
        partition.restarts += 1

    def _on_error(self, error: Any) -> None:
        if error.code() != self._kafka.KafkaError._ALL_BROKERS_DOWN:
            self._last_client_error = re.sub(r" \(after \d+ms.*", "", self._said(error))

    def _said(self, error: Any) -> str:
        return self._config.redact(error.str())

    def _handle(self, partition: Partition, *offset: int) -> Any:
        return self._kafka.TopicPartition(self.name, partition.number, *offset)


def _checksum(message: Any) -> int:
    return zlib.crc32(message.value() or b"", message.timestamp()[1] % 2**32)
