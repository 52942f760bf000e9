"""What each page says. What needs clicks on charts, uploads or a server is in ``tests/browser``."""

import shutil

import pytest

import analysis
from analysis.findings.kinds import GROUP, RING
from tests.support import FIXTURES, ROOT, address_of, drawn, furlscope, text_of

pytestmark = pytest.mark.usefixtures("runs")


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("overview", "no run to show"),
        ("cases", "no run to show"),
        ("leads", "no run to show"),
        ("runs", "no saved runs"),
        ("live", "Replay"),
        ("accuracy", "Compare"),
    ],
)
def test_with_no_runs(page, words):
    assert words in text_of(drawn(page))


BLIND = "This graph has no triangles, so no red node, green node or group can be seen"
CLIQUE = "A near-clique of 14 nodes with 100% of their pairs linked"
# What the Cases page says of each run.
FINDINGS_TOLD = {
    "edge": BLIND,
    "run-v1": CLIQUE,
    "run-v1-spark": CLIQUE,
    "run-v1-unconfirmed": "Unconfirmed: about 25 neighbours",
    "run-v3": "70 neighbours, none linked to another",
}


@pytest.mark.parametrize("run", FINDINGS_TOLD)
@pytest.mark.parametrize("page", ["overview", "egonet", "cases"])
def test_with_every_kind_of_run(page, run, runs):
    if run == "edge":
        analysis.scan([("a", "b")], runs / run)
    else:
        shutil.copytree(FIXTURES / run, runs / run)
    words = {
        "overview": "What was read",
        "egonet": "Sizes of the separate groups",
        "cases": FINDINGS_TOLD[run],
    }
    app = drawn(page, run=run)
    assert words[page] in text_of(app)
    assert not app.error


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        pytest.param(GROUP, "A core of 7 nodes with 100% of their pairs linked", id="group"),
        pytest.param(RING, "8 members share 6 items that no one else uses", id="ring"),
    ],
)
def test_a_finding_of_an_earlier_releases_run(kind, words, runs):
    run = analysis.Run(shutil.copytree(FIXTURES / "run-v3", runs / "old"))
    assert words in text_of(drawn("cases", run="old", **address_of(run, kind)))


def test_deleting_a_run(runs):
    for name in ("run-v1", "run-v1-spark"):
        shutil.copytree(FIXTURES / name, runs / name)
    app = drawn("runs").button(key="delete run-v1").click().run()
    assert [path.name for path in runs.iterdir()] == ["run-v1-spark"]
    assert "1 saved" in text_of(app)


def test_deleting_warns_of_decisions_that_no_other_run_has(runs):
    first = analysis.scan([("a", "b")], runs / "first")
    first.judge("benign", nodes="a")
    analysis.scan([("a", "b")], runs / "second", previous=first)
    assert not drawn("runs").warning
    first.judge("benign", nodes="b")
    (warning,) = drawn("runs").warning
    assert "no other run" in warning.value


@pytest.mark.parametrize("run", ["../data", "/etc", "..", "web/../web", ".jobs"])
def test_a_run_id_stays_inside_the_runs_folder(run, runs):
    for path in (runs / "web", runs / ".jobs", runs.parent / "data"):
        shutil.copytree(FIXTURES / "run-v1", path)
    assert "There is no run" in drawn("overview", run=run).error[0].value


@pytest.mark.parametrize("page", ["overview", "live"])
def test_a_case_that_a_watch_has_dropped_gives_way_to_the_first(page, runs):
    furlscope("watch", ROOT / "data/web.csv", "-o", runs / "watched", "--until-idle", 0.3)
    app = drawn(page, run="watched", case="999")
    assert not app.error
    assert "Open case" in str([link.proto.label for link in app.get("page_link")])
