"""A run's news, at the head of Overview."""

import numpy as np
import streamlit as st

from analysis.news.news import Item, News
from furl.wording import counted
from furlscope.widgets.linking import table
from furlscope.widgets.record_panels import records_table
from furlscope.widgets.text import escape_markdown
from furlscope.widgets.view import CASES_PAGE, View

_MAX_ITEMS = 500
_MAX_NODES_WITH_RECORDS = 200


def news_panel(view: View, news: News) -> None:
    """Draw how the source has changed, and under that each item, as a link."""
    if news.is_alarming:
        st.warning(escape_markdown(news.first_line), icon=":material/warning:")
    if news.earlier:
        _items(view, news.earlier, "The last news")
    elif news.items:
        _items(view, news, "News")
    elif not news.is_alarming:
        st.caption(escape_markdown(f"{news.first_line} {news.remark}"))


def _items(view: View, news: News, title: str) -> None:
    label = "" if news.is_alarming else escape_markdown(news.first_line)
    with st.expander(f"**{title}.** {label}", expanded=True, icon=":material/campaign:"):
        counts = (f"{heading}: {len(items):,}." for heading, items in news.sections().items())
        st.caption(" ".join([news.remark, *counts]))
        rows = [(heading, item) for heading, items in news.sections().items() for item in items]
        shown = rows[:_MAX_ITEMS]
        columns = {
            "What happened": [news.sentence(item) for _, item in shown],
            "Why it is news": [heading for heading, _ in shown],
        }
        table(columns, "news", [_href(view, item) for _, item in shown], 320)
        if len(rows) > len(shown):
            st.caption(f"And {counted(len(rows) - len(shown), 'more item')}.")
        _new_records(view, news)


def _href(view: View, item: Item) -> str:
    if item.node:
        return view.node_hrefs([item.node])[0]
    chosen = {} if item.section == "gone" else {"case": item.into or item.case}
    return view.href(CASES_PAGE, **chosen)


def _new_records(view: View, news: News) -> None:
    """Offer the later records of the suspicious nodes and of people's own cases."""
    names = [item.node for item in news.items if item.node]
    for item in news.items:
        if item.section == "own" and (case := view.case_numbered(str(item.case))):
            names += case.nodes
    if not (names and news.since is not None and view.run.kept_records):
        return
    if st.toggle("Show the new records of suspicious nodes and of your own cases"):
        rows = view.rows(list(view.run.graph.ids_of(names[:_MAX_NODES_WITH_RECORDS]).values()))
        assert rows is not None
        rows = rows.take(rows.window_times("") > news.since)
        records_table(view, rows.take(np.argsort(-rows.window_times(""))), 300, "new records")
