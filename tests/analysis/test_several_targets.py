"""A row is counted and totalled once, however many targets it has."""

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.detectors.stories.flows import MAIN, MAIN_ANYWHERE, OUTSIDE, flows_of
from analysis.findings.kinds import GROUP
from analysis.leads.activity import activity_by_range
from furl.graph.rows import DAY, Rows
from furl.runtime.progress import silent
from furlscope.report.run_report import report_html
from tests.analysis.detectors.fact_checking import Log, check_reason
from tests.analysis.watch.streams import START, watch_until_idle
from tests.support import append, drawn, text_of

CLIQUE = [f"c{i}" for i in range(16)]


def mail():
    """Make rows with one to three recipients, a clique that writes to all of it, and a star."""
    random = np.random.default_rng(0)
    rows = [
        [f"n{node}" for node in random.choice(800, random.integers(2, 5), replace=False)]
        for _ in range(3000)
    ]
    rows[2000:2000] = [[name, *(other for other in CLIQUE if other != name)] for name in CLIQUE]
    rows += [["star", f"s{i}", f"t{i}"] for i in range(150)]
    table = pd.DataFrame({"u": [row[0] for row in rows], "v": [row[1:] for row in rows]})
    return table.assign(t=START + 600 * table.index, x=1.25 + table.index % 7, row=table.index + 1)


ROWS = mail()
RECORDS = ROWS.explode("v", ignore_index=True)


def as_csv(rows, header=True):
    table = {"from": rows.u, "to": rows.v.str.join(";"), "time": rows.t, "amount": rows.x}
    return pd.DataFrame(table).to_csv(index=False, header=header)


@pytest.fixture
def run(runs, write):
    return analysis.scan(write(as_csv(ROWS)), runs / "mail", split=";", window="1d")


def test_a_value_stands_on_its_rows_first_line_in_the_frame(run):
    records = run.records()
    assert list(records) == ["source", "target", "time", "value", "row"]
    assert records[["source", "target", "row"]].values.tolist() == (
        RECORDS[["u", "v", "row"]].values.tolist()
    )
    assert records.value.dropna().tolist() == ROWS.x.tolist()
    assert run.records("t3").value.tolist() == RECORDS.x[RECORDS.v == "t3"].tolist()


def test_a_source_with_one_target_a_row_has_no_column_of_rows(write):
    records = analysis.scan(write("from,to,row\na,b,x\nb,c,y\n"), split=";").records()
    assert list(records) == ["source", "target", "row"]
    assert records.row.tolist() == ["x", "y"]


def test_rows_are_numbered_on_through_files_with_one_target(write):
    texts = "a,b\nb,c\n", "c,a;b\n", "a,c\n"
    files = [write(f"from,to\n{text}", f"{i}.csv") for i, text in enumerate(texts)]
    assert analysis.scan(files, split=";").records().row.tolist() == [1, 2, 3, 3, 4]


def test_rows_stay_apart_when_their_first_targets_are_ignored(write):
    text = "from,to,amount\na,b,1.5\na,x;c;d,2.5\n"
    records = analysis.scan(write(text), split=";", ignore=["x"]).records()
    assert records.row.tolist() == [1, 2, 2]
    assert records.value.sum() == 4


def test_a_row_counts_once_across_directions_and_blocks():
    ends = np.array([[0, 1], [0, 2], [0, 3], [0, 2]], np.uint32)
    rows = Rows(np.arange(4), ends, value=np.array([5.0, 5, 5, 1]), row=np.array([0, 0, 0, 1]))
    (flows,) = flows_of([([0, 1], [])], [rows.take(slice(2)), rows.take(slice(2, 4))])
    totals = [flows.between(*ways) for ways in ([(MAIN, MAIN)], [(MAIN, OUTSIDE)], MAIN_ANYWHERE)]
    assert [(flow.counted, flow.total) for flow in totals] == [
        ("1 row", 5),
        ("2 rows", 6),
        ("2 rows", 6),
    ]


def test_reasons_headlines_and_the_report(run):
    groups, log = run.findings(kind=GROUP), Log(RECORDS)
    seen = set().union(*(check_reason(each, log, groups) for each in run.flag_list() + groups))
    assert {"node_story.sent_total", "group_story.total"} <= seen
    headlines = " ".join(case["headline"] for case in run.cases())
    assert f": 16 rows totalling {ROWS.x[ROWS.u.isin(CLIQUE)].sum():,.0f}" in headlines
    assert f": 150 rows totalling {ROWS.x[ROWS.u == 'star'].sum():,.2f}" in headlines
    report = report_html(run).decode()
    assert "The first 5 of 150 rows that the main node sent or received." in report
    assert "<td>s0; t0</td>" in report


def test_the_timeline_counts_rows(run):
    days = run.timeline.to_pandas().query(f"start % {DAY} == 0")
    assert days.rows.tolist() == ROWS.groupby(ROWS.t // 86_400).size().tolist()
    assert "rows" in drawn("timeline", run="mail").get("plotly_chart")[0].proto.spec


def test_the_figures_for_leads(run):
    parts = activity_by_range(run.record_index(), run.summary.nodes, silent)
    figures = pd.concat(map(pd.DataFrame, parts)).set_axis(run.nodes().node)
    star = figures.loc["star"]
    assert (star.sent, star.targets, star.mean_gap) == (150, 300, 600e6)
    assert star.total_sent == ROWS.x[ROWS.u == "star"].sum()
    received = RECORDS.groupby("v").x.sum()
    assert figures.total_received[received.index].tolist() == received.tolist()


def test_a_nodes_page_has_a_line_for_each_row(shared, runs):
    source = shared / "reports/several-targets/data.csv"
    options = {
        "source_column": "account",
        "target_columns": ["device", "ip"],
        "value_column": "amount",
    }
    run = analysis.scan(source, runs / "run", **options)
    table = pd.read_csv(source)
    own = table[table.account == "a1"]
    for name, rows in (("a1", own), ("dX0", table[table.device == "dX0"])):
        (node,) = run.names.nodes([name])
        app = drawn("egonet", run="run", node=node.name)
        tables = [frame.value for frame in app.dataframe]
        flows, listing = (next(t for t in tables if key in t) for key in ("Total", "target"))
        (flow,) = flows.itertuples()
        assert (flow.Rows, float(flow.Total.replace(",", ""))) == (len(rows), rows.amount.sum())
        assert listing.amount.tolist() == rows.amount.tolist()
        assert listing.target.str.count("; ").eq(int(name == "a1")).all()
        assert f"**{len(rows)} rows**" in text_of(app)
    assert (len(own), run.records("a1").value.sum()) == (14, 1400)


@pytest.mark.parametrize("cap", ["1GB", "60kB"])
def test_a_watch_keeps_rows_through_a_restart_and_past_its_journal(cap, tmp_path):
    source, options = tmp_path / "mail.csv", {"split": ";", "window": "1d", "buffer": 500}
    for part in (as_csv(ROWS[:2500]), as_csv(ROWS[2500:], header=False)):
        append(source, part)
        run = watch_until_idle(source, tmp_path / "run", cap, **options).run
    kept = run.kept_records
    rows = kept.touching(None)
    assert bool(kept.contents.earlier) == (cap == "60kB")
    assert (rows.row + 1).tolist() == RECORDS.row[rows.number].tolist()
    total = kept.frame(rows.among(run.graph.ids(CLIQUE))).value.sum()
    assert total == ROWS.x[ROWS.u.isin(CLIQUE)].sum()


def test_a_watchs_first_rows_may_have_one_target(tmp_path):
    source = tmp_path / "mail.csv"
    for part in ("from,to\na,b\nb,c\n", "c,a;d\n", "d,a\n"):
        append(source, part)
        run = watch_until_idle(source, tmp_path / "run", split=";").run
    assert run.records().row.tolist() == [1, 2, 3, 3, 4]
