"""A time or an amount is read whole or told of, and a bad cell costs only itself."""

import math

import pytest

import analysis
from furl import InputError
from furlscope.report.run_report import report_html
from tests.analysis.reading.exports import as_csv
from tests.support import measured

WHOLE_AMOUNTS = ["500", "1200", "70", "98000", "3150", "45", "860", "12000", "310"]
EVENLY_SPREAD = [str(n * 613 % 2000) for n in range(1, 30)]


def table(**columns):
    """Each column's cells are repeated up to 30 rows."""
    ends = {"from": [f"a{n % 7}" for n in range(30)], "to": [f"a{n % 5 + 3}" for n in range(30)]}
    cycled = {name: [cells[n % len(cells)] for n in range(30)] for name, cells in columns.items()}
    return as_csv(ends | cycled)


@pytest.mark.parametrize(
    ("columns", "options", "time"),
    [
        ({"date": ["2024. 3. 14. 오후 3:05:09"]}, {}, "2024-03-14T15:05:09"),
        ({"date": ["2024/3/14 晚上10:21:06"]}, {}, "2024-03-14T22:21:06"),
        ({"date": ["14 mars 2024 15:05"]}, {"locale": "fr"}, "2024-03-14T15:05:00"),
        ({"date": ["24-03-14", "24-03-31"]}, {"locale": "sv"}, "2024-03-14T00:00:00"),
        ({"date": ["02/03/2024"]}, {"locale": "en_US"}, "2024-02-03T00:00:00"),
        ({"date": ["2024-07-01 12:00"]}, {"timezone": "Europe/London"}, "2024-07-01T11:00:00"),
        ({"date": ["2024-07-01 12:00Z"]}, {"timezone": "Europe/London"}, "2024-07-01T12:00:00"),
        ({"date": ["2024-07-01 12:00 CST"]}, {"timezone": "Asia/Shanghai"}, "2024-07-01T04:00:00"),
        ({"date": ["2024-07-01 12:00 Asia/Tokyo"]}, {}, "2024-07-01T03:00:00"),
        ({"Date(UTC+8)": ["2024-07-01 12:00"]}, {}, "2024-07-01T04:00:00"),
        ({"date": ["2024-07-01 12:00"], "zone": ["PDT"]}, {}, "2024-07-01T19:00:00"),
        ({"date": ["2024-07-01"], "x": ["y"], "time": ["14.30"]}, {}, "2024-07-01T14:30:00"),
        ({"a": ["2024-07-01"], "b": ["143005"]}, {"time_column": "a+b"}, "2024-07-01T14:30:05"),
        ({"a+b": ["2024-07-01"], "a": ["1"]}, {"time_column": "a+b"}, "2024-07-01T00:00:00"),
        ({"year": ["2024"], "month": ["3"], "day": ["4"]}, {}, "2024-03-04T00:00:00"),
        ({"time": ["133548834460000000"]}, {}, "2024-03-14T09:50:46"),
        ({"time": ["1710000000000", "1710000000", "1710000001"]}, {}, "2024-03-09T16:00:00"),
        ({"@timestamp": ["Mar 4, 2024 @ 09:34:28.000"]}, {}, "2024-03-04T09:34:28"),
        ({"x": ["/Date(1710000000000+0100)/"]}, {}, "2024-03-09T16:00:00"),
        ({"x": ["14/03/2024 às 15:05"]}, {"locale": "pt"}, "2024-03-14T15:05:00"),
        ({"x": ["令和6年3月4日"]}, {}, "2024-03-04T00:00:00"),
        ({"x": ["29/02/2567", "01/03/2024"]}, {"locale": "th"}, "2024-02-29T00:00:00"),
        ({"x": ["113/03/04"]}, {"locale": "zh_TW"}, "2024-03-04T00:00:00"),
        ({"x": ["2024/03/04"]}, {"locale": "zh_TW"}, "2024-03-04T00:00:00"),
        ({"Date Paid": ["2024-07-01"]}, {}, "2024-07-01T00:00:00"),
        ({"Email Received": ["2024-07-01 9:34P"]}, {}, "2024-07-01T21:34:00"),
        ({"date": ["2024-07-01"], "time": ["0.25", "23.10"]}, {}, "2024-07-01T00:25:00"),
        ({"date": ["2024-07-01"], "time": ["0.25", "0.75"]}, {}, "2024-07-01T06:00:00"),
        ({"date": ["2024-07-01"], "time": ["16.34.28 WIB"]}, {}, "2024-07-01T09:34:28"),
        ({"date": ["2024-07-01"], "hour": ["9"], "minute": ["5"]}, {}, "2024-07-01T09:05:00"),
        ({"date": ["2024-07-01"], "time": ["9:05"], "x": ["PM", "AM"]}, {}, "2024-07-01T21:05:00"),
        ({"date": ["2024-07-01 14:05"], "shift": ["AM"]}, {}, "2024-07-01T14:05:00"),
        ({"start": ["2024-07-01 12:00"], "start_tz": ["Asia/Tokyo"]}, {}, "2024-07-01T03:00:00"),
        ({"x": ["2024-07-01 12:00"], "tz": ["GMT Standard Time"]}, {}, "2024-07-01T11:00:00"),
        (
            {"x": ["2024-07-01 12:00"], "tz": ["330"]},
            {"time_column": "x+tz"},
            "2024-07-01T06:30:00",
        ),
        (
            {"a": ["01.07.24"], "b": ["14_05"]},
            {"time_column": "a+b", "time_format": "%d.%m.%y %H_%M"},
            "2024-07-01T14:05:00",
        ),
    ],
)
def test_every_part_of_a_time_counts(columns, options, time):
    assert measured(table(**columns), **options).times[0] == time


@pytest.mark.parametrize(
    ("columns", "options", "values"),
    [
        ({"amount": ["1,23,456.78", "(1234.50)"]}, {}, [123456.78, -1234.5]),
        ({"amount": ["12.50 DR", "3.00 CR"]}, {}, [-12.5, 3]),
        ({"amount": ["12,50-", "3,00"]}, {}, [-12.5, 3]),
        ({"amount": ["1.200", "3"]}, {"locale": "de"}, [1200, 3]),
        ({"value": ["0x10", "0xff"]}, {}, [16, 255]),
        ({"debit": ["5.5", ""], "credit": ["", "7.5"]}, {}, [5.5, 7.5]),
        ({"a": ["1", ""], "b": ["2", "4"]}, {"value_column": "a+b"}, [3, 4]),
        ({"Amount Paid": ["5", "7"]}, {}, [5, 7]),
        ({"unit price": ["5.25", "7.50"]}, {}, [5.25, 7.5]),
        ({"amount": ["$ -  ", "$(2.50)"]}, {}, [0, -2.5]),
        ({"amount": ["Rs. 1,200/-", "Rs. 3.50/-"]}, {}, [1200, 3.5]),
        ({"amount": ["R$ 2,50 D", "R$ 3,00 C"]}, {}, [-2.5, 3]),
        ({"x": ["2.50", "3.75"], "balance": ["9.10"], "lat": ["1.25"]}, {}, [2.5, 3.75]),
        ({"출금액": ["500", "0"], "입금액": ["0", "700"]}, {}, [500, 700]),
    ],
)
def test_every_part_of_an_amount_counts(columns, options, values):
    assert measured(table(**columns), **options).values[:2] == values


@pytest.mark.parametrize("cell", ["5K", "1.2 million", "12.50 or so", "3-4", "1.2.3"])
def test_an_amount_that_is_half_understood_is_not_read(cell):
    read = measured(table(amount=["1.50", "2.50", cell]))
    assert math.isnan(read.values[2])
    assert (
        f"10 records are kept without a value, for a cell that cannot be read, such as '{cell}'"
        in read.notes
    )


@pytest.mark.parametrize("cell", ["0000-00-00", "9999-12-31", "1900-01-01", "NULL", "soon"])
def test_a_missing_time_keeps_its_edge(cell):
    read = measured(table(date=["2024-03-14", "2024-03-15", cell]))
    assert (len(read.pairs), read.times.count("NaT")) == (30, 10)
    assert "10 record" in read.notes


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"date": ["14 février 2024"]}, "('14 février 2024') takes --time date with --locale fr"),
        ({"date": ["2024-03-14"], "time": ["7:44:31 μ.μ."]}, "date+time with --locale el"),
        ({"booked": ["2024-03-14"], "settled": ["2024-03-16"]}, "takes --time settled"),
        ({"amount": ["1.5"], "fee": ["0.25"]}, "'fee' ('0.25') takes --value fee"),
        ({"date": ["2024-07-01 12:00 CST"]}, "may be UTC+08:00 or"),
        ({"date": ["2024-07-01 12:00 IST"]}, "--timezone"),
        ({"date": ["2024-03-14"] * 9 + ["6201-01-01"]}, "3 records have an implausible time"),
        ({"date": ["24-03-14", "24-03-31"]}, "--time-format year-first"),
        ({"date": ["Mar 14 09:00:01"]}, "no year"),
        ({"date": ["240314", "240315"]}, "--time-format '%y%m%d'"),
        ({"date": ["14032024", "15032024"]}, "--time-format '%d%m%Y'"),
        ({"x": ["240314", "240331"]}, "takes --time x with --time-format '%y%m%d'"),
        ({"x": ["2024074", "2024075"]}, "takes --time x with --time-format '%Y%j'"),
        ({"x": ["14/03/2024 às 15:05"]}, "takes --time x with --locale pt"),
        ({"x": ["113/03/04"]}, "takes --time x with --locale zh_TW"),
        ({"x": ["Reviewed on March 4, 2024"]}, "takes --time x with a --time-format"),
        ({"x": ["14/03/2567"]}, "give --locale th"),
        ({"x": ["1403/01/15"]}, "30 records have an implausible time"),
        ({"ZDATE": ["731237668"]}, "takes --time ZDATE"),
        ({"x": ["2024-07-01 12:00"], "utc_offset": ["330"]}, "takes --time x+utc_offset"),
        ({"x": ["12.50 dinars"]}, "takes --value x"),
        ({"x": ["500", "1200", "70"], "currency": ["JPY"]}, "takes --value x"),
        ({"Umsatz": WHOLE_AMOUNTS}, "'Umsatz' ('500') takes --value Umsatz"),
        ({"user_paid": WHOLE_AMOUNTS}, "takes --value user_paid"),
        ({"kwt": WHOLE_AMOUNTS, "oplata": ["0.50", "2.50"]}, "takes --value kwt"),
        ({"denom": ["10", "500", "20", "50"]}, "takes --value denom"),
        ({"WRBTR": EVENLY_SPREAD}, "takes --value WRBTR"),
        ({"amount": ["1.50", "2.50"], "Dr/Cr": ["Dr"]}, "give --where 'Dr/Cr = Dr'"),
        ({"amount": ["1.50", "2.50"], "k": ["Dr", "DR", "Cr"]}, "give --where 'k = DR, Dr'"),
        ({"amount": ["2"] * 29 + ["-1"], "k": ["Debit", "Credit"] * 9 + ["Void"]}, "'k = Debit'"),
        ({"amount": ["1.50", "2.50"], "Dr/Cr": ["Dr", "Cr"]}, "give --where 'Dr/Cr = Dr'"),
        ({"Betrag": ["1,50", "2,50"], "S/H": ["S", "H"]}, "give --where 'S/H = S'"),
        ({"amount": ["1.50", "2.50"], "ccy": ["826", "978"]}, "several currencies"),
    ],
)
def test_what_is_passed_over_or_guessed_is_told(columns, words):
    assert words in measured(table(**columns)).notes


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"port": WHOLE_AMOUNTS}, {}),
        ({"branch": [str(5300 - 7 * n) for n in range(20)]}, {}),
        ({"sport": EVENLY_SPREAD, "vlan": EVENLY_SPREAD[::-1]}, {}),
        ({"duration": ["30", "75"], "direction": ["in", "out"]}, {}),
        ({"channel": ["1", "12", "3"]}, {}),
        ({"amount": ["1.50", "2.50"], "Umsatz": WHOLE_AMOUNTS}, {}),
        ({"amount": ["-1.50", "2.50"], "Dr/Cr": ["Dr", "Cr"]}, {}),
        ({"amount": ["1.50", "2.50"], "Dr/Cr": ["Dr", "Cr"]}, {"where": ["Dr/Cr = Dr"]}),
    ],
)
def test_codes_and_directions_that_change_nothing_get_no_notice(columns, options):
    notes = measured(table(**columns), **options).notes
    assert "--value" not in notes
    assert "no sign" not in notes


def test_a_time_of_day_is_told_from_a_calls_length_and_from_an_amount():
    dates, minutes = ["2024-03-14", "2024-03-15", "2024-03-16"], range(10, 40)
    lengths, clocks = [f"0:{n}:05" for n in minutes], [f"{n % 24}.{n}" for n in minutes]
    read = measured(table(x=dates, y=lengths, z=clocks))
    assert (read.times[0], read.values) == ("2024-03-14T00:00:00", [])
    assert "takes --time x+z" in read.notes


def test_a_date_that_belongs_to_an_end_is_not_the_records():
    opened = [f"2019-01-1{n}" for n in range(7)]
    read = measured(table(open_date=opened, seen=["2024-03-14", "2024-03-15"]))
    assert read.times[0] == "2024-03-14T00:00:00"


def test_what_was_understood_is_shown():
    text = table(date=["2024-07-01 12:00", "2024-07-03 08:00"], amount=["1.234,50 €", "-3,00 €"])
    understood = measured(text, timezone="Europe/Berlin").understood
    assert "from 2024-07-01 12:00:00 to 2024-07-03 08:00:00 Europe/Berlin" in understood
    assert "from -3 to 1,234.50, in '€'" in understood
    assert "from 'a0' to 'a3', time 2024-07-01 12:00:00" in understood


@pytest.mark.parametrize(
    ("options", "words"),
    [({"timezone": "Europe/Londn"}, "Europe/London"), ({"locale": "german"}, "Did you mean de")],
)
def test_an_unknown_zone_or_locale_gets_near_matches(options, words):
    with pytest.raises(InputError, match=words):
        measured(table(), **options)


@pytest.mark.parametrize("currencies", [["EUR"], ["EUR", "JPY"]])
def test_only_amounts_in_one_currency_are_added_up(write, currencies):
    run = analysis.scan(write(table(amount=["1.50", "2.50"], currency=currencies)))
    assert run.kept_records.values_add_up == (len(currencies) == 1)
    assert ("several currencies" in report_html(run).decode()) == (len(currencies) > 1)


def test_times_are_stored_in_utc_and_shown_in_the_runs_zone(write):
    run = analysis.scan(write(table(date=["2024-07-01 23:30"])), timezone="America/New_York")
    assert str(run.records().time[0]) == "2024-07-02 03:30:00+00:00"
    shown = run.kept_records.frame_to_show(next(run.kept_records.blocks()))
    assert str(shown["time (America/New_York)"][0]) == "2024-07-01 23:30:00"
