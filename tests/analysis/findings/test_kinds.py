"""A kind is one entry in the table: from there it reaches the files, the pages and the exports."""

import json

import networkx as nx
import pytest

import analysis
from analysis import scanning
from analysis.findings.finding import Finding
from analysis.findings.kinds import KINDS, Kind, Look
from analysis.store.exports import flags_csv
from analysis.store.graphml import case_graphml
from furlscope.figures.style import LOOKS
from furlscope.report import report_html
from tests.support import ROOT, drawn, text_of

TOY = Kind(name="toy", look=Look("#123456", "x", "✕", "Toy"), meaning="The first six nodes.")


@pytest.fixture
def run(runs, monkeypatch):
    def add_toy(scan, detection, timeline):
        toy = Finding(
            kind=TOY,
            nodes=scan.graph.names[:6].to_pylist(),
            ids=list(range(6)),
            score=99.0,
            description="They came first.",
        )
        return detection.adding(TOY, [toy])

    monkeypatch.setitem(KINDS, TOY.name, TOY)
    monkeypatch.setitem(LOOKS, TOY.name, TOY.look)
    monkeypatch.setattr(scanning, "_add_episodes", add_toy)
    return analysis.scan(ROOT / "data/payments.csv", runs / "run")


def test_a_new_kind_is_stored_reviewed_and_exported(run):
    toy = analysis.Run(run.path).findings()[0]
    assert json.loads((run.path / "toys.json").read_text()) == [
        {
            "id": 1,
            "nodes": toy.nodes,
            "others": [],
            "score": 99.0,
            "reason": "They came first.",
            "accusers": [],
        }
    ]
    assert run.detection.in_words(1).endswith("and 1 toy.")
    assert "They came first." in text_of(drawn("overview", run="run", kind="toy"))
    app = drawn("cases", run="run", toy="1")
    assert "Toy 1: They came first." in text_of(app)
    assert f"1 of {len(run.cases())} in the queue" in text_of(app)
    next(button for button in app.button if button.label == "Suspicious").click().run()
    assert flags_csv(run, with_verdicts=True).decode().endswith("suspicious,,Toy 1,,\n")
    assert "They came first." in report_html(run).decode()
    assert set(nx.parse_graphml(case_graphml(run, run.case_list.case(1)))) == set(toy.nodes)


def test_a_kinds_file_does_not_outlive_its_run(run, monkeypatch):
    monkeypatch.setattr(scanning, "_add_episodes", lambda scan, detection, timeline: detection)
    analysis.scan([("a", "b")], run.path, overwrite=True)
    assert not (run.path / "toys.json").exists()
