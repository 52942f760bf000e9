"""A spyplot's names and colours."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

from analysis import pipeline
from analysis.findings.kinds import GROUP
from furl.graph.rows import Rows
from furlscope.figures.spyplot import Spyplot, directed_spyplot, finding_spyplot, spyplot_figure
from furlscope.figures.style import NEGATIVE, OTHER_NODES, RECEIVED, ROLE_LOOKS, SENT, look_of, tint


def matrix_of(names, main=2):
    size = len(names)
    return Spyplot(
        density=1 - np.eye(size),
        labels=[html.escape(name) for name in names],
        step=1,
        blocks=[(0, main, "Core"), (main, size, "Periphery")],
        kind="episode",
        ids=np.arange(size),
        cells=np.arange(size),
        main_cells=main,
    )


def colour_at(matrix, row, column):
    (heatmap,) = spyplot_figure(matrix, 300).data
    return dict(heatmap.colorscale)[heatmap.z[row, column] / heatmap.zmax]


@pytest.mark.parametrize(
    ("height", "size", "fits"),
    [(260, 4, True), (260, 16, True), (260, 30, False), (440, 30, True), (440, 56, False)],
)
@pytest.mark.parametrize("prefix", ["", "a long name, of some forty letters "])
def test_names_are_on_both_axes_where_they_fit(height, size, fits, prefix):
    names = [f"{prefix}<i>{number}" for number in range(size)]
    layout = spyplot_figure(matrix_of(names), height).layout
    for axis in (layout.xaxis, layout.yaxis):
        shown = [html.unescape(re.sub("<[^>]*>", "", text)) for text in axis.ticktext]
        assert [text.rsplit("<i>")[-1] for text in shown] == (
            list(map(str, range(size))) if fits else []
        )
        assert all("<i>" in text and len(text) < 30 for text in shown)
    assert {note.text for note in layout.annotations} == {"Core", "Periphery"}


def test_each_colour_keeps_its_meaning_when_direction_is_shown():
    matrix = matrix_of(list("abcd"))
    assert colour_at(matrix, 0, 2) == colour_at(matrix, 2, 0) == tint(OTHER_NODES, 1)
    expected = {
        (0, 1): look_of("episode").colour,
        (0, 2): SENT,
        (2, 0): RECEIVED,
        (2, 3): OTHER_NODES,
        (3, 1): NEGATIVE,
    }
    rows = Rows(np.arange(5), np.array(list(expected)), value=np.array([1.0, 1, 1, 1, -1]))
    directed = directed_spyplot(matrix, rows)
    for cell, colour in expected.items():
        assert colour_at(directed, *cell) == tint(colour, 1)
    assert colour_at(directed, 1, 0).endswith(", 0)")


def test_no_finding_has_a_colour_with_another_meaning():
    names = {*pipeline.kinds(), *ROLE_LOOKS} - {"periphery", "accuser"}
    kinds = {look_of(name).colour for name in names}
    assert not kinds & {NEGATIVE, SENT, RECEIVED, OTHER_NODES}


def test_partners_are_not_counted_as_a_periphery(web_run):
    group = web_run.findings(kind=GROUP)[0]
    few = replace(group, nodes=group.nodes[:2], others=group.nodes[2:4], ids=group.ids[:4])
    assert finding_spyplot(web_run, group).blocks[1][2] == f"Periphery ({len(group.others)})"
    assert (
        finding_spyplot(web_run, few).blocks[1][2] == f"Others ({2 + len(web_run.partners(few))})"
    )
