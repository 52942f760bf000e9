"""A detector is one file and one line: from there it reaches scans, watches, pages and exports."""

import csv
import io
import json

import networkx as nx
import pytest

import analysis
from analysis.findings.kinds import EPISODE, Picture
from analysis.pipeline import DETECTORS
from analysis.store.exports import case_nodes_csv, flags_csv
from analysis.store.graphml import case_graphml
from furl import InputError
from furlscope.report.run_report import report_html
from tests.analysis.toy_detector import small_payers
from tests.analysis.watch.streams import watch_until_idle
from tests.furlscope.tab import press
from tests.support import ROOT, drawn, furlscope, text_of

PAYMENTS = ROOT / "data/payments.csv"


@pytest.fixture(params=Picture, ids=lambda picture: picture.name)
def toy(request):
    DETECTORS.append(small_payers(request.param))  # the one line
    yield DETECTORS[-1].kinds[0]
    DETECTORS[:] = [detector for detector in DETECTORS if detector.name != "toys"]


@pytest.mark.parametrize("command", ["scan", "watch"])
def test_a_new_detector_is_found_stored_drawn_and_exported(toy, command, runs):
    if command == "scan":
        analysis.scan(PAYMENTS, runs / "run")
    else:
        alerts = watch_until_idle(PAYMENTS, runs / "run").alerts
        assert ("toy", "They paid least.") in [(one["kind"], one["reason"]) for one in alerts]
        assert "They paid least." in text_of(drawn("live", run="run"))
        assert not watch_until_idle(PAYMENTS, runs / "run").alerts
    run = analysis.Run(runs / "run")
    ((finding, case),) = run.case_list.of_kind(toy)
    assert "1 toy" in run.detection.in_words(1)
    if toy.is_flag:
        rows = csv.DictReader(io.StringIO((run.path / "flags.csv").read_text()))
        assert [row["node"] for row in rows if row["kind"] == "toy"] == finding.nodes
        assert run.flags().query("kind == 'toy'").node.tolist() == finding.nodes
        assert "They paid least." in text_of(drawn("egonet", run="run", node=finding.name))
    else:
        (entry,) = json.loads((run.path / "toys.json").read_text())
        assert (entry["nodes"], entry["reason"]) == (finding.nodes, "They paid least.")

    assert toy.meaning in text_of(drawn("overview", run="run", kind="toy"))
    app = drawn("cases", run="run", case=str(case.number))
    assert "They paid least." in text_of(app)
    assert app.get("plotly_chart")
    press(app, "Suspicious")
    assert "They paid least.,suspicious" in flags_csv(run, with_verdicts=True).decode()
    assert finding.nodes[0] in case_nodes_csv(run).decode()
    assert "They paid least." in report_html(run).decode()
    assert set(nx.parse_graphml(case_graphml(run, case))) >= set(finding.nodes)


@pytest.mark.parametrize("limits", [{}, {"buffer": 500}], ids=["every edge", "a sample"])
def test_past_its_journal_a_watch_keeps_what_it_found_of_a_new_kind(toy, limits, runs):
    result = watch_until_idle(PAYMENTS, runs / "run", cap="60kB", **limits)
    assert result.run.summary.evidence == ("sample" if limits else "all")
    assert ("toy", "recent") in [(alert["kind"], alert["evidence"]) for alert in result.alerts]
    kept = [finding for finding in result.run.findings() if finding.shape == "toy"]
    assert {(finding.kind, finding.basis) for finding in kept} == {
        (EPISODE if toy.is_flag else toy, "journal")
    }
    assert "They paid least." in text_of(drawn("cases", run="run"))
    assert "They paid least." in report_html(result.run).decode()


def test_a_run_names_a_kind_whose_detector_is_gone(toy, tmp_path):
    analysis.scan(PAYMENTS, tmp_path / "run")
    DETECTORS.pop()
    with pytest.raises(InputError, match="a kind that this furlscope lacks: 'toy'"):
        analysis.Run(tmp_path / "run").cases()


def test_a_kinds_file_does_not_outlive_its_run(toy, tmp_path):
    analysis.scan(PAYMENTS, tmp_path / "run")
    run = analysis.scan([("a", "b")], tmp_path / "run", overwrite=True)
    assert not (run.path / "toys.json").exists()
    assert run.summary.not_run["toys"] == "the records have no values"


@pytest.mark.parametrize(
    ("options", "not_run"),
    [
        pytest.param(
            [],
            "episodes in windows, as --window is not given; rings, as the graph is not"
            " two-sided and --rings is not given; ",
            id="defaults",
        ),
        pytest.param(
            ["--window", "auto", "--no-rings"],
            "rings, as --no-rings is given; ",
            id="no rings",
        ),
        pytest.param(["--window", "auto", "--rings"], "", id="everything"),
    ],
)
def test_a_run_lists_the_detectors_that_could_not_run(options, not_run, tmp_path):
    told = furlscope("scan", PAYMENTS, "-o", tmp_path / "run", *options).stderr.splitlines()
    no_ratings = "distrusted nodes, as no value is negative."
    assert f"Not sought: {not_run}{no_ratings}" in told
