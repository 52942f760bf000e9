"""librdkafka's mock cluster, on loopback. It can take a broker down, and return errors."""

import ctypes
from contextlib import contextmanager
from ctypes import c_char_p, c_int, c_size_t, c_void_p

FETCH, FIND_COORDINATOR = 1, 10
TOPIC_AUTHORIZATION_FAILED, GROUP_AUTHORIZATION_FAILED = 29, 30


class Cluster:
    """Three brokers, and a topic ``edges`` with one partition on each."""

    def __init__(self):
        from confluent_kafka import Producer, cimpl

        self._library = library = ctypes.CDLL(cimpl.__file__)
        for name in ("new", "conf_new", "mock_cluster_new"):
            getattr(library, f"rd_kafka_{name}").restype = c_void_p
        library.rd_kafka_mock_cluster_bootstraps.restype = c_char_p
        config, error = c_void_p(library.rd_kafka_conf_new()), ctypes.create_string_buffer(512)
        library.rd_kafka_conf_set(config, b"log_level", b"0", error, c_size_t(512))
        self._client = c_void_p(library.rd_kafka_new(0, config, error, c_size_t(512)))
        self._cluster = c_void_p(library.rd_kafka_mock_cluster_new(self._client, 3))
        self.servers = library.rd_kafka_mock_cluster_bootstraps(self._cluster).decode()
        self.url = f"kafka://{self.servers}/edges"
        self._producer_of = lambda **more: Producer(
            {"bootstrap.servers": self.servers, "log_level": 0, "batch.num.messages": 2000} | more
        )
        self.create_topic()

    def call(self, name, *arguments):
        return getattr(self._library, f"rd_kafka_mock_{name}")(self._cluster, *arguments)

    def create_topic(self):
        self.call("topic_create", b"edges", 3, 1)
        for partition in range(3):
            self.call("partition_set_leader", b"edges", partition, partition + 1)
        self.producer = self._producer_of()

    def fail_requests(self, kind, error, count):
        self.call(
            "push_request_errors_array", kind, c_size_t(count), (c_int * count)(*[error] * count)
        )

    def send(self, messages, partitions=None, **options):
        for number, message in enumerate(messages):
            partition = number % 3 if partitions is None else int(partitions[number])
            self.producer.produce("edges", message, partition=partition, **options)
        assert self.producer.flush(60) == 0

    def close(self):
        del self.producer
        self._library.rd_kafka_mock_cluster_destroy(self._cluster)
        self._library.rd_kafka_destroy(self._client)


@contextmanager
def mock_cluster():
    cluster = Cluster()
    try:
        yield cluster
    finally:
        cluster.close()
