"""Each message once, through new topics, retention, transactions and the client's errors."""

import socket
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress

import pytest

from analysis.streams import kafka_topic
from furl import InputError
from tests.analysis.streams.mock_cluster import (
    FETCH,
    FIND_COORDINATOR,
    GROUP_AUTHORIZATION_FAILED,
)
from tests.analysis.streams.test_kafka_oddities import Reading, rows
from tests.support import wait_until

pytestmark = pytest.mark.services


def make_anew(cluster, numbers):
    cluster.call("topic_delete", b"edges")
    cluster.create_topic()
    cluster.send(rows(numbers))


def send_transactions(cluster, endings):
    """Send partition 0 a transaction of one row for each ending, "commit" or "abort"."""
    from confluent_kafka import Producer

    producer = Producer({"bootstrap.servers": cluster.servers, "transactional.id": "payments"})
    producer.init_transactions(60)
    for row, ending in zip(rows(range(len(endings))), endings, strict=True):
        producer.begin_transaction()
        producer.produce("edges", row, partition=0)
        assert producer.flush(60) == 0
        getattr(producer, f"{ending}_transaction")(60)


def fetch_until(topic, condition):
    """Fill the queues, and take nothing from them."""
    wait_until(lambda: topic.fetch(wait=True) or condition())


def test_a_topic_that_is_made_anew_and_longer_while_it_is_watched(cluster, monkeypatch):
    monkeypatch.setattr(kafka_topic, "_QUIET_SECONDS", 0)
    cluster.send(rows(range(30)))
    (reading := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    make_anew(cluster, range(30, 120))
    reading.until(lambda _: {117, 118, 119} <= set(reading.numbers))
    assert reading.to_the_end() == list(range(120))
    assert "made anew" in reading.told[0]


def test_a_topic_that_is_made_anew_just_before_the_end(cluster):
    cluster.send(rows(range(30)))
    (before := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    make_anew(cluster, range(30, 60))
    before.feed.close(interrupted=False)
    assert "cannot be read" in before.feed.unreachable
    assert Reading(cluster, before.feed.position()).to_the_end() == list(range(30, 60))


def test_a_quiet_spell_and_a_new_leader_double_nothing(cluster, monkeypatch):
    monkeypatch.setattr(kafka_topic, "_QUIET_SECONDS", 0)
    cluster.send(rows(range(30)))
    (reading := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    cluster.call("partition_set_leader", b"edges", 0, 2)
    cluster.send(rows(range(30, 60)))
    reading.until(lambda _: len(reading.numbers) >= 60)
    assert (reading.to_the_end(), reading.told) == (list(range(60)), [])


def test_a_partition_that_a_lagging_broker_leaves_out_is_not_read_twice(cluster, monkeypatch):
    cluster.send(rows(range(30)))
    (reading := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    topic = reading.feed._topic
    listing = topic._consumer.list_topics("edges", 60)
    del listing.topics["edges"].partitions[2]
    with monkeypatch.context() as patch:
        patch.setattr(
            topic, "_consumer", Overridden(topic._consumer, list_topics=lambda *_: listing)
        )
        topic._list_partitions(60)
    assert 2 not in topic.partitions
    topic._list_partitions(60)
    assert reading.to_the_end() == list(range(30))


class Overridden:
    """A consumer with some of its methods replaced."""

    def __init__(self, consumer, **methods):
        self._consumer = consumer
        vars(self).update(methods)

    def __getattr__(self, name):
        return getattr(self._consumer, name)


def test_a_loss_behind_queued_messages_is_counted_once(cluster):
    cluster.send(rows(range(5)), [0] * 5)
    topic = (reading := Reading(cluster)).feed._topic
    fetch_until(topic, lambda: len(topic.partitions[0].queue) == 5)
    topic._stop_fetching(topic.partitions[0])  # as when its queue is full
    cluster.send(rows(range(5, 9)), [0] * 4)
    cluster.call("partition_delete_records", b"edges", 0, 9)
    fetch_until(topic, lambda: topic.lost or not topic.partitions[0].is_assigned)
    assert (reading.to_the_end(), reading.feed.withheld().lost) == (list(range(5)), 4)
    after = Reading(cluster, reading.feed.position())
    assert (after.to_the_end(), after.feed.withheld().lost) == ([], 4)


def test_a_loss_from_a_partition_that_had_been_empty(cluster):
    cluster.send(rows([0]))
    (before := Reading(cluster)).to_the_end()
    cluster.send(rows(range(1, 6)), [1] * 5)
    cluster.call("partition_delete_records", b"edges", 1, 3)
    after = Reading(cluster, before.feed.position())
    assert (after.to_the_end(), after.feed.withheld().lost) == ([4, 5], 3)


def test_the_marker_of_a_transaction_is_no_lost_message(cluster):
    send_transactions(cluster, ["commit"])
    (before := Reading(cluster)).to_the_end()
    cluster.call("partition_delete_records", b"edges", 0, 2)
    after = Reading(cluster, before.feed.position())
    assert (after.to_the_end(), after.feed.withheld().lost) == ([], 0)


@contextmanager
def listing_aborted(cluster, offset):
    """Put a proxy before partition 0's broker, to list the transaction at ``offset`` as aborted.

    The mock cluster writes the marker, but leaves that list in its answers to a fetch empty.
    """
    # In version 4 of the answer, for one topic named "edges" and one partition:
    list_at, batch_at = 45, 53
    producer_id_at = batch_at + 43
    broker_port = int(cluster.servers.split(",")[0].rpartition(":")[2])

    def next_frame(stream):
        return stream.read(int.from_bytes(stream.read(4)))

    def with_list(answer):
        if len(answer) <= batch_at or int.from_bytes(answer[batch_at : batch_at + 8]) > offset + 1:
            return answer
        entry = struct.pack(">i8sq", 1, answer[producer_id_at : producer_id_at + 8], offset)
        return answer[:list_at] + entry + answer[list_at + 4 :]

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                socket.create_connection(("127.0.0.1", broker_port)) as broker,
                broker.makefile("rb") as answers,
            ):
                while request := next_frame(self.rfile):
                    broker.sendall(len(request).to_bytes(4) + request)
                    answer = next_frame(answers)
                    if int.from_bytes(request[:2]) == FETCH:
                        answer = with_list(answer)
                    self.wfile.write(len(answer).to_bytes(4) + answer)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.daemon_threads = True
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        cluster.call("set_apiversion", FETCH, 4, 4)
        cluster.call("broker_set_host_port", 1, b"127.0.0.1", proxy.server_address[1])
        yield
        proxy.shutdown()


def test_an_aborted_transaction_is_not_read_whatever_the_user_asks(cluster, write):
    send_transactions(cluster, ["commit", "abort", "commit"])
    with listing_aborted(cluster, offset=2):
        reading = Reading(cluster, config=write("isolation.level=read_uncommitted"))
        assert reading.to_the_end() == [0, 2]


def test_queues_that_a_fetch_overfills_are_cut_back(cluster, monkeypatch):
    monkeypatch.setattr(kafka_topic, "_MAX_QUEUED_BYTES", 300_000)
    monkeypatch.setattr(kafka_topic, "_MAX_OVERFILLED_BYTES", 600_000)
    cluster.send(rows(range(6000)))
    topic = (reading := Reading(cluster)).feed._topic
    fetch_until(topic, lambda: not any(each.is_assigned for each in topic.partitions.values()))
    assert sum(each.queued_bytes for each in topic.partitions.values()) <= 600_000
    assert reading.to_the_end() == list(range(6000))


def test_an_error_about_the_group_is_no_partitions(cluster):
    cluster.fail_requests(FIND_COORDINATOR, GROUP_AUTHORIZATION_FAILED, 100)
    cluster.send(rows(range(3)))
    (reading := Reading(cluster)).until(lambda feed: feed.unreachable or reading.told)
    assert (reading.feed.unreachable, "Group authorization" in reading.told[0]) == ("", True)
    assert reading.to_the_end() == [0, 1, 2]


def test_a_fatal_error_is_told_in_a_sentence(cluster):
    from confluent_kafka import KafkaError, KafkaException

    def consume(*_):
        raise KafkaException(KafkaError(KafkaError._FATAL, "fenced", fatal=True))

    topic = (reading := Reading(cluster)).feed._topic
    topic._consumer = Overridden(topic._consumer, consume=consume)
    with pytest.raises(InputError, match="has given up: fenced"):
        reading.to_the_end()
    topic.close()


def test_the_backlog_is_measured_while_nothing_is_taken(cluster):
    cluster.send(rows(range(30)))
    (reading := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    cluster.send(rows(range(30, 120)))
    wait_until(lambda: reading.feed.measure_backlog() or reading.feed.behind == 90)
    assert reading.to_the_end() == list(range(120))
