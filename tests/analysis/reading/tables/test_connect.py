"""Kafka Connect's messages and Debezium's change events, in a file that is scanned or watched."""

import io
import json

import pytest

from analysis.reading.options import ReadOptions
from analysis.reading.sources import read_batches
from analysis.store.run import Run
from furl import InputError
from furl.runtime.progress import silent
from tests.analysis.reading.debezium import (
    CENTS,
    CHANGED_AT,
    OTHERS,
    PAID_AT,
    PAYMENTS,
    as_json,
    as_lines,
    changes,
    event,
    flattened,
    payments_of,
    row,
    unscaled,
    with_schema,
)
from tests.analysis.watch.streams import watch_until_idle
from tests.support import furlscope, totals_of

ROWS = [row(number) for number in range(len(CENTS))]
VARIABLE = [each | {"amount": {"scale": 2, "value": each["amount"]}} for each in ROWS]
NUMERIC = [each | {"amount": cents / 100} for each, cents in zip(ROWS, CENTS, strict=True)]
FORMS = {
    "with a schema": [each and with_schema(each) for each in changes(ROWS)],
    "with a schema, as numbers": [each and with_schema(each) for each in changes(NUMERIC)],
    "variable scale": changes(VARIABLE),
    "flattened": [each and flattened(each) for each in changes(VARIABLE)],
    "flattened, with a schema": [each and with_schema(flattened(each)) for each in changes(ROWS)],
    "from a tombstone on": changes(NUMERIC)[-3:] + changes(NUMERIC)[:-3],
}
EVENTS = FORMS["with a schema"]


def read(messages, **settings):
    """Give each record's ends, seconds and value, and the report."""
    text = messages if isinstance(messages, str) else as_lines(messages)
    reports, found = [], []
    options = ReadOptions(details=True, **settings)
    for batch in read_batches(io.BytesIO(text.encode()), options, reports, silent):
        times, values = batch.times, batch.values
        for at, pair in enumerate(batch.pairs()):
            seconds = None if times is None else times[at] / 1e6
            found.append((*pair, seconds, None if values is None else values[at]))
    return found, reports[0]


@pytest.mark.parametrize("form", FORMS)
def test_each_row_counts_once_in_a_scan_and_a_watch(form, write, tmp_path):
    found, report = read(FORMS[form])
    assert found == PAYMENTS
    assert f"Left out {OTHERS} change events" in " ".join(report.notes)
    result = watch_until_idle(write(as_lines(FORMS[form])), tmp_path / "run")
    assert payments_of(result.run) == PAYMENTS
    assert result.account == {"used": len(ROWS), "filtered": OTHERS}


def test_a_pipe(tmp_path):
    done = furlscope("watch", "-", "--out", tmp_path / "run", stdin=as_lines(EVENTS).encode())
    assert f"Left out {OTHERS} change events" in done.stderr
    assert payments_of(Run(tmp_path / "run")) == PAYMENTS


def test_a_list_of_events():
    assert read(as_json(EVENTS))[0] == PAYMENTS


@pytest.mark.parametrize("updates", [3, 300])
def test_a_watch_that_begins_with_updates_and_is_resumed(updates, write, tmp_path):
    log = write(as_lines([event("u", after=NUMERIC[0])] * updates + [event("c", after=NUMERIC[0])]))
    assert watch_until_idle(log, tmp_path / "run").account == {"used": 1, "filtered": updates}
    with log.open("a") as file:
        file.write(as_lines(changes(NUMERIC[1:])))
    result = watch_until_idle(log, tmp_path / "run")
    assert result.account == {"used": len(ROWS), "filtered": updates + OTHERS - 1}
    assert payments_of(result.run) == PAYMENTS


@pytest.mark.parametrize("change", [event("d", {"id": 1}), event("u", after=NUMERIC[0])])
def test_changes_alone_are_named_as_the_cause(change, write):
    with pytest.raises(InputError, match="change events"):
        totals_of(write(as_lines([change] * 3)))


@pytest.mark.parametrize("prefix", ["", "after.", "payload.after."])
def test_a_field_is_named_with_or_without_its_envelope(prefix):
    found, _ = read(
        EVENTS,
        source_column=f"{prefix}payee",
        target_column=f"{prefix}payer",
        time_column="payload.ts_ms",
        where=(f"{prefix}amount < 0", "source.table = pay"),
    )
    assert found == [("n2", "n1", CHANGED_AT, -12.5), ("n5", "n4", CHANGED_AT, -26_587)]


def test_a_condition_on_the_operation_may_take_updates():
    found, report = read(EVENTS, where=("op = u", "status = settled"))
    assert (found, report.changes) == (PAYMENTS, 4)


@pytest.mark.parametrize(
    ("kind", "cell", "seconds"),
    [
        ("io.debezium.time.Date", 19_783, 0),
        ("org.apache.kafka.connect.data.Date", 19_783, 0),
        ("org.apache.kafka.connect.data.Timestamp", PAID_AT * 10**3 + 500, 0.5),
        ("io.debezium.time.Timestamp", PAID_AT * 10**3 + 500, 0.5),
        ("io.debezium.time.MicroTimestamp", PAID_AT * 10**6 + 250_000, 0.25),
        ("io.debezium.time.NanoTimestamp", PAID_AT * 10**9 + 250_000_000, 0.25),
        ("io.debezium.time.ZonedTimestamp", "2024-03-01T02:00:01.5+02:00", 1.5),
    ],
)
def test_the_row_gives_the_time(kind, cell, seconds):
    events = [with_schema(event("c", after=each | {"booked": cell}), booked=kind) for each in ROWS]
    assert {time for _, _, time, _ in read(events)[0]} == {PAID_AT + seconds}


@pytest.mark.parametrize(
    ("kind", "per_second"),
    [
        ("org.apache.kafka.connect.data.Time", 10**3),
        ("io.debezium.time.Time", 10**3),
        ("io.debezium.time.MicroTime", 10**6),
        ("io.debezium.time.NanoTime", 10**9),
    ],
)
def test_a_date_with_a_time_of_day(kind, per_second):
    rows = [each | {"booked": 19_783, "time": each["id"] * per_second} for each in ROWS]
    messages = [with_schema(each, booked="io.debezium.time.Date", time=kind) for each in rows]
    assert read(messages)[0] == PAYMENTS


@pytest.mark.parametrize("form", [dict, flattened])
def test_a_row_with_no_time_has_that_of_its_change(form):
    rows = [{"payer": each["payer"], "payee": each["payee"]} for each in ROWS]
    found, _ = read([form(event("c", after=each)) for each in rows])
    assert {time for _, _, time, _ in found} == {CHANGED_AT}


def test_a_whole_number_is_not_taken_for_base64():
    found, _ = read([with_schema(each | {"amount": 1250}) for each in ROWS])
    assert {value for *_, value in found} == {1250}


def test_each_value_has_its_own_scale():
    amounts = [{"scale": scale, "value": unscaled(1200)} for scale in (3, 0, -2, 18)]
    found, _ = read([row(number, amount=each) for number, each in enumerate(amounts)])
    assert [value for *_, value in found] == [1.2, 1200, 120_000, 1.2e-15]


@pytest.mark.parametrize(
    "amount",
    [{"scale": 2, "value": "?"}, {"scale": 2, "value": ""}, {"scale": 9**9, "value": b"1"}],
)
def test_a_damaged_decimal_is_no_amount(amount):
    found, _ = read([*VARIABLE, row(6, amount=amount)], value_column="amount", skip_bad_rows=True)
    assert found == PAYMENTS


@pytest.mark.parametrize("messages", [changes(ROWS), ROWS], ids=["events", "bare rows"])
def test_a_decimal_with_no_schema_is_not_guessed(messages):
    found, report = read(messages)
    assert {value for *_, value in found} == {None}
    assert "decimal.format=NUMERIC" in report.questions[0]
    for settings in {"value_column": "amount"}, {"where": ("amount > 5",)}:
        with pytest.raises(InputError, match=r"'amount' is in base64.*decimal\.format=NUMERIC"):
            read(messages, **settings)


def test_flattened_events_that_hide_their_updates_are_told_of():
    rows = [each | {"__deleted": "false"} for each in NUMERIC]
    found, report = read([*rows, NUMERIC[0] | {"__deleted": "true"}])
    assert (found, report.changes) == (PAYMENTS, 1)
    assert "add.fields=op" in " ".join(report.notes)


@pytest.mark.parametrize(
    "fields",
    [
        {"op": "u", "before": 100, "after": 50},
        {"op": "u", "before": {"role": "a"}, "after": {"role": "b"}},
        {"op": "d", "source": {"name": "web"}},
        {"size": {"scale": 2, "value": "1250"}},
        {"price_tier": "gold"},
        {"price_id": "aB3dE5gH", "rating": "BBB+"},
    ],
    ids=json.dumps,
)
def test_ordinary_records_that_look_alike(fields):
    found, report = read([each | fields for each in NUMERIC], value_column="amount")
    assert (found, report.questions) == (PAYMENTS, [])
