"""What the cells leave open is asked, and what a later cell settles is read right throughout."""

import io
import json
import random
import shlex
from datetime import datetime, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

import analysis
from analysis.reading.bytes import streams
from furl import InputError
from tests.analysis.reading.exports import as_csv
from tests.support import furlscope, measured, records, social, stream_of, totals_of

OPEN_DATES = ["01/02/2024 10:30", "03/04/2024 11:00"]


def table(**columns):
    size = len(next(iter(columns.values())))
    ends = {"from": [f"a{n % 7}" for n in range(size)], "to": [f"b{n % 5}" for n in range(size)]}
    return ends | columns


def text(**columns):
    return as_csv(table(**columns))


@pytest.mark.parametrize(
    ("column", "cells", "question", "answer", "first"),
    [
        ("time", OPEN_DATES, "day-first", {"time_format": "day-first"}, "2024-02-01T10:30:00"),
        ("time", OPEN_DATES, "month-first", {"time_format": "month-first"}, "2024-01-02T10:30:00"),
        ("time", OPEN_DATES, "month-first", {"locale": "en_US"}, "2024-01-02T10:30:00"),
        (
            "time",
            ["2024-01-15 12:00 CST"] * 2,
            "--timezone",
            {"timezone": "Asia/Shanghai"},
            "2024-01-15T04:00:00",
        ),
        ("value", ["40.073 €", "512 €"], "--decimal comma", {"decimal": "comma"}, 40073),
        ("value", ["40.073 €", "512 €"], "--decimal point", {"decimal": "point"}, 40.073),
        ("value", ["1,234", "5"], "--decimal", {"locale": "de"}, 1.234),
    ],
)
def test_an_open_question_is_asked(column, cells, question, answer, first):
    source = text(**{column: cells})
    found = measured(source)
    assert (len(found.pairs), getattr(found, f"{column}s")) == (2, [])
    assert question in found.notes
    with pytest.raises(InputError, match=question):
        measured(source, **{f"{column}_column": column})
    answered = measured(source, **answer)
    assert getattr(answered, f"{column}s")[0] == first
    assert "was not taken" not in answered.notes


def test_python_warns_of_a_column_that_a_question_leaves_out(write):
    with pytest.warns(UserWarning, match="--time-format day-first"):
        run = analysis.scan(write(text(time=OPEN_DATES)))
    assert run.records().time.tolist() == OPEN_DATES


@pytest.mark.parametrize("files", [1, 3])
@pytest.mark.parametrize("chunk", [300, 4096, 1 << 19])
@pytest.mark.parametrize("pattern", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %H:%M"])
def test_a_late_cell_settles_all_before_it(pattern, chunk, files, monkeypatch, tmp_path):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    times = [datetime(2024, 3, 1) + timedelta(minutes=29 * n) for n in range(600)]
    amounts = [f"{1 + n % 9}.{n:03}" for n in range(599)] + ["2,5"]
    columns = table(date=[time.strftime(pattern) for time in times], amount=amounts)
    paths = [tmp_path / f"part-{n}.csv" for n in range(files)]
    for n, path in enumerate(paths):
        rows = slice(n * 600 // files, (n + 1) * 600 // files)
        path.write_text(as_csv({heading: cells[rows] for heading, cells in columns.items()}))
    found = measured(paths)
    assert found.pairs == list(zip(columns["from"], columns["to"], strict=True))
    assert found.times == [time.isoformat() for time in times]
    assert found.values == [1000 * (1 + n % 9) + n for n in range(599)] + [2.5]
    assert len(records(paths, since="2024-03-02")) == 550


def as_workbook(columns, formats=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        book.active.append(row)
    for letter, shown_as in (formats or {}).items():
        for cell in book.active[letter]:
            cell.number_format = shown_as
    book.save(file)
    return io.BytesIO(file.getvalue())


TYPED = {
    "frame": pd.DataFrame,
    "parquet": lambda columns: io.BytesIO(pd.DataFrame(columns).to_parquet()),
    "decimals": lambda columns: pd.DataFrame(
        columns | {"amount": [Decimal(str(each)) for each in columns["amount"]]}
    ),
    "json": lambda columns: pd.DataFrame(columns).to_json(orient="records"),
    "json lines": lambda columns: pd.DataFrame(columns).to_json(orient="records", lines=True),
    "xlsx": as_workbook,
}


@pytest.mark.parametrize("options", [{}, {"locale": "de"}, {"decimal": "comma"}])
@pytest.mark.parametrize("saved", TYPED.values(), ids=TYPED)
def test_a_typed_number_is_never_parsed_as_text(saved, options):
    columns = table(amount=[280.125, 7, 1.001])
    assert measured(saved(columns), **options).values == columns["amount"]
    assert len(measured(saved(columns), where="amount < 100", **options).pairs) == 2


def test_text_among_typed_numbers_has_its_own_decimal_mark():
    columns = table(amount=[280.125, "1.234,50", 2.5, "1.200"])
    rows = "".join(json.dumps(row) + "\n" for row in pd.DataFrame(columns).to_dict("records"))
    for source in (as_workbook(columns), rows):
        assert measured(source).values == [280.125, 1234.5, 2.5, 1200]


@pytest.mark.parametrize(
    ("shown_as", "name"),
    [("General", "421"), ("000000", "000421"), (r"000\-000", "000-421"), ("0.00", "421")],
)
def test_an_id_in_a_workbook_is_what_the_sheet_shows(shown_as, name):
    book = as_workbook({"from": [421, 7], "to": ["x", "y"]}, {"A": shown_as})
    assert records(book)[0] == (name, "x")


def test_a_constant_column_is_no_value():
    varied = [str(n * n) for n in range(30)]
    assert measured(text(missed_bytes=["0"] * 30, orig_bytes=varied)).values[:3] == [0, 1, 4]
    assert measured(text(weight=["1"] * 30)).values == []
    assert measured(text(weight=["1"] * 30), value_column="weight").values == [1] * 30


@pytest.mark.parametrize("order", ["rising", "falling", "shuffled"])
@pytest.mark.parametrize("chunk", [300, 1 << 19])
def test_dates_with_no_year_roll_over(order, chunk, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    times = [datetime(2022, 12, 1) + timedelta(hours=7 * n) for n in range(250)]
    times = {"falling": times[::-1], "shuffled": random.Random(0).sample(times, 250)}.get(
        order, times
    )
    read = pd.to_datetime(measured(text(time=[f"{time:%b %d %H:%M:%S}" for time in times])).times)
    assert list(read - read[0]) == [time - times[0] for time in times]


@pytest.mark.parametrize("accounts", [2, 100])
def test_dates_that_run_through_a_year_for_each_account_stay_in_it(accounts):
    cells = [f"{datetime(2023, month, 15):%b %d} 10:00:00" for month in range(1, 13)] * accounts
    assert {time[:4] for time in measured(text(time=cells)).times} == {"2000"}


def test_new_year_may_fall_between_files_and_before_a_leap_day(write):
    files = [write(text(time=[f"{day} 10:00:00"] * 2), day) for day in ("Dec 30", "Jan 02")]
    assert [time[:10] for time in measured(files).times[1:3]] == ["2000-12-30", "2001-01-02"]
    found = measured(text(time=[f"{day} 10:00:00" for day in ("Dec 30", "Jan 02", "Feb 29")]))
    assert [time[:10] for time in found.times] == ["1999-12-30", "2000-01-02", "2000-02-29"]


def test_dates_that_are_shuffled_over_a_year_stay_in_one():
    times = [
        datetime(2023, 1, 1) + timedelta(days=n) for n in random.Random(0).sample(range(365), 99)
    ]
    found = measured(text(time=[f"{time:%b %d %H:%M:%S}" for time in times]))
    assert {time[:4] for time in found.times} == {"2000"}


@pytest.mark.parametrize("between", [", ", "; ", ","])
@pytest.mark.parametrize(
    "written",
    [
        "{0}@x.org",
        "<{0}@x.org>",
        "'{0}@x.org'",
        "ceo@bank.org <{0}@x.org>",
        "Lee [Ext] <{0}@x.org>",
        '"Lee, {0}" <{0}@x.org>',
        "Lee, {0} <{0}@x.org>",
        "{0}@x.org (Lee)",
    ],
)
def test_mail_addresses_are_parsed(written, between):
    mails = [("ann", ["bo", "cy"]), ("bo", ["cy"]), ("cy", ["ann", "bo", "di"]), ("di", [])]
    columns = {
        "From": [written.strip("'").format(sender) for sender, _ in mails],
        "To": [
            between.join(map(written.format, recipients)) or "undisclosed-recipients:;"
            for _, recipients in mails
        ],
    }
    expected = [(f"{u}@x.org", f"{v}@x.org") for u, recipients in mails for v in recipients]
    assert records(as_csv(columns).encode()) == expected


@pytest.mark.parametrize(
    ("columns", "delimiter"),
    [
        ({}, " "),
        ({"when": ["13/02/2024", "03/04/2024"], "Net amount": ["1.234,50", "7"]}, ";"),
        ({"when": ["2024-02-13", ""], "amount": ["2.5", "NULL"]}, "|"),
        ({"date": ["2024-02-13"] * 2, "time": ["10:00", "11:30"]}, "\t"),
    ],
)
def test_a_run_says_which_options_reproduce_its_layout(columns, delimiter, write, tmp_path):
    sources, targets = stream_of(social(40, 3)).T.astype(str).tolist()
    cycled = {name: (cells * len(sources))[: len(sources)] for name, cells in columns.items()}
    path = write(as_csv({"payee": targets, "payer": sources} | cycled, delimiter=delimiter))
    told = furlscope("scan", path, "-o", tmp_path / "detected")
    (flags,) = [line for line in (told.stdout + told.stderr).splitlines() if "this layout" in line]
    assert "--source payer --target payee" in flags
    again = furlscope("scan", path, "-o", tmp_path / "given", *shlex.split(flags.split(": ")[-1]))
    assert again.returncode == 0, again.stderr
    detected, given = (analysis.Run(tmp_path / name) for name in ("detected", "given"))
    assert given.records().equals(detected.records())
    layout = detected.summary.inputs[0].layout
    assert totals_of(path, **layout).triangles == detected.summary.triangles


@pytest.mark.parametrize("options", [{}, {"timezone": "America/Lima"}])
def test_a_few_times_in_a_doubtful_zone_cost_only_themselves(options):
    found = measured(text(time=["2024-01-15 12:00 CET"] * 30 + ["2024-01-15 12:00 IST"]), **options)
    assert found.times == ["2024-01-15T11:00:00"] * 30 + ["NaT"]
    assert "'IST' is unknown, or has several meanings" in found.notes
