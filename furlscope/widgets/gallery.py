"""The strongest red and green nodes' spyplots, side by side."""

import html
from itertools import islice

import streamlit as st

from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN, RED
from furlscope.figures.spyplot import spyplot_image
from furlscope.figures.style import fitted, look_of
from furlscope.widgets.view import NODE_PAGE, View

_GALLERY_FLAGS_PER_KIND = 3
_NAME_PIXELS = 480  # three lines


def gallery(view: View) -> None:
    """Draw the top red and green spyplots side by side, with at most one from each group."""
    shown: list[Finding] = []
    for kind in (RED, GREEN):
        flags = view.catalogue.distinct_flags(kind)
        drawable = (flag for flag in flags if view.run.graph.has_egonet(flag.ids[0]))
        shown += islice(drawable, _GALLERY_FLAGS_PER_KIND)
    if not shown:
        return
    st.subheader("The strongest, side by side", anchor=False)
    st.caption(
        "A mark is an edge between two neighbours; the first row and column are the node itself. "
        "Tightly knit neighbours fill the square, and a near-star leaves it empty."
    )
    for column, flag in zip(st.columns(2 * _GALLERY_FLAGS_PER_KIND), shown, strict=False):
        look = look_of(view.kind_of(flag.name))
        matrix = view.node_spyplot(flag.name, named=False)
        column.html(
            f'<img src="{spyplot_image(matrix)}" alt="Spyplot" '
            'style="width: 100%; border: 1px solid #80808055">'
            '<div style="overflow-wrap: anywhere"><span style="color:'
            f' {look.colour}">{look.glyph}</span> '
            f"<b>{html.escape(fitted(view.titles([flag.name])[0], _NAME_PIXELS, 14))}</b><br>"
            f"<small>{look.label}<br>{flag.figures['degree']:,}"
            " neighbours"
            f"{', binned' if matrix.binning else ''}</small></div>"
        )
        column.page_link(
            NODE_PAGE,
            label="Open",
            icon=":material/hub:",
            query_params=view.link(node=flag.name),
        )
