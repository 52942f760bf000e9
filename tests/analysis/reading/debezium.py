"""A table of payments as Debezium and Kafka Connect's converters write its changes."""

import json
from base64 import b64encode

PAID_AT = 1_709_251_200  # 1 March 2024
CHANGED_AT = PAID_AT + 400 * 86_400
CENTS = [1250, -1250, 128, 99_999_999, -2_658_700, 1200]  # the fifth is "1250" in base64
DECIMAL = "org.apache.kafka.connect.data.Decimal"
SOURCE = {"connector": "postgresql", "name": "bank", "ts_ms": CHANGED_AT * 1000, "table": "pay"}
PAYMENTS = [(f"n{n}", f"n{n + 1}", PAID_AT + n, cents / 100) for n, cents in enumerate(CENTS)]
# What ``changes`` has besides those: an update of each, a delete, a tombstone and two more.
OTHERS = len(CENTS) + 4


def unscaled(number):
    """As Java's ``BigInteger.toByteArray``."""
    return number.to_bytes(max(number, ~number).bit_length() // 8 + 1, signed=True)


def row(number, **other):
    return {
        "id": number,
        "payer": f"n{number}",
        "payee": f"n{number + 1}",
        "amount": unscaled(CENTS[number % len(CENTS)]),
        "booked": (PAID_AT + number) * 10**6,
        "status": "new",
    } | other


def event(op, before=None, after=None):
    return {"before": before, "after": after, "source": SOURCE, "op": op, "ts_ms": SOURCE["ts_ms"]}


def changes(rows):
    first, *rest = rows
    return [
        event("r", after=first),
        *(event("c", after=each) for each in rest),
        *(event("u", each, each | {"status": "settled"}) for each in rows),
        event("d", first),
        None,
        event("t"),
        {"op": "m", "ts_ms": 1, "source": SOURCE, "message": {"prefix": "a", "content": "Ymfy"}},
    ]


def flattened(change):
    """As ``ExtractNewRecordState`` with ``add.fields=op,ts_ms``, and deletes rewritten."""
    added = {"__op": change["op"], "__ts_ms": change["ts_ms"]}
    deleted = {"__deleted": str(change["op"] == "d").lower()}
    return (change.get("after") or change.get("before") or {}) | added | deleted


def with_schema(message, **types):
    """As ``JsonConverter`` with ``schemas.enable=true``. ``types`` has logical types' names."""
    fields = [{"type": "bytes", "name": DECIMAL, "parameters": {"scale": "2"}, "field": "amount"}]
    fields += [{"type": "int64", "name": name, "field": field} for field, name in types.items()]
    if "op" in message:
        fields = [{"type": "struct", "fields": fields, "field": at} for at in ("before", "after")]
    return {"schema": {"type": "struct", "fields": fields}, "payload": message}


def as_json(message):
    return json.dumps(message, default=lambda value: b64encode(value).decode())


def as_lines(messages):
    """As ``kafka-console-consumer`` prints them, with ``null`` for a tombstone."""
    return "".join(as_json(message) + "\n" for message in messages)


def payments_of(run):
    records = run.records().sort_values("source")
    seconds = [time.timestamp() for time in records.time]
    return list(zip(records.source, records.target, seconds, records.value, strict=True))
