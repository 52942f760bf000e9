"""The same times and amounts, written in many locales, zones and spellings by Babel.

With the right options each comes back exactly. With none, it comes back right or is told of.
"""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from babel import Locale, dates, numbers

from tests.analysis.reading.exports import as_csv
from tests.support import measured

LOCALES = """
    en_US en_GB en_IN en_AU en_CA de_DE de_CH fr_FR fr_CA es_ES es_MX pt_BR it_IT nl_NL sv_SE nb_NO
    da_DK fi_FI pl_PL cs_CZ hu_HU ro_RO ru_RU uk_UA tr_TR el_GR ja_JP ko_KR zh_CN zh_TW id_ID vi_VN
    he_IL hi_IN
""".split()
ZONES = """
    UTC Europe/London Europe/Berlin Europe/Moscow America/New_York America/Chicago America/Sao_Paulo
    Asia/Kolkata Asia/Shanghai Asia/Kathmandu Australia/Sydney
""".split()
ROWS = 40


def drawn_times(draw, zone):
    """Times in the afternoon or the morning, so that no change of the clocks repeats one."""
    start = datetime(draw.randrange(2015, 2026), 1, 1, tzinfo=ZoneInfo(zone))
    days = draw.choice([9, 360])  # nine days leave the order of day and month open
    return sorted(
        start + timedelta(days=draw.randrange(days), seconds=draw.randrange(5 * 3600, 86_400))
        for _ in range(ROWS)
    )


def time_columns(draw, times, locale):
    width = draw.choice(["short", "medium", "long", "full"])
    days = [dates.format_date(time, width, locale) for time in times]
    clocks = [dates.format_time(time.time(), "medium", locale=locale) for time in times]
    zones = [time.strftime(spelling) for spelling in [draw.choice(["%z", "%Z"])] for time in times]
    zones = [zone + "00" if zone[0] in "+-" and len(zone) == 3 else zone for zone in zones]
    both = [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)]
    return draw.choice(
        [
            {"date": both},
            {"date": [f"{cell} {zone}" for cell, zone in zip(both, zones, strict=True)]},
            {"date": days, "time": clocks},
            {"date": days, "time": clocks, "time zone": zones},
        ]
    )


def amount_cells(draw, amounts, locale):
    (currency, *_) = numbers.get_territory_currencies(Locale.parse(locale).territory)

    def plain(amount):
        return numbers.format_decimal(amount, "#,##0.00", locale)

    def money(kind):
        return lambda amount: numbers.format_currency(
            amount, currency, locale=locale, currency_digits=False, format_type=kind
        )

    spelling = draw.choice(
        [
            lambda amount: numbers.format_decimal(amount, locale=locale),
            money("standard"),
            money("accounting"),
            lambda amount: f"{plain(abs(amount))} {'DR' if amount < 0 else 'CR'}",
            lambda amount: plain(abs(amount)) + "-" * (amount < 0),
            lambda amount: f"{currency} {plain(amount)}",
        ]
    )
    return list(map(spelling, amounts))


def export(locale, seed):
    draw = random.Random(f"{locale} {seed}")
    zone = draw.choice(ZONES)
    times = drawn_times(draw, zone)
    amounts = [Decimal(draw.randrange(-(10**6), 10**8)) / 100 for _ in times]
    columns = {
        "payer": [f"a{draw.randrange(15)}" for _ in times],
        "payee": [f"a{draw.randrange(15)}" for _ in times],
        **time_columns(draw, times, locale),
        "amount": amount_cells(draw, amounts, locale),
    }
    in_utc = [f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}" for time in times]
    on_the_wall = [f"{time:%Y-%m-%dT%H:%M:%S}" for time in times]
    return as_csv(columns), zone, in_utc, on_the_wall, list(map(float, amounts))


@pytest.mark.parametrize("locale", LOCALES)
def test_with_its_locale_and_zone_an_export_is_read_exactly(locale):
    for seed in range(8):
        text, zone, in_utc, _, amounts = export(locale, seed)
        read = measured(text, locale=locale, timezone=zone)
        assert (read.times, read.values) == (in_utc, amounts), (text[:200], read.notes)


@pytest.mark.parametrize("locale", LOCALES)
def test_with_no_options_it_is_read_right_or_the_option_is_named(locale):
    for seed in range(8):
        text, _, in_utc, on_the_wall, amounts = export(locale, seed)
        read = measured(text)
        assert len(read.pairs) == ROWS
        if read.times == on_the_wall != in_utc:
            assert "taken to be in UTC" in read.understood, text[:200]
        elif read.times != in_utc:
            options = "--locale", "--time-format", "--timezone"
            assert any(option in read.notes for option in options), (text[:200], read.notes)
        if read.values != amounts:
            assert not read.values, text[:200]
            assert "for the value" in read.notes or "value was not" in read.notes, read.notes
