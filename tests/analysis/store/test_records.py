import csv
import io
import json
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import analysis
from analysis.findings.kinds import GROUP
from analysis.store import record_texts
from analysis.store.exports import records_csv
from analysis.store.graphml import case_graphml, egonet_graphml
from furl import InputError
from furlscope.report.run_report import report_html
from tests.analysis.watch.streams import watch_until_idle
from tests.support import FIXTURES, ROOT, planted

PAYMENTS = pd.read_csv(ROOT / "data/payments.csv").set_axis(
    ["source", "target", "time", "value", "memo"], axis=1
)
PAYMENTS["time"] = pd.to_datetime(PAYMENTS.time, utc=True)
TRUTH = planted("payments")


def touching(*nodes):
    return PAYMENTS[PAYMENTS.source.isin(nodes) | PAYMENTS.target.isin(nodes)].reset_index(
        drop=True
    )


@pytest.mark.parametrize("budget", [{}, {"fraction": 0.05}, {"method": "furl-mxw", "buffer": 500}])
def test_records_outlive_the_source_at_any_budget(budget, tmp_path):
    source = shutil.copy(ROOT / "data/payments.csv", tmp_path)
    run = analysis.scan(source, tmp_path / "run", **budget)
    (tmp_path / "payments.csv").unlink()
    for nodes in (TRUTH["stars"], TRUTH["core"], ["acct0001", "acct2500"]):
        pd.testing.assert_frame_equal(run.records(*nodes), touching(*nodes))
    pd.testing.assert_frame_equal(run.records(), PAYMENTS)
    with pytest.raises(InputError, match="no node 'nobody'"):
        run.records("nobody")


def test_loops_spellings_blanks_and_lists(write):
    text = "from,to,source,step\n7,7,a,1\n9,9,b,2\n1,7.0,c,3\n1,NULL,d,4\n7,1;2,e,5\n2,2.0,f,6\n"
    records = analysis.scan(write(text), split=";").records(7, 2)
    assert list(records) == ["source", "target", "time", "source_", "row"]
    assert records.to_numpy().tolist() == [
        ["7", "7", 1, "a", 1],
        ["1", "7", 3, "c", 3],
        ["7", "1", 5, "e", 5],
        ["7", "2", 5, "e", 5],
        ["2", "2", 6, "f", 6],
    ]


def test_what_the_last_row_settles_holds_for_the_first(write):
    rows = ["a;b;01/02/2024;1.000"] * 30_000 + ["b;c;01/13/2024;2,5"]
    first = analysis.scan(write("\n".join(["from;to;date;amount", *rows]))).records("a").iloc[0]
    assert (first.time, first.value) == (pd.Timestamp("2024-01-02", tz="UTC"), 1000)


def test_a_time_that_could_not_be_read_is_kept_as_text(write):
    records = analysis.scan(
        write("from,to,date\n" + "a,b,2024-01-01\n" * 40_000 + "b,c,soon\n")
    ).records("b")
    assert list(records) == ["source", "target", "time", "date"]
    assert records.time.isna().tolist() == [False] * 40_000 + [True]
    assert records.date.iloc[[0, -1]].tolist() == ["2024-01-01", "soon"]


def test_files_with_different_columns(write):
    records = analysis.scan(
        [
            write("from,to,amount,k\na,b,2.5,x\n", "1"),
            write("b c\n", "2"),
            write("src,dst,m\nc,a,y\n", "3"),
        ]
    ).records()
    assert records[["k", "m"]].to_numpy().tolist() == [["x", ""], ["", ""], ["", "y"]]
    assert records.value.isna().tolist() == [False, True, True]


@pytest.mark.parametrize("sample", ["payments", "web"])
def test_past_the_cap_a_partial_list_never_passes_for_whole(sample, tmp_path):
    run = analysis.scan(ROOT / f"data/{sample}.csv", tmp_path / "run", keep_records="100kB")
    assert 30_000 < sum(path.stat().st_size for path in run.path.glob("record*")) <= 100_000
    with pytest.warns(UserWarning, match="Only the first"):
        records = run.records()
    assert not records.attrs["complete"]
    assert f"first {len(records):,} of {run.summary.records:,} records" in " ".join(
        run.summary.notes
    )
    assert (
        records.source.tolist()
        == pd.read_csv(ROOT / f"data/{sample}.csv").iloc[: len(records), 0].tolist()
    )
    assert b"are partial" in report_html(run)


def noise(rows, columns, length):
    """Make records with cells that hardly compress."""
    random = np.random.default_rng(0)
    ends = {end: [f"n{node}" for node in random.integers(50, size=rows)] for end in ("from", "to")}
    letters = random.integers(ord("a"), ord("z"), (columns, rows, length), np.uint8)
    cells = letters.view(f"S{length}")[..., 0].astype(str)
    return pd.DataFrame(ends | {f"a rather long heading {i}": cells[i] for i in range(columns)})


def record_bytes(run):
    return sum(path.stat().st_size for path in run.path.glob("record*"))


@pytest.mark.parametrize("command", ["scan", "watch"])
@pytest.mark.parametrize("cap", [5000, 30_000, 300_000])
@pytest.mark.parametrize(
    "shape",
    [
        pytest.param((20_000, 1, 20), id="short"),
        pytest.param((50, 1, 20_000), id="long"),
        pytest.param((2000, 60, 3), id="wide"),
    ],
)
def test_the_cap_is_never_passed(command, cap, shape, write, tmp_path):
    source = write(noise(*shape).to_csv(index=False))
    options = {"source_column": "from", "target_column": "to", "keep_records": cap}
    if command == "watch":
        run = watch_until_idle(source, tmp_path / "run", **options).run
    else:
        run = analysis.scan(source, tmp_path / "run", **options)
    assert record_bytes(run) <= cap
    assert cap < 300_000 or record_bytes(run) > cap / 2


def test_texts_are_plain_parquet_in_groups_of_bounded_size(write, monkeypatch):
    monkeypatch.setattr(record_texts, "_MAX_CHUNKS_PER_FILE", 2)
    table = noise(10_000, 1, 5)
    table.iloc[9000:, 2] = noise(1000, 1, 5000).iloc[:, 2]
    run = analysis.scan(write(table.to_csv(index=False)))
    firsts = [layout.first for layout in run.kept_records.contents.layouts]
    files = [pq.ParquetFile(run.path / f"record-texts-{first}.parquet") for first in firsts]
    groups = [file.read_row_group(i) for file in files for i in range(file.num_row_groups)]
    assert (len(files), len(groups), len(groups[0])) == (2, 4, 8192)
    assert max(group.nbytes for group in groups) <= 2_000_000
    assert [cell for group in groups for cell in group[0].to_pylist()] == list(table.iloc[:, 2])
    touches = (table["from"] == "n7") | (table["to"] == "n7")
    assert run.records("n7").to_numpy().tolist() == table[touches].to_numpy().tolist()


def test_any_headings_are_kept_apart(write):
    text = "from,to,a,a,a.b,a_,amount\nx,y,p,q,r,s,2.5\ny,z,t,u,v,w,1.5\n"
    records = analysis.scan(write(text)).records("z")
    assert records.iloc[0, 3:].to_dict() == {"a": "t", "a_": "u", "a.b": "v", "a__": "w"}


def test_a_new_scan_leaves_none_of_the_old_records(tmp_path):
    for fixture in ("run-v2", "records-v2"):
        path = shutil.copytree(FIXTURES / fixture, tmp_path / fixture)
        analysis.scan([("a", "b")], path, overwrite=True)
        assert {file.name for file in path.glob("record*")} == {"records.json", "records.parquet"}


def test_a_run_with_none_says_so(tmp_path):
    analysis.scan([("a", "b", 1.5)], tmp_path / "run")
    none = analysis.scan([("a", "b")], tmp_path / "run", keep_records=0, overwrite=True)
    assert [path.name for path in none.path.glob("record*")] == ["records.json"]
    for run in (none, analysis.Run(FIXTURES / "run-v1"), analysis.Run(FIXTURES / "run-v1-spark")):
        with pytest.raises(InputError, match="has no records"):
            run.records(run.nodes().node[0])


def test_reasons_have_a_sentence_from_exact_figures(payments_run):
    core = PAYMENTS[PAYMENTS.source.isin(TRUTH["core"]) & PAYMENTS.target.isin(TRUTH["core"])]
    days = round((core.time.max() - core.time.min()) / pd.Timedelta(days=1))
    assert (
        f"Formed in {days} days; the {len(core)} records within it total {core.value.sum():,.2f}"
        in payments_run.groups()[0]["reason"]
    )
    sent = PAYMENTS[PAYMENTS.source == TRUTH["stars"][0]]
    reasons = pd.read_csv(payments_run.path / "flags.csv", index_col="node").reason
    assert (
        f"sent {len(sent)} records totalling {sent.value.sum():,.2f}" in reasons[TRUTH["stars"][0]]
    )


def test_bitcoins_periphery_accuses_its_core(shared):
    run = analysis.scan(shared / "graphs/soc-sign-bitcoinotc.csv", value_column=3)
    sentence = "Formed in 9 days; 154 of the periphery's 156 records to the core are negative."
    assert any(group["reason"].endswith(sentence) for group in run.groups())


def test_graphml_has_direction_figures_and_verdicts(payments_run, tmp_path):
    run = analysis.Run(shutil.copytree(payments_run.path, tmp_path / "run"))
    (case,) = (case for case in run.case_list.cases() if case.lead.kind is GROUP)
    run.judge("suspicious", case=case.number, note="a ring")
    run.judge("benign", nodes=case.nodes[:1])
    graph = nx.read_graphml(io.BytesIO(case_graphml(run, case)))
    assert set(graph) == {*TRUTH["core"], *TRUTH["periphery"]}
    inside = PAYMENTS[PAYMENTS.source.isin(graph) & PAYMENTS.target.isin(graph)].groupby(
        ["source", "target"]
    )
    assert set(graph.edges) == set(inside.groups)
    for pair, transfers in inside:
        times = {
            "first": transfers.time.min().isoformat(),
            "last": transfers.time.max().isoformat(),
        }
        assert graph.edges[pair] == {
            "records": len(transfers),
            "value": pytest.approx(transfers.value.sum()),
            **times,
        }
    verdicts = dict.fromkeys(TRUTH["core"], "suspicious") | {case.nodes[0]: "benign"}
    assert nx.get_node_attributes(graph, "verdict") == verdicts
    assert graph.graph["note"] == "a ring"
    old = analysis.Run(FIXTURES / "run-v1")
    assert not nx.read_graphml(
        io.BytesIO(egonet_graphml(old, old.egonet(old.flags().node[0])))
    ).is_directed()


def test_cells_stay_text_in_the_download_and_the_report(write):
    rows = "".join(f"n{u},n{v},-2,<b>=1+1</b>,=SUM(A1)\n" for u, v in nx.complete_graph(25).edges)
    rows += "".join(f"m{i},m{i // 2},1,x,y\n" for i in range(1, 300))
    run = analysis.scan(write("from,to,rating,<i>,@memo\n" + rows))
    header, first, *_ = csv.reader(io.StringIO(records_csv(run.records("n0")).decode()))
    assert (header[-1], first[2:]) == ("'@memo", ["-2.0", "<b>=1+1</b>", "'=SUM(A1)"])
    report = report_html(run).decode().partition("<script")[0]
    assert "&lt;b&gt;=1+1" in report
    assert "<i>" not in report


def test_the_report_has_each_cases_timeline_and_first_rows(payments_run):
    report = report_html(payments_run).decode()
    assert report.count('aria-label="Records over time"') == len(payments_run.cases())
    assert f"<td>{touching(*TRUTH['stars']).time[0]:%Y-%m-%d %H:%M:%S}</td>" in report
    assert "time (UTC)" in report


def test_a_version_2_run_with_version_1_records_opens_whole():
    run = analysis.Run(FIXTURES / "run-v2")
    assert records_csv(run.records()) == (FIXTURES / "run-v2-records.csv").read_bytes()
    stored = json.loads((run.path / "episodes.json").read_bytes())
    assert run.episodes() == [episode | {"accusers": []} for episode in stored] != []


def test_version_2_records_open_whole():
    run = analysis.Run(FIXTURES / "records-v2")
    assert records_csv(run.records()) == (FIXTURES / "records-v2.csv").read_bytes()


@pytest.mark.parametrize(
    ("fixture", "name"),
    [
        ("run-v2", "records.json"),
        ("run-v2", "records.parquet"),
        ("run-v2", "record-cells.bin"),
        ("run-v2", "record-blocks.parquet"),
        ("records-v2", "record-texts-0.parquet"),
    ],
)
def test_damaged_records_are_refused(fixture, name, tmp_path):
    path = shutil.copytree(FIXTURES / fixture, tmp_path / "run")
    (path / name).write_bytes((path / name).read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        analysis.Run(path).records()


def test_later_records_are_refused(tmp_path):
    path = shutil.copytree(FIXTURES / "run-v2", tmp_path / "run")
    (path / "records.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="later furlscope"):
        analysis.Run(path).records()
