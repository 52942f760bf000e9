"""The scatter's markers: that each can be pointed at, and has the right look."""

from collections import Counter

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import analysis
from analysis.findings.kinds import RED
from furlscope.figures.scatter import finding_points, scatter_figure


@pytest.fixture
def college(shared, tmp_path):
    return analysis.scan(shared / "graphs/CollegeMsg.txt.gz", tmp_path / "run")


def pixels(figure, traces):
    spans = np.ptp([figure.layout.xaxis.range, figure.layout.yaxis.range], axis=1)
    places = np.concatenate([np.column_stack([trace.x, trace.y]) for trace in traces])
    return np.log10(places) * (420, 170) / spans


def test_nothing_takes_the_pointer_from_a_marker(college):
    figure = scatter_figure(college, "calibrated", 1, finding_points(college, 1, "calibrated"))
    markers = [trace for trace in figure.data if trace.text]
    responding, silent = figure.select_traces({"name": "Nodes"})
    assert pdist(pixels(figure, markers)).min() >= 6.5
    assert cdist(pixels(figure, markers), pixels(figure, [responding])).min() >= 9
    assert silent.hoverinfo == "skip"
    assert len(responding.x) + len(silent.x) == len(college.graph.scatter_points("calibrated"))
    for trace in markers:
        names = college.graph.names([row[0] for row in trace.customdata])
        assert [f"<b>{name}</b>" for name in names] == list(trace.text)


def test_every_flag_and_member_has_a_marker_or_is_counted_in_one(college):
    points = finding_points(college, 1, "calibrated")
    (group,) = college.groups()
    marked = {*college.flags().node, *group["core"], *group["periphery"]}
    assert sum(point.more + 1 for point in points) == len(marked) > len(points)
    assert Counter(point.kind for point in points)["red"] == len(college.findings(kind=RED)) == 3
    assert "more here" in scatter_figure(college, "calibrated", 1, points).to_json()


def test_accusers_are_not_drawn_as_core(shared, tmp_path):
    run = analysis.scan(shared / "graphs/soc-sign-bitcoinotc.csv", tmp_path / "run")
    cases, points = run.case_list.cases(), finding_points(run, 1, "calibrated")
    cores, accusers = ({p.name for p in points if p.kind == kind} for kind in ("core", "accuser"))
    assert cores <= {name for case in cases for name in case.nodes}
    assert accusers
    assert accusers <= {name for case in cases for name in case.accusers}


def test_a_run_with_no_markers_is_drawn(tmp_path):
    run = analysis.scan([(1, 2)], tmp_path / "run")
    figure = scatter_figure(run, "calibrated", 1, finding_points(run, 1, "calibrated"))
    assert [trace.name for trace in figure.data] == ["Nodes"]
