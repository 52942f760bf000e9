import io
import math
from datetime import datetime

import pandas as pd
import pytest

import analysis
from furl import InputError
from tests.analysis.reading.exports import as_csv
from tests.analysis.reading.formats.test_formats import workbook
from tests.support import measured, totals_of


def table(heading, *cells):
    return as_csv(
        {"from": [f"a{i}" for i in range(len(cells))], "to": ["b"] * len(cells), heading: cells}
    )


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "1710345909",
            "1710345909.25",
            "1710345909000",
            "1710345909000000",
            "1710345909000000000",
        ),
        *("2024-03-13T16:05:09Z", "2024-03-13 21:35:09.123+05:30", "2024-03-13T09:05:09-07"),
        *("20240313T160509", "20240313160509", "2024/3/13 16:05:09", "13.03.2024 16:05:09"),
        *("13/03/2024 16:05:09", "3/13/24 4:05:09 PM", "13-Mar-2024 4:05:09 p.m."),
        *("March 13th, 2024 at 16:05:09", "Wed, 13 Mar 2024 08:05:09 -0800 (PST)"),
        *(
            "Wed Mar 13 16:05:09 +0000 2024",
            "13/Mar/2024:17:05:09 +0100",
            "Wed Mar 13 12:05:09 EDT 2024",
        ),
        "45364.670243056",
    ],
)
def test_times(cell):
    assert measured(table("date", cell)).times == ["2024-03-13T16:05:09"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.50", "-7", "1,000"], [1234.5, -7, 1000]),
        (["1.234,50", "1.000", "0,5"], [1234.5, 1000, 0.5]),
        (["$1,234.50", "($3.00)", "-$2"], [1234.5, -3, -2]),
        (["1\xa0234,5 €", "−5 €", "7,25 EUR"], [1234.5, -5, 7.25]),
        (["1'234.5", "1e-3", ".5", "１２"], [1234.5, 0.001, 0.5, 12]),
    ],
)
def test_values(cells, values):
    assert measured(table("amount", *cells)).values == values


@pytest.mark.parametrize(
    ("last", "first"), [("13/01/2024", "2024-02-01"), ("01/13/2024", "2024-01-02")]
)
def test_the_last_row_of_a_long_column_settles_the_order(last, first):
    assert measured(table("date", *["01/02/2024"] * 40_000, last)).times[0] == f"{first}T00:00:00"


def test_one_file_settles_the_order_for_another(write):
    files = [
        write(table("date", cell), f"{i}.csv")
        for i, cell in enumerate(["01/13/2024", "01/02/2024"])
    ]
    assert measured(files).times[1] == "2024-01-02T00:00:00"


@pytest.mark.parametrize(
    ("role", "heading", "good"), [("time", "date", "2024-03-01"), ("value", "amount", "1.5")]
)
def test_a_bad_cell_costs_only_itself_unless_its_column_is_named(role, heading, good):
    text, named = (
        table(heading, good[:-1] + "2", *[good] * 699, "soon"),
        {f"{role}_column": heading},
    )
    found = measured(text)
    _, *read, last = map(str, getattr(found, f"{role}s"))
    assert (len(found.pairs), len(read), len(set(read))) == (701, 699, 1)
    assert read[0].startswith(good)
    assert last in ("NaT", "nan")
    assert f"1 record is kept without a {role}" in found.notes
    assert "such as 'soon' in line 702" in found.notes
    with pytest.raises(InputError, match=r"line 702: 'soon' is no .*--skip-bad-rows"):
        measured(text, **named)
    totals = totals_of(io.BytesIO(text.encode()), skip_bad_rows=True, **named)
    assert (totals.records, totals.skipped_rows) == (700, 1)


def test_blank_cells_are_missing():
    found = measured(table("amount", "1.5", "", "NULL"))
    assert [math.isnan(value) for value in found.values] == [False, True, True]
    assert "2 record(s) have no value" in found.notes


def test_a_date_and_its_time_of_day_in_two_columns():
    assert measured("1 2 2024-03-01 10:30:00\n2 3 2024-03-01 23:00:01\n").times == [
        "2024-03-01T10:30:00",
        "2024-03-01T23:00:01",
    ]


def test_with_no_header_times_show_by_their_content():
    assert (
        "time is column 4, as Unix seconds"
        in measured("6,2,4,1289241911.7\n6,5,2,1289241941.5\n").notes
    )
    steps = "".join(f"{i % 7} {i % 5 + 7} {i * i}\n" for i in range(50))
    assert "time is column 3, as plain steps" in measured(steps).notes
    assert measured(steps, time_format="s").times[2] == "1970-01-01T00:00:04"
    assert "time" not in measured("1 2 5\n2 3 1\n3 1 4\n").notes


def test_typed_times_and_values():
    when = datetime(2024, 3, 1, 10, 30)
    frame = pd.DataFrame(
        {"from": ["a", "b"], "to": ["b", "c"], "at": [when] * 2, "amount": [1.125, 2e10]}
    )
    zoned = frame.assign(at=frame["at"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
    book = workbook(Edges=[list(frame), ["a", "b", when, 1.125], ["b", "c", when, 2e10]])
    for source in (
        frame,
        zoned,
        frame.set_index("at"),
        io.BytesIO(zoned.to_parquet()),
        io.BytesIO(book),
    ):
        found = measured(source)
        assert (found.times, found.values) == (["2024-03-01T10:30:00"] * 2, [1.125, 2e10])


def test_count_reads_only_the_ends():
    totals = totals_of(io.BytesIO(table("date", "2024-03-01").encode()))
    assert "time" not in totals.inputs[0].describe()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_format": "weekly"}, "--time-format must be"),
        ({"time_column": "when"}, "names no single column"),
        ({"value_column": 1, "source_column": 1, "target_column": 2}, "no other role"),
        ({"time_format": "s"}, "no column for --time"),
    ],
)
def test_options_that_cannot_be_met(settings, message):
    with pytest.raises(InputError, match=message):
        analysis.scan(io.BytesIO(b"from,to\na,b\n"), **settings)
