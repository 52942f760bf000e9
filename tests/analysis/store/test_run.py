import csv
import io
import json
import shutil

import networkx as nx
import pandas as pd
import pytest

import analysis
import analysis.store.run_writer
from analysis import Run
from analysis.findings.kinds import GROUP, RED
from analysis.store import run_writer, stored_graph
from analysis.store.exports import case_nodes_csv, findings_json, flags_csv
from analysis.store.graphml import egonet_graphml
from furl import InputError
from tests.releases.checks import assert_includes
from tests.support import FIXTURES, ROOT, social

TRIANGLE = [("a", "b"), ("b", "c"), ("c", "a")]


def test_the_files_of_a_run(messenger_run):
    path = messenger_run.path
    summary = json.loads((path / "summary.json").read_text())
    assert (summary["format_version"], summary["nodes"], summary["exact"], summary["method"]) == (
        4,
        4000,
        False,
        "auto",
    )
    assert {"exponent", "coefficient"} <= summary["fit"].keys()
    assert summary["dropped"] == {"self_loops": 0, "repeats": 1, "bad_rows": 0}
    nodes = pd.read_parquet(path / "nodes.parquet")
    assert list(nodes) == ["node", "degree", "triangles", "calibrated", "low", "high"]
    assert nodes.equals(analysis.count(ROOT / "data/messenger.csv", fraction=0.1))
    header, first, *_ = (path / "flags.csv").read_text().splitlines()
    assert header == "node,kind,rank,score,degree,triangles,expected,confirmed,group,reason"
    assert ",red,1," in first
    assert ",true,1," in first
    assert json.loads((path / "groups.json").read_text()) == messenger_run.groups()


@pytest.mark.parametrize("node", [0, 17, 299])
def test_egonets_are_exact_and_in_blocks(node):
    graph = social(300, 4)
    egonet = analysis.scan(graph, fraction=0.1).egonet(str(node))
    order = list(map(int, egonet.neighbours))
    assert sorted(order) == sorted(graph[node])
    assert (egonet.links != nx.to_scipy_sparse_array(graph, order)).nnz == 0
    inner = graph.subgraph(order)
    parts = list(nx.connected_components(inner))
    assert egonet.component_sizes == sorted(map(len, parts), reverse=True)
    for size in egonet.component_sizes:
        assert set(order[:size]) in parts
        order = order[size:]
    assert egonet.density == pytest.approx(nx.density(inner))
    assert egonet.largest_share == max(map(len, parts)) / len(inner)
    assert egonet.mean_component_size == len(inner) / len(parts)


def test_graphml_round_trip(tmp_path):
    pairs = [("<a&>", "b\x01"), ("b\x01", "=1+1"), ("=1+1", "<a&>"), ("<a&>", "d")]
    (tmp_path / "people.csv").write_text("id,name\nd,Dee\n")
    run = analysis.scan(pairs, labels=tmp_path / "people.csv")
    graph = nx.read_graphml(io.BytesIO(egonet_graphml(run, run.egonet("<a&>"))))
    assert graph.nodes["d"]["label"] == "Dee"
    assert dict(graph.degree) == {"<a&>": 3, "b\\x01": 2, "=1+1": 2, "d": 1}
    assert graph.nodes["<a&>"] == {"label": "<a&>", "role": "centre"}


def test_nothing_is_overwritten_unasked(tmp_path):
    out = tmp_path / "run"
    analysis.scan(TRIANGLE, out).judge("benign", nodes=["a"], note="known")
    with pytest.raises(InputError, match="--overwrite"):
        analysis.scan([("x", "y")], out)
    assert analysis.scan([("a", "y")], out, overwrite=True).summary.edges == 1
    assert Run(out).verdicts()[["node", "note"]].to_numpy().tolist() == [["a", "known"]]
    with pytest.raises(InputError, match="is not a run"):
        analysis.scan(TRIANGLE, tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_a_full_disk_leaves_the_old_run(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    analysis.scan(TRIANGLE, tmp_path / "run")
    monkeypatch.setattr(analysis.store.run_writer, "flags_csv", full)
    with pytest.raises(InputError, match="No space left"):
        analysis.scan([("x", "y")], tmp_path / "run", overwrite=True)
    assert Run(tmp_path / "run").summary.edges == 3
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_verdicts_are_exported(web_run, tmp_path):
    run = Run(shutil.copytree(web_run.path, tmp_path / "web"))
    run.judge("suspicious", case=1, note="a farm")
    group = run.groups()[0]
    cleared, blamed, *_ = group["core"]
    run.judge("benign", nodes=[cleared], note="known")
    *rows, last = csv.DictReader(io.StringIO(flags_csv(run, with_verdicts=True).decode()))
    reviews = {row["node"]: (row["verdict"], row["note"]) for row in rows}
    assert reviews[cleared] == ("benign", "a farm / known")
    assert reviews[blamed] == ("suspicious", "a farm")
    assert {reviews[name] for name in group["periphery"] if name in reviews} == {("", "")}
    assert (last["finding"], last["kind"], last["note"]) == ("Group 1", "group", "a farm")
    assert json.loads(findings_json(run, GROUP, with_verdicts=True))[0]["note"] == "a farm"
    run.judge(None, case=1)
    assert run.verdicts().query("verdict != ''").node.tolist() == [cleared]
    run.judge(None, nodes=[cleared])
    plain = min(set(run.nodes().node) - set(run.flags().node))
    run.judge("suspicious", nodes=[plain], note="=a tip")
    for export in (flags_csv(run, with_verdicts=True), case_nodes_csv(run)):
        (row,) = (row for row in csv.DictReader(io.StringIO(export.decode())) if row["verdict"])
        assert (row["node"], row["note"]) == (plain, "'=a tip")


def test_python_arguments_that_could_be_misread():
    frame = pd.DataFrame([(9, 1, 2), (9, 2, 3), (9, 3, 1)])
    with pytest.raises(InputError, match="a label or a position"):
        analysis.count(frame, source_column=1, target_column=2)
    assert list(analysis.count(frame[[1, 2]]).triangles) == [1, 1, 1]
    with pytest.raises(InputError, match="path of a node table"):
        analysis.scan(TRIANGLE, labels=frame)


def test_a_version_1_run_opens_whole():
    run = Run(FIXTURES / "run-v1")
    assert flags_csv(run) == (run.path / "flags.csv").read_bytes()
    for group, stored in zip(
        run.groups(), json.loads((run.path / "groups.json").read_bytes()), strict=True
    ):
        assert group.items() >= stored.items()
    assert (
        len(run.nodes())
        == run.summary.nodes
        == run.graph.scatter_points("calibrated")["nodes"].to_numpy().sum()
    )
    flag = run.flags().iloc[0]
    assert run.egonet(flag.node).triangles == flag.triangles
    verdicts = run.verdicts().set_index("node")
    core = run.groups()[0]["core"]
    assert verdicts.verdict.to_dict() == dict.fromkeys(core, "suspicious") | {"480": "benign"}
    assert "A note with an accent: é" in verdicts.note["480"]


@pytest.mark.parametrize("fixture", ["run-v2-every-kind", "run-v3"])
def test_every_kind_of_finding_opens_with_its_verdict(fixture):
    run = Run(FIXTURES / fixture)
    assert all(run.findings(kind=kind) for kind in run.detection.sought)
    assert {kind.name for kind in run.detection.sought} == {
        "red",
        "green",
        "group",
        "episode",
        "ring",
    }
    assert flags_csv(run) == (run.path / "flags.csv").read_bytes()
    for kind in filter(lambda kind: kind.file, run.detection.sought):
        stored = json.loads((run.path / kind.file).read_bytes())
        assert_includes(json.loads(findings_json(run, kind)), stored, kind.file)
    verdicts = run.verdicts().set_index("node")
    assert set(verdicts.verdict) == {"suspicious"}
    assert set(verdicts.index) == {name for case in run.cases() for name in case["nodes"]}
    for finding in run.findings():
        notes = verdicts.note[verdicts.index.isin(finding.nodes)]
        assert notes.str.contains(f"on {finding.title}").tolist() == [True] * max(len(notes), 1)


def test_a_version_1_run_from_a_cluster_opens_whole():
    run = analysis.Run(FIXTURES / "run-v1-spark")
    assert flags_csv(run) == (run.path / "flags.csv").read_bytes()
    assert len(run.nodes()) == run.summary.nodes
    flag = run.flags().iloc[0]
    assert run.egonet(flag.node).triangles == flag.triangles
    assert run.labels([flag.node])[flag.node].text == f"Node {flag.node}"


@pytest.mark.parametrize(
    "name", ["summary.json", "nodes.parquet", "findings.json", "neighbours.bin"]
)
def test_a_damaged_run_is_refused(name, tmp_path):
    path = shutil.copytree(FIXTURES / "run-v1", tmp_path / "run")
    (path / name).write_bytes((path / name).read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        Run(path).egonet(Run(path).flags().node[0])


def test_a_later_format_is_refused(write, tmp_path):
    write('{"format_version": 99}', "summary.json")
    with pytest.raises(InputError, match="later furlscope"):
        Run(tmp_path)


def test_a_verdict_on_a_ring_is_exported_for_its_members_and_not_their_items():
    run = analysis.scan(ROOT / "data/devices.csv")
    ring = run.rings()[0]
    cleared, *blamed = ring["members"]
    run.judge("suspicious", case=1)
    run.judge("benign", nodes=[cleared])
    rows = csv.DictReader(io.StringIO(flags_csv(run, with_verdicts=True).decode()))
    assert sorted((r["node"], r["verdict"], r["finding"], r["role"]) for r in rows) == sorted(
        [
            ("", "suspicious", "Ring 1", ""),
            (cleared, "benign", cleared, ""),
            *((name, "suspicious", "Ring 1", "member") for name in blamed),
        ]
    )
    rows = csv.DictReader(io.StringIO(case_nodes_csv(run).decode()))
    assert [(r["node"], r["verdict"], r["role"]) for r in rows if r["case"] == "1"] == [
        (cleared, "benign", "member"),
        *((name, "suspicious", "member") for name in blamed),
        *((name, "", "shared") for name in ring["shared"]),
    ]


def test_names_that_are_recalled_have_the_tables_ids(payments_run, monkeypatch):
    monkeypatch.setattr(stored_graph, "_MAX_RECENT_NAMES", 50)
    graph, names = analysis.Run(payments_run.path).graph, payments_run.nodes().node.tolist()
    for ids in (range(40), range(30, 70), range(len(names))):
        assert graph.names(ids) == [names[node] for node in ids]
        assert graph.ids(names) == list(range(len(names)))
    assert (graph.find(names[-1]), graph.find("nobody")) == (len(names) - 1, None)


def test_flags_below_the_threshold_are_parsed_only_when_asked_for(messenger_run):
    stored = json.loads((messenger_run.path / "findings.json").read_bytes())["findings"]
    run = analysis.Run(messenger_run.path)
    assert run.cases() == messenger_run.cases()
    assert run.flags().equals(messenger_run.flags())
    red = run.detection.by_kind[RED]
    assert len(red._parsed) <= len(run.findings(kind=RED)) + len(red).bit_length() < len(red)
    assert run.flags(1.25).equals(messenger_run.flags(1.25))
    assert [flag.to_json() for flag in red] == stored["red"]
    assert (red[-1], red[1:3]) == (list(red)[-1], list(red)[1:3])


def test_names_and_ids_are_found_in_any_slice_of_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(run_writer, "ROW_GROUP_ROWS", 300)
    analysis.scan(ROOT / "data/web.csv", tmp_path / "run")
    run = analysis.Run(tmp_path / "run")
    nodes = run.nodes()
    ids = [4999, 0, 2400, 300, 299]
    assert run.graph.ids(nodes.node[ids].tolist()) == ids
    assert run.graph.names(ids) == nodes.node[ids].tolist()
    assert [run.egonet(name).degree for name in nodes.node[ids]] == nodes.degree[ids].tolist()


def test_a_run_opens_with_windows_line_ends(messenger_run, tmp_path):
    run = shutil.copytree(messenger_run.path, tmp_path / "run")
    for file in run.glob("*.json"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert analysis.Run(run).cases() == messenger_run.cases()
