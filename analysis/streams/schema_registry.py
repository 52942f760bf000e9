"""Turn messages in a Schema Registry's framing, JSON Schema or Avro, into lines of JSON."""

import json
import re
from datetime import date, time
from decimal import Decimal
from time import monotonic
from typing import Any
from uuid import UUID

from analysis.reading.tables import connect
from analysis.streams.kafka_config import KafkaConfig
from furl.errors import InputError

# Such a message is a frame and then the record. The frame is 0 and the schema's id, or 1 and its
# GUID. A producer may put it in a header.
_FRAME = re.compile(rb"(?:\0(?P<id>.{4})|\x01(?P<guid>.{16}))(?=.)", re.DOTALL)
FRAME_HEADER = "__value_schema_id"
_FROM_CONNECT = re.compile(r"connect\.|debezium|VariableScaleDecimal")
_NUMBER_PROPERTIES = (
    "timeout",
    "cache.capacity",
    "cache.latest.ttl.sec",
    "max.retries",
    "retries.wait.ms",
    "retries.max.wait.ms",
)
# The watch itself tries again, and must not be held up for long meanwhile.
_DEFAULT_PROPERTIES = {"timeout": 5, "max.retries": 0}
# The registry's own codes for a subject, version or schema that it lacks. A gateway gives none.
_NOT_FOUND_CODES = range(40400, 40500)
# A replica of the registry may lag, so a schema that it lacked is asked for again after this long.
_ASK_AGAIN_SECONDS = 1.0
_MAX_UNKNOWN_IDS = 1000


class RegistryUnavailableError(InputError):
    """The registry gave no answer, or a refusal. The message may be readable later."""


class UndecodableMessageError(InputError):
    """A message has the framing, and cannot be read."""


class UnsupportedSchemaError(UndecodableMessageError):
    """A message's schema is of a type that is not read."""


def is_framed(message: bytes) -> bool:
    """Tell whether a message looks as a registry's serialiser writes it."""
    return bool(_FRAME.match(message))


class SchemaRegistry:
    """Decodes messages by each one's own schema. As in Java's clients, JSON is not validated."""

    def __init__(self, config: KafkaConfig) -> None:
        try:
            from confluent_kafka import schema_registry
            from confluent_kafka.schema_registry.avro import AvroDeserializer
        except ImportError:
            raise InputError(
                'A Schema Registry needs the kafka extra. In the checkout: pip install ".[kafka]"'
            ) from None
        self._config = config
        self._registry_error = schema_registry.SchemaRegistryError
        try:
            numbers = {
                name: int(text)
                for name, text in config.registry.items()
                if name in _NUMBER_PROPERTIES
            }
            properties = _DEFAULT_PROPERTIES | config.registry | numbers
            # Confluent's sample files have this for Java's client. Python's refuses it.
            properties.pop("basic.auth.credentials.source", None)
            self._client = schema_registry.SchemaRegistryClient(properties)
        except (ValueError, TypeError, OSError) as error:
            problem = config.redact(str(error))
            raise InputError(f"--kafka-config, for the Schema Registry: {problem}") from None
        # A message is read by the schema whose id it has, so no subject is looked up.
        by_id: dict[str, Any] = {"subject.name.strategy": lambda *_: None}
        self._read_avro = AvroDeserializer(self._client, conf=by_id)
        self._schemas: dict[int | UUID, tuple[str, Any]] = {}  # as ``_fetch`` gives them
        self._unknown_until: dict[int | UUID, float] = {}

    def as_json(self, message: bytes) -> bytes:
        """Decode a framed message."""
        frame = _FRAME.match(message)
        assert frame
        schema_id = int.from_bytes(frame["id"]) if frame["id"] else UUID(bytes=frame["guid"])
        schema_type, connect_schema = self._schemas.get(schema_id) or self._fetch(schema_id)
        if schema_type not in ("AVRO", "JSON"):
            name = "Protobuf" if schema_type == "PROTOBUF" else schema_type
            raise UnsupportedSchemaError(
                f"The topic's messages are {name} (schema {schema_id}), which is not read. A watch"
                " reads Avro, JSON Schema, JSON and delimited text."
            )
        try:
            if schema_type == "AVRO":
                record = self._read_avro(message, None)
            else:
                record = json.loads(message[frame.end() :])
        except Exception as error:  # damaged bytes make a decoder raise nearly anything
            problem = self._config.redact(str(error))[:200] or "it is cut short"
            raise UndecodableMessageError(
                f"A message does not fit its schema, number {schema_id} ({problem})."
            ) from None
        record = connect.decoded(record, connect_schema) if connect_schema else record
        return json.dumps(record, default=_as_json_value).encode()

    def _fetch(self, schema_id: int | UUID) -> tuple[str, Any]:
        """Have the client cache a schema and all that it refers to.

        So a registry that goes away can never make a message look damaged. Gives the schema's type
        and, if it is Kafka Connect's, its definition.
        """
        try:
            if monotonic() >= self._unknown_until.get(schema_id, 0.0):
                if isinstance(schema_id, UUID):
                    schema = self._client.get_schema_by_guid(str(schema_id))
                else:
                    schema = self._client.get_schema(schema_id)
                self._fetch_references(schema)
                kind, text = schema.schema_type or "AVRO", schema.schema_str or ""
                is_connect = kind in ("AVRO", "JSON") and _FROM_CONNECT.search(text)
                self._schemas[schema_id] = kind, json.loads(text) if is_connect else None
                return self._schemas[schema_id]
        except Exception as error:  # of HTTP, TLS or OAuth, or an answer that is no registry's
            if not (
                isinstance(error, self._registry_error) and error.error_code in _NOT_FOUND_CODES
            ):
                problem = self._config.redact(str(error))[:200]
                raise RegistryUnavailableError(
                    f"The Schema Registry does not give schema {schema_id} ({problem})."
                ) from None
            if len(self._unknown_until) >= _MAX_UNKNOWN_IDS:
                self._unknown_until.clear()
            self._unknown_until[schema_id] = monotonic() + _ASK_AGAIN_SECONDS
        raise UndecodableMessageError(f"The Schema Registry has no schema {schema_id}.")

    def _fetch_references(self, schema: Any) -> None:
        for reference in schema.references or ():
            version = self._client.get_version(reference.subject, reference.version, True)
            self._fetch_references(version.schema)


def _as_json_value(value: object) -> str | float:
    """Write what Avro has and JSON lacks: times, bytes, decimals and UUIDs."""
    if isinstance(value, Decimal):
        return connect.as_number(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return value.hex() if isinstance(value, bytes) else str(value)
