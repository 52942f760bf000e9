import html

import pytest

import analysis
from analysis.findings.kinds import EPISODE
from tests.furlscope.tab import tables
from tests.support import ROOT, address_of, drawn, planted, text_of


@pytest.fixture
def run(runs):
    return analysis.scan(ROOT / "data/payments.csv", runs / "pay", window="auto")


def test_every_episode_is_drawn(run):
    assert set(planted("payments")["episode"]) in [
        set(episode["nodes"]) for episode in run.episodes()
    ]
    for episode in run.episodes():
        app = drawn("cases", run="pay", **address_of(run, EPISODE, episode["id"]))
        assert not app.error
        reasons = [html.unescape(element.proto.body) for element in app.get("html")]
        assert any(episode["reason"] in reason for reason in reasons)
        assert len(app.get("plotly_chart")) == 2  # its spyplot, and its records over time
        (periods,) = (group for group in app.get("button_group") if group.label == "Period")
        assert periods.options == ["Before", "During", "After"]


def test_each_episode_is_listed_with_its_case_and_that_cases_verdict(run):
    run.judge("benign", case=2)
    expected = {
        finding["id"]: [case["id"], "benign" if case["id"] == 2 else ""]
        for case in run.cases()
        for finding in case["findings"]
        if finding["kind"] == "episode"
    }
    table = tables(drawn("timeline", run="pay"))[0]
    assert {
        int(row.Finding.split()[1]): [row.Case, row.Verdict] for row in table.itertuples()
    } == expected
    assert "benign" in set(table.Verdict)


def test_a_window_has_an_address(run):
    day = analysis.scan(ROOT / "data/payments.csv", since="2025-05-31", until="2025-06-01")
    app = drawn("timeline", run="pay", length="86400", window="1748649600")
    assert day.summary.headline() in text_of(app)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ({"length": "5"}, "no windows of length 5"),
        ({"window": "nan"}, "no number of seconds"),
        ({"window": "0"}, "This window has 0 records"),
    ],
)
def test_addresses_out_of_reach(run, address, message):
    assert message in drawn("timeline", run="pay", **address).error[0].value


def test_runs_without_windows_or_records(runs):
    analysis.scan(ROOT / "data/payments.csv", runs / "plain")
    assert "no windows of time" in drawn("timeline", run="plain").info[0].value
    bare = analysis.scan(ROOT / "data/payments.csv", runs / "bare", window="7d", keep_records=0)
    assert "has no records" in text_of(drawn("cases", run="bare", **address_of(bare, EPISODE)))
