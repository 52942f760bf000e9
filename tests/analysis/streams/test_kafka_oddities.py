"""Backlogs, outages, transactions, new topics and registries, on librdkafka's mock cluster."""

import io
import json
import signal
import threading
from datetime import UTC, datetime
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from uuid import uuid4

import numpy as np
import pytest

from analysis.reading.options import ReadOptions
from analysis.streams import schema_registry
from analysis.streams.kafka import KafkaFeed
from analysis.streams.kafka_config import KafkaConfig
from analysis.streams.watermarks import Watermarks
from furl import InputError
from tests.analysis.reading import debezium
from tests.analysis.streams.mock_cluster import FETCH, TOPIC_AUTHORIZATION_FAILED
from tests.analysis.watch.streams import (
    DAY,
    START,
    cores_of,
    found_among,
    timed_stream,
    watch_until_idle,
)
from tests.support import published, wait_until

pytestmark = pytest.mark.services


def rows(numbers):
    return [json.dumps({"from": f"n{number}", "to": f"m{number}"}) for number in numbers]


class Reading:
    """A feed in this process, and the numbers of the ``rows`` that it has given."""

    def __init__(self, cluster, position=None, config=None, **options):
        self.told, self.numbers = [], []
        self.feed = KafkaFeed(
            cluster.url,
            ReadOptions(details=True),
            json.loads(json.dumps(position or {})),
            self.told.append,
            config=KafkaConfig.read(config),
            watermarks=Watermarks(),
            **options,
        )

    def until(self, condition):
        def polled():
            for batch in self.feed.poll():
                self.numbers += [int(source[1:]) for source, _ in batch.pairs()]
            return condition(self.feed)

        wait_until(polled)
        return sorted(self.numbers)

    def to_the_end(self):
        numbers = self.until(lambda feed: feed.idle_seconds() > 0)
        list(self.feed.close(interrupted=False))
        assert (self.feed.unreachable, self.feed.behind) == ("", 0)
        return numbers


@pytest.mark.parametrize("shares", [(0.8, 0.15, 0.05), (0.34, 0.33, 0.33)])
def test_a_backlog_over_uneven_partitions(shares, cluster, tmp_path):
    log, cliques = timed_stream(60_000, 5, 5 * DAY)
    partitions = np.random.default_rng(0).choice(3, len(log), p=shares)
    cluster.send(log.to_json(orient="records", lines=True).splitlines(), partitions)
    result = watch_until_idle(cluster.url, tmp_path / "run", "300kB", window="1h", buffer=500)
    assert result.account == {"used": len(log)}
    assert found_among(cliques, cores_of(result.alerts)) == [1] * 5


def test_tombstones_are_counted_and_messages_give_their_times(cluster, tmp_path):
    cluster.send([None] * 300 + ["test"])
    cluster.send(rows(range(5)), timestamp=START * 1000)
    result = watch_until_idle(cluster.url, tmp_path / "run", window="1h")
    assert result.account == {"used": 5, "malformed": 1, "filtered": 300}
    assert set(result.run.records().time) == {datetime.fromtimestamp(START, UTC)}


def test_other_brokers_of_the_same_topic(cluster, tmp_path):
    cluster.send(rows(range(5)))
    watch_until_idle(cluster.url, tmp_path / "run")
    cluster.send(rows(range(5, 9)))
    one_broker = f"kafka://{cluster.servers.split(',')[1]}/edges"
    assert watch_until_idle(one_broker, tmp_path / "run").account == {"used": 9}
    with pytest.raises(InputError, match="other settings: source was"):
        watch_until_idle(f"{one_broker}2", tmp_path / "run")


def test_a_broker_that_is_down_is_not_idle_and_fails_the_exit(cluster, watching, tmp_path):
    cluster.send(rows(range(30)))
    cluster.call("broker_set_down", 2)
    process = watching("--until-idle", 0.1, source=cluster.url)
    wait_until(lambda: "Partition 1 of edges cannot be read" in (tmp_path / "stderr").read_text())
    published(tmp_path / "run", 20)
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 2
    assert "ended with a part of its source unread" in (tmp_path / "stderr").read_text()
    cluster.call("broker_set_up", 2)
    assert watch_until_idle(cluster.url, tmp_path / "run").account == {"used": 30}


def test_a_broker_that_goes_down_just_before_the_end_is_noticed(cluster):
    cluster.send(rows(range(30)))
    (reading := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    cluster.call("broker_set_down", 3)
    reading.feed.close(interrupted=True)
    assert "Partition 2" in reading.feed.unreachable


def test_a_permission_that_is_revoked_and_granted_again(cluster):
    cluster.send(rows(range(30)))
    (reading := Reading(cluster)).until(lambda feed: feed.idle_seconds() > 0)
    cluster.fail_requests(FETCH, TOPIC_AUTHORIZATION_FAILED, 10_000)
    reading.until(lambda feed: "authorization failed" in feed.unreachable)
    assert reading.feed.idle_seconds() == 0
    cluster.send(rows([30]))
    cluster.call("clear_request_errors", FETCH)
    assert reading.to_the_end() == list(range(31))


@pytest.mark.parametrize("later", [3, 27, 30, 90])
def test_a_topic_that_was_made_anew_is_read_from_its_start(later, cluster):
    cluster.send(rows(range(30)))
    (before := Reading(cluster)).to_the_end()
    cluster.call("topic_delete", b"edges")
    cluster.create_topic()
    cluster.send(rows(range(100, 100 + later)))
    after = Reading(cluster, before.feed.position())
    assert after.to_the_end() == list(range(100, 100 + later))
    assert "made anew" in " ".join(after.told)


def test_messages_that_retention_took_are_lost(cluster):
    cluster.send(rows(range(30)))
    (before := Reading(cluster)).to_the_end()
    cluster.send(rows(range(30, 60)))
    for partition, oldest in enumerate([14, 10]):
        cluster.call("partition_delete_records", b"edges", partition, oldest)
    after = Reading(cluster, before.feed.position())
    assert len(after.to_the_end()) + after.feed.withheld().lost == 30
    assert after.feed.withheld().lost == 4


@pytest.mark.parametrize(("day", "first"), [(2, 6), (3, 12), (4, 18)])
def test_starting_at_a_time_on_a_broker_with_no_index(day, first, cluster):
    for past in range(3):
        cluster.send(rows(range(6 * past, 6 * past + 6)), timestamp=(START + past * DAY) * 1000)
    assert Reading(cluster, start_at=f"2024-03-0{day}").to_the_end() == list(range(first, 18))


def test_starting_at_the_newest(cluster):
    cluster.send(rows(range(30)))
    reading = Reading(cluster, start_at="newest")
    cluster.send(rows([30]))
    assert reading.to_the_end() == [30]
    cluster.send(rows(range(31, 34)))
    assert Reading(cluster, reading.feed.position()).to_the_end() == [31, 32, 33]


def test_a_restart_before_the_first_message_keeps_the_newest_start(cluster, tmp_path):
    cluster.send(rows(range(30)))
    with pytest.raises(InputError, match="no edges arrived"):
        watch_until_idle(cluster.url, tmp_path / "run", start_at="newest")
    cluster.send(rows(range(30, 34)))
    assert watch_until_idle(cluster.url, tmp_path / "run", start_at="newest").account == {"used": 4}


def test_a_watch_of_an_earlier_release_keeps_its_own_times(cluster):
    cluster.send(rows(range(3)))
    reading = Reading(cluster, {"offsets": {"0": 0}, "head": "", "line": 1, "lost": 0})
    assert reading.to_the_end() == [0, 1, 2]
    assert reading.feed.reports[0].time == ""


AVRO = {
    "type": "record",
    "name": "Payment",
    "fields": [
        {"name": "from", "type": "string"},
        {"name": "to", "type": ["null", "string"]},
        {"name": "time", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {
            "name": "amount",
            "type": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2},
        },
    ],
}
SCHEMAS = {
    "1": {"schema": json.dumps(AVRO)},
    "2": {"schema": '{"type": "object", "required": ["from"]}', "schemaType": "JSON"},
    "3": {"schema": 'syntax = "proto3"; message A {}', "schemaType": "PROTOBUF"},
}


@pytest.fixture
def registry(write):
    """A registry on loopback. ``config`` is a file that names it."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = server.schemas.get(self.path.split("?")[0].rpartition("/")[2])
            status = server.failure or (200 if answer else 404)
            if status != 200:
                answer = {"error_code": status * 100 + 3, "message": "no, hunter2"}
            if server.is_behind_gateway:
                answer = {"message": "Forbidden"}
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        def do_POST(self):
            schema = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            names = {"id": 100 + len(server.schemas), "guid": str(uuid4())}
            server.schemas |= {str(name): schema | names for name in names.values()}
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(schema | names).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://ann:hunter2@127.0.0.1:{server.server_port}"
        server.failure, server.config = None, str(write(f"schema.registry.url={url}", "config"))
        server.is_behind_gateway, server.url, server.schemas = False, url, dict(SCHEMAS)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def framed(schema_id, number):
    import fastavro

    time = datetime.fromtimestamp(START + number, UTC)
    record = {"from": f"n{number}", "to": "m", "time": time, "amount": Decimal("12.50")}
    fastavro.schemaless_writer(avro := io.BytesIO(), AVRO, record)
    body = avro.getvalue() if schema_id == 1 else json.dumps(record, default=str).encode()
    return b"\0" + schema_id.to_bytes(4) + body


def test_avro_and_json_schema(cluster, registry, tmp_path):
    damaged, unknown = framed(1, 0)[:8], framed(9, 0)
    cluster.send([*(framed(1 + number % 2, number) for number in range(20)), damaged, unknown])
    result = watch_until_idle(cluster.url, tmp_path / "run", kafka_config=registry.config)
    assert result.account == {"used": 20, "malformed": 2}
    records = result.run.records().sort_values("time")
    assert records.source.tolist() == [f"n{number}" for number in range(20)]
    assert (records.time.iloc[0].timestamp(), set(records.value)) == (START, {12.5})


def produce(cluster, registry, schema, records, *, in_header=False):
    """Send records through Confluent's own serialisers. Like Java's, they do not validate JSON."""
    from confluent_kafka import schema_registry as confluent
    from confluent_kafka.schema_registry.avro import AvroSerializer
    from confluent_kafka.schema_registry.json_schema import JSONSerializer
    from confluent_kafka.serialization import MessageField, SerializationContext

    client = confluent.SchemaRegistryClient({"url": registry.url})
    conf = {"subject.name.strategy": confluent.topic_subject_name_strategy}
    if in_header:
        conf["schema.id.serializer"] = confluent.header_schema_id_serializer
    if schema["type"] == "record":
        serialise = AvroSerializer(client, json.dumps(schema), conf=conf)
    else:
        conf["validate"] = False
        serialise = JSONSerializer(json.dumps(schema), client, conf=conf)
        records = json.loads(debezium.as_json(records))
    for record in records:
        context = SerializationContext("edges", MessageField.VALUE, [("trace", None)])
        cluster.send([serialise(record, context)], headers=context.headers)


def avro_record(name, **types):
    fields = [
        {"name": field, "type": ["null", kind], "default": None} for field, kind in types.items()
    ]
    return {"type": "record", "name": name, "fields": fields}


def avro_events(amount):
    """As ``AvroConverter`` declares them: ``after`` only names the type of ``before``."""
    row = avro_record(
        "Value",
        payer="string",
        payee="string",
        amount=amount,
        booked={"type": "int", "connect.name": "io.debezium.time.Date"},
        time={"type": "long", "connect.name": "io.debezium.time.MicroTime"},
    )
    source = avro_record("Source", connector="string", ts_ms="long")
    return avro_record(
        "Envelope", before=row, after="Value", source=source, op="string", ts_ms="long"
    )


def json_events():
    """As ``JsonSchemaConverter`` declares them: a decimal is a number, though sent in base64."""

    def optional(**properties):
        return {name: {"oneOf": [{"type": "null"}, kind]} for name, kind in properties.items()}

    columns = optional(
        amount={"type": "number", "title": debezium.DECIMAL, "connect.parameters": {"scale": "2"}},
        booked={"type": "integer", "title": "io.debezium.time.Date"},
        time={"type": "integer", "title": "io.debezium.time.MicroTime"},
    )
    row = {"type": "object", "properties": columns}
    return {"type": "object", "title": "Envelope", "properties": optional(before=row, after=row)}


@pytest.mark.parametrize("in_header", [False, True], ids=["id in front", "GUID in a header"])
@pytest.mark.parametrize(
    ("schema", "amount"),
    [
        pytest.param(
            avro_events({"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 3}),
            lambda cents: Decimal(cents) / 100,
            id="Avro",
        ),
        pytest.param(
            avro_events(avro_record("VariableScaleDecimal", scale="int", value="bytes")),
            lambda cents: {"scale": 2, "value": debezium.unscaled(cents)},
            id="Avro, variable scale",
        ),
        pytest.param(json_events(), debezium.unscaled, id="JSON Schema"),
    ],
)
def test_change_events(schema, amount, in_header, cluster, registry, tmp_path):
    payments = [
        debezium.row(number, amount=amount(cents), booked=19_783, time=number * 10**6)
        for number, cents in enumerate(debezium.CENTS)
    ]
    produce(cluster, registry, schema, debezium.changes(payments), in_header=in_header)
    result = watch_until_idle(cluster.url, tmp_path / "run", kafka_config=registry.config)
    assert result.account == {"used": len(payments), "filtered": debezium.OTHERS}
    assert debezium.payments_of(result.run) == debezium.PAYMENTS


def test_a_short_message_with_its_schema_in_a_header(cluster, registry, tmp_path):
    schema = avro_record("Call", caller="int", callee="int")
    produce(cluster, registry, schema, [{"caller": 1, "callee": 2}], in_header=True)
    with pytest.raises(InputError, match=r"schema\.registry\.url"):
        watch_until_idle(cluster.url, tmp_path / "bare")
    result = watch_until_idle(cluster.url, tmp_path / "run", kafka_config=registry.config)
    assert result.account == {"used": 1}


def test_json_with_its_schema_in_a_header_needs_no_registry(cluster, registry, tmp_path):
    records = list(map(json.loads, rows(range(3))))
    produce(cluster, registry, {"type": "object", "title": "Edge"}, records, in_header=True)
    assert watch_until_idle(cluster.url, tmp_path / "run").account == {"used": 3}


@pytest.mark.parametrize(
    ("schema_id", "is_named", "failure", "cause"),
    [
        (1, False, None, "schema.registry.url"),
        (3, True, None, "are Protobuf"),
        (9, True, None, "has no schema 9"),
        (1, True, 401, r"does not give schema 1 \(no, \*\*\*"),
    ],
)
def test_what_cannot_be_decoded_is_refused_by_name(
    schema_id, is_named, failure, cause, cluster, registry, tmp_path
):
    cluster.send([framed(schema_id, number) for number in range(5)])
    registry.failure = failure
    with pytest.raises(InputError, match=cause):
        watch_until_idle(cluster.url, tmp_path / "run", kafka_config=is_named and registry.config)


def test_messages_wait_for_a_registry_that_is_away(cluster, registry):
    cluster.send([framed(1, 0)])
    (reading := Reading(cluster, config=registry.config)).until(lambda feed: feed.idle_seconds())
    registry.failure = 503
    cluster.send([framed(2, 1), framed(1, 2)])
    reading.until(lambda feed: "Schema Registry does not give" in feed.unreachable)
    registry.failure = None
    assert reading.to_the_end() == [0, 1, 2]


def test_a_refusal_from_a_gateway_before_the_registry(cluster, registry):
    cluster.send([framed(1, 0)])
    registry.failure, registry.is_behind_gateway = 403, True
    with pytest.raises(InputError, match=r"does not give schema 1 \(Forbidden"):
        Reading(cluster, config=registry.config).to_the_end()


def test_a_schema_that_the_registry_lacked_is_asked_for_again(cluster, registry, monkeypatch):
    monkeypatch.setattr(schema_registry, "_ASK_AGAIN_SECONDS", 0)
    registry.failure = 404
    cluster.send([framed(1, 0)])
    (reading := Reading(cluster, config=registry.config)).until(lambda _: reading.told)
    registry.failure = None
    cluster.send([framed(1, 1)])
    assert reading.to_the_end() == [1]


def test_one_protobuf_message_does_not_block_a_topic_for_good(cluster, registry):
    cluster.send([framed(1, 0)])
    (reading := Reading(cluster, config=registry.config)).until(lambda _: reading.numbers)
    cluster.send([framed(3, 1), framed(1, 2)], [0, 0])
    assert reading.to_the_end() == [0, 2]
    assert (reading.feed.withheld().malformed, "Protobuf" in reading.told[0]) == (1, True)


def test_a_timestamp_in_the_wrong_unit_is_no_time(cluster, tmp_path):
    for number, per_second in enumerate([10**3, 10**3, 10**6, 10**9]):
        cluster.send(rows([number]), timestamp=START * per_second)
    result = watch_until_idle(cluster.url, tmp_path / "run", window="1h")
    assert result.account == {"used": 2, "untimed": 2}


def test_large_messages_do_not_swell_the_checkpoint(cluster):
    cluster.send(row[:-1] + f', "note": "{"x" * 300_000}"}}' for row in rows(range(39)))
    (reading := Reading(cluster)).feed._topic.check_reachable()  # so that the queues are stocked
    assert reading.to_the_end() == list(range(39))
    assert len(reading.feed.position()["head"]) < 9_000_000


@pytest.mark.parametrize(
    "properties",
    [
        "stats_cb=hunter2",
        "default.topic.config=hunter2",
        "schema.registry.url=ann:hunter2@127.0.0.1:1",
        "schema.registry.url=ann:hunter2,more@127.0.0.1:1",
        "schema.registry.url=http://127.0.0.1:1\nschema.registry.proxy=htp://ann:hunter2@127.0.0.1:1",
    ],
)
def test_a_bad_property_is_refused_without_its_secret(properties, cluster, write):
    with pytest.raises(InputError, match="--kafka-config") as refusal:
        Reading(cluster, config=write(properties))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "properties",
    ["group.id=", "schema.registry.url=http://127.0.0.1:1\nbasic.auth.credentials.source=URL"],
)
def test_properties_that_the_clients_cannot_take_are_left_out(properties, cluster, write):
    cluster.send(rows(range(3)))
    assert Reading(cluster, config=write(properties)).to_the_end() == [0, 1, 2]
