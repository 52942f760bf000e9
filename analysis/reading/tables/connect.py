"""Take the row out of a message of Kafka Connect or Debezium, and decode its logical types."""

import re
from base64 import b64decode
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

# Debezium's operations: a row is created or read in a snapshot, or else updated. The others delete,
# truncate or carry a message, and have no row.
NEW_ROW = "c", "r"
ANY_ROW = *NEW_ROW, "u"
# An unwrapped row has the rest of its event under this key, which no column has.
EVENT = "\0"
# When the database made a change, or else when Debezium saw it.
EVENT_TIMES = "source.ts_ms", "__source_ts_ms", "ts_ms", "__ts_ms"
_EVENT_KEYS = {"before", "after", "source", "op", "ts_ms", "ts_us", "ts_ns", "transaction"}
_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_MAX_SCALE = 300  # about a float's range
_DATES = "org.apache.kafka.connect.data.Date", "io.debezium.time.Date"
# Times of day, with their units in a second. Timestamps are read as any Unix times are.
_CLOCKS = {
    "org.apache.kafka.connect.data.Time": 10**3,
    "io.debezium.time.Time": 10**3,
    "io.debezium.time.MicroTime": 10**6,
    "io.debezium.time.NanoTime": 10**9,
}
_SHORT_BASE64 = re.compile(r"([A-Za-z0-9+/]{4}){0,5}[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]{2}")
# Words, codes and numbers, which may be valid base64 by chance.
_PLAIN_TEXT = re.compile(r"[A-Z]?[a-z0-9]+|[A-Z0-9]+\+?|[^=]{8,}|\+\d+")


def is_from_connect(message: Any) -> bool:
    """Tell whether a record has an envelope, a flattened event's marks, or an encoded decimal."""
    return isinstance(message, dict) and (
        message.keys() == {"schema", "payload"}
        or _is_event(message)
        or "__op" in message
        or "__deleted" in message
        or are_base64([each["value"] for each in message.values() if _has_own_scale(each)])
    )


def unwrap(message: Any) -> tuple[Any, dict[str, Any]]:
    """Give a message's operation and its row. A tombstone, which is None, counts as a delete."""
    schema = None
    if isinstance(message, dict) and message.keys() == {"schema", "payload"}:
        schema, message = message["schema"], message["payload"]
    if not isinstance(message, dict):
        return "d" if message is None else "c", {}
    event = decoded(message, schema)
    if _is_event(event):
        row = event.pop("after", None)
        return event["op"], (row if isinstance(row, dict) else {}) | {EVENT: event}
    added = {key: event.pop(key) for key in list(event) if str(key).startswith("__")}
    is_deleted = added.get("__deleted") in ("true", True)
    return "d" if is_deleted else added.get("__op", "c"), event | {EVENT: added}


def decoded(value: Any, schema: Any) -> Any:
    """Decode decimals, dates and times of day, by a schema of Connect's JSON, Avro or JSON Schema.

    What does not fit its type stays as it is, and so is a bad cell later.
    """
    schema = _own_type(schema)
    with suppress(ValueError, TypeError, LookupError, AttributeError, OverflowError):
        if _has_own_scale(value):
            value, encoded = str(value), value  # so that a bad one has no scale to be misread
            return _decimal(encoded["value"], encoded["scale"])
        if isinstance(value, dict):
            fields = schema.get("properties") or {
                field.get("field") or field["name"]: field for field in schema.get("fields", ())
            }
            if "op" in value and "before" in fields:  # in Avro, "after" only names that type
                fields = fields | {"after": fields["before"]}
            return {key: decoded(inner, fields.get(key)) for key, inner in value.items()}
        name = schema.get("connect.name") or schema.get("name") or schema.get("title")
        if name == _DECIMAL and type(value) in (str, bytes):
            parameters = schema.get("parameters") or schema["connect.parameters"]
            return _decimal(value, parameters["scale"])
        if name in _DATES:
            return (datetime(1970, 1, 1) + timedelta(int(value))).date().isoformat()
        if name in _CLOCKS and 0 <= (seconds := int(value) / _CLOCKS[name]) < 86_400:
            return (datetime.min + timedelta(seconds=seconds)).time().isoformat()
    return value


def as_number(number: Decimal) -> int | float:
    """Convert to a number of JSON. A whole one may be an id, and keeps every digit."""
    return int(number) if number == int(number) else float(number)


def are_base64(cells: list[Any]) -> bool:
    """Tell whether cells are encoded numbers, and not words or digits that could pass for some."""
    filled = list(map(str, filter(None, cells)))
    is_plain = all(map(_PLAIN_TEXT.fullmatch, filled))
    return not is_plain and all(map(_SHORT_BASE64.fullmatch, filled))


def _is_event(message: dict[str, Any]) -> bool:
    source = message.get("source")
    is_debezium = isinstance(source, dict) and "connector" in source
    return "op" in message and (is_debezium or {"after"} < message.keys() <= _EVENT_KEYS)


def _has_own_scale(value: Any) -> bool:
    """Tell Debezium's ``VariableScaleDecimal`` by its fields, since it may come with no schema."""
    is_pair = isinstance(value, dict) and value.keys() == {"scale", "value"}
    return is_pair and type(value["value"]) in (str, bytes)


def _decimal(unscaled: str | bytes, scale: Any) -> int | float:
    """Decode a big-endian two's complement integer, which JSON has in base64, and scale it."""
    data = b64decode(unscaled, validate=True) if isinstance(unscaled, str) else unscaled
    if not data or abs(int(scale)) > _MAX_SCALE:
        raise ValueError("no decimal")
    return as_number(Decimal(f"{int.from_bytes(data, signed=True)}E{-int(scale)}"))


def _own_type(schema: Any) -> dict[str, Any]:
    """Look through an Avro field, and through a union with null."""
    if isinstance(schema, list):
        return next((each for each in map(_own_type, schema) if each), {})
    if not isinstance(schema, dict) or schema.get("type") == "null":
        return {}
    return _own_type(schema.get("oneOf") or schema.get("type")) or schema
