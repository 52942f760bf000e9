import pytest

import analysis
from tests.support import ROOT, drawn, planted, text_of


@pytest.fixture
def run(runs):
    return analysis.scan(ROOT / "data/payments.csv", runs / "pay", window="auto")


def test_every_episode_is_drawn(run):
    assert set(planted("payments")["episode"]) in [
        set(episode["nodes"]) for episode in run.episodes()
    ]
    for episode in run.episodes():
        app = drawn("timeline", run="pay", episode=episode["id"])
        assert app.text[0].value == episode["reason"]
        assert len(app.get("plotly_chart")) == 4


def test_a_window_has_an_address(run):
    day = analysis.scan(ROOT / "data/payments.csv", since="2025-05-31", until="2025-06-01")
    app = drawn("timeline", run="pay", length="86400", window="1748649600")
    assert day.summary.headline() in text_of(app)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ({"episode": "99"}, "no episode 99"),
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
    analysis.scan(ROOT / "data/payments.csv", runs / "bare", window="7d", keep_records=0)
    assert "has no records" in text_of(drawn("timeline", run="bare"))
