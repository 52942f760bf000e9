"""Turn messages in a Schema Registry's framing, JSON Schema or Avro, into lines of JSON."""

import json
from datetime import date, time
from time import monotonic
from typing import Any

from analysis.streams.kafka_config import KafkaConfig
from furl.errors import InputError

# Such a message is this byte, the id of its schema in four more, and then the record.
MAGIC_BYTE = b"\0"
_FRAME_BYTES = 5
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
    return message.startswith(MAGIC_BYTE) and len(message) > _FRAME_BYTES


class SchemaRegistry:
    """Decodes messages with confluent-kafka's deserialisers, by each one's own schema."""

    def __init__(self, config: KafkaConfig) -> None:
        try:
            from confluent_kafka import schema_registry
            from confluent_kafka.schema_registry.avro import AvroDeserializer
            from confluent_kafka.schema_registry.json_schema import JSONDeserializer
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
        self._deserialisers = {
            "AVRO": AvroDeserializer(self._client, conf=by_id),
            "JSON": JSONDeserializer(None, schema_registry_client=self._client, conf=by_id),
        }
        self._type_by_id: dict[int, str] = {}  # of the schemas that have read a message
        self._unknown_until: dict[int, float] = {}  # by id

    def as_json(self, message: bytes) -> bytes:
        """Decode a framed message."""
        schema_id = int.from_bytes(message[1:_FRAME_BYTES])
        schema_type = self._type_by_id.get(schema_id) or self._fetch(schema_id)
        if schema_type not in self._deserialisers:
            name = "Protobuf" if schema_type == "PROTOBUF" else schema_type
            raise UnsupportedSchemaError(
                f"The topic's messages are {name} (schema {schema_id}), which is not read. A watch"
                " reads Avro, JSON Schema, JSON and delimited text."
            )
        try:
            record = self._deserialisers[schema_type](message, None)
        except Exception as error:  # damaged bytes make a decoder raise nearly anything
            problem = self._config.redact(str(error))[:200] or "it is cut short"
            raise UndecodableMessageError(
                f"A message does not fit its schema, number {schema_id} ({problem})."
            ) from None
        return json.dumps(record, default=_as_text).encode()

    def _fetch(self, schema_id: int) -> str:
        """Have the client cache a schema and all that it refers to, and give its type.

        So a registry that goes away can never make a message look damaged.
        """
        try:
            if monotonic() >= self._unknown_until.get(schema_id, 0.0):
                schema = self._client.get_schema(schema_id)
                self._fetch_references(schema)
                self._type_by_id[schema_id] = schema.schema_type or "AVRO"
                return self._type_by_id[schema_id]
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


def _as_text(value: object) -> str:
    """Write what Avro has and JSON lacks: times, bytes, decimals and UUIDs."""
    if isinstance(value, date | time):
        return value.isoformat()
    return value.hex() if isinstance(value, bytes) else str(value)
