"""Each figure on a page says what it counts, in the run's own names, zone and resolution."""

import csv
import io
import re
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.findings.kinds import GROUP
from analysis.store.exports import records_csv
from analysis.store.graphml import case_graphml
from furl.graph.rows import DAY
from furlscope.earlier_columns import own_headings
from furlscope.figures.activity import activity_figure
from furlscope.figures.windows import Bars
from furlscope.report.run_report import report_html
from furlscope.widgets.downloads import file_stem
from tests.furlscope.tab import sent_to, tables
from tests.support import ROOT, address_of, drawn, planted, text_of

CORE, (STAR,) = planted("payments")["core"], planted("payments")["stars"]


@pytest.fixture
def payments():
    return pd.read_csv(ROOT / "data/payments.csv")


def test_every_headlines_count_is_on_its_page_whatever_the_evidence(payments, runs):
    loops = payments[payments.payer.isin([*CORE, STAR])].assign(payee=lambda rows: rows.payer)
    run = analysis.scan(pd.concat([payments, loops]), runs / "run", window="auto")
    for case in run.cases():
        count = re.search(r": (\d+ records)", case["headline"])[1]
        for evidence in range(1, min(len(case["findings"]), 2) + 1):
            app = drawn("cases", run="run", case=str(case["id"]), evidence=str(evidence))
            assert f"The headline counts the {count} " in text_of(app)
    flows = drawn("cases", run="run", **address_of(run, GROUP)).dataframe[0].value
    counts = flows.set_index("Who to whom").Records
    assert counts["From a node to itself"] == loops.payer.isin(CORE).sum()
    assert (
        counts["Within the core"] == (payments.payer.isin(CORE) & payments.payee.isin(CORE)).sum()
    )


def test_totals_say_how_many_values_are_unknown(payments, runs):
    within = payments[payments.payer.isin(CORE) & payments.payee.isin(CORE)]
    of_star = payments[(payments.payer == STAR) | (payments.payee == STAR)]
    payments.loc[[*within.index[:3], *of_star.index], "amount"] = np.nan
    run = analysis.scan(payments, runs / "run")
    for node, words in (
        (STAR, "unknown value"),
        (CORE[0], f"{within.amount.iloc[3:].sum():,.2f} (3 unknown)"),
    ):
        (case,) = (case for case in run.case_list.cases() if node in case.nodes)
        assert words in case.headline
        assert words in case.lead.reason
        assert words in report_html(run).decode()
        app = drawn("cases", run="run", case=str(case.number))
        assert app.dataframe[0].value.Total[0] == words
    (case,) = (case for case in run.case_list.cases() if STAR in case.nodes)
    graph = nx.parse_graphml(case_graphml(run, case))
    assert {value for *_, value in graph.out_edges(STAR, "value")} == {None}
    assert "unknown value, in 1 record" in text_of(drawn("cases", run="run", node=STAR))


def test_skipped_rows_are_said_first(runs, write):
    run = analysis.scan(write("a,b\n" * 81 + "a,\n" * 19), runs / "run", skip_bad_rows=True)
    words = "Skipped 19 bad rows (19%). Every figure is of 81 other records alone."
    app = drawn("overview", run="run")
    assert app.warning[0].value == words
    assert "Counts are exact" not in text_of(app)
    assert words in report_html(run).decode().partition("<h2>")[0]


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "Asia/Tokyo", "Europe/London"])
def test_windows_of_whole_dates_are_headed_by_the_date_that_they_hold(zone, payments, runs):
    payments = payments[payments.time > "2025-04"].assign(time=lambda rows: rows.time.str[:10])
    run = analysis.scan(payments, runs / "run", window="auto", timezone=zone)
    by_length = Bars.by_length(run.timeline, zone)
    assert min(by_length) == DAY
    bars = by_length[DAY]
    titles = map(bars.title, bars.starts.tolist())
    expected = ("1 day from " + payments.time).value_counts().to_dict()
    assert dict(zip(titles, bars.records.tolist(), strict=True)) == expected


def test_a_windows_heading_is_in_the_runs_zone(payments, runs):
    analysis.scan(payments, runs / "run", window="1d", timezone="Asia/Tokyo")
    app = drawn("timeline", run="run", window="1748649600")
    assert "1 day from 2025-05-31 09:00 JST" in text_of(app)


@pytest.mark.parametrize("times", ["D", "25min"], ids=["dates", "times of day"])
def test_daily_bars_are_the_zones_days_across_a_change_of_its_clocks(times):
    zone = "America/New_York"
    local = pd.date_range("2025-03-01", "2025-03-31", freq=times, tz=zone, unit="us")
    (bars,) = activity_figure({"Sent": (local.asi8, "red")}, "", 200, zone).data
    expected = local.strftime("1 day from %Y-%m-%d").value_counts().to_dict()
    assert dict(zip(bars.hovertext, bars.y.tolist(), strict=True)) == expected


def test_a_label_comes_first_and_whole(payments, runs, write):
    addresses = {name: f"0x{name * 5}" for name in {*payments.payer, *payments.payee}}
    payments = payments.assign(
        payer=payments.payer.map(addresses), payee=payments.payee.map(addresses)
    )
    labels = {addresses[name]: f"Binance <hot> wallet {name[4:]}" for name in CORE}
    table = write("id,name\n" + "".join(f"{name},{label}\n" for name, label in labels.items()))
    run = analysis.scan(payments, runs / "run", labels=table)
    (case,) = (case for case in run.cases() if addresses[CORE[0]] in case["nodes"])
    name = case["nodes"][0]
    assert case["headline"].startswith(labels[name])
    app = drawn("cases", run="run", case=str(case["id"]))
    title = f"{labels[name]} · {name}"
    assert title in set(tables(app)[0].Name)
    assert title in set(app.dataframe[1].value.payer)
    assert title.replace("<", "&lt;").replace(">", "&gt;") in report_html(run).decode()
    assert labels[name] in [node["text"] for node in sent_to(app, "network")[0]["nodes"]]


def test_downloaded_records_have_the_files_headings_and_the_runs_zone(write):
    source = write("When,From,To,USD,source\n2024-07-01 23:30,a,b,5,x\n2024-12-01 08:00,b,c,7,y\n")
    columns = {"source_column": "From", "target_column": "To", "value_column": "USD"}
    run = analysis.scan(source, timezone="America/New_York", **columns)
    kept = run.kept_records
    file = records_csv(kept.frame(kept.touching(None), own_headings(run.summary)), kept.zone)
    assert list(csv.reader(io.StringIO(file.decode()))) == [
        ["From", "To", "When", "USD", "source"],
        ["a", "b", "2024-07-01T23:30:00-04:00", "5.0", "x"],
        ["b", "c", "2024-12-01T08:00:00-05:00", "7.0", "y"],
    ]
    assert list(run.records()) == ["source", "target", "time", "value", "source_"]


@pytest.mark.parametrize(
    ("subject", "stem"),
    [
        ("Binance 14 · 0x28c6", "run-Binance-14-0x28c6"),
        ('../a\\b:"c"\r\n\u202e.exe', "run-a-b-c-exe"),
        ("???", "run"),
        pytest.param("語" * 300, "run-" + "語" * 52, id="long"),
    ],
)
def test_a_downloads_name_is_safe(subject, stem):
    assert file_stem(SimpleNamespace(id="run"), subject) == stem
