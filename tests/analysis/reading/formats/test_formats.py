import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import analysis
import analysis.reading.report
from furl import InputError
from tests.support import records, totals_of

GRAPH = nx.relabel_nodes(nx.les_miserables_graph(), {"Cosette": "Cosette & é <b>"})
EDGES = list(GRAPH.edges)
FRAME = nx.to_pandas_edgelist(GRAPH)[["weight", "source", "target"]]
CSV = FRAME.to_csv().encode()


def written(write, *arguments):
    file = io.BytesIO()
    write(*arguments, file)
    return file.getvalue()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(name, content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:bz2") as archive:
        member = tarfile.TarInfo(name)
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


FILES = {
    "gz": gzip.compress(CSV),
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zst": pa.compress(CSV, "zstd", asbytes=True),
    "zip": zipped(README="Read me", edges=CSV, nodes="id,label\n1,a"),
    "tar": tarred("net/out.net", CSV),
    "parquet": FRAME.to_parquet(),
    "parquet.gz": gzip.compress(FRAME.to_parquet()),
    "jsonl": FRAME.to_json(orient="records", lines=True).encode(),
    "records": FRAME.to_json(orient="records", indent=1).encode(),
    "node-link": json.dumps(nx.node_link_data(GRAPH)).encode(),
    "cytoscape": json.dumps(nx.cytoscape_data(GRAPH)).encode(),
    "gml": written(nx.write_gml, GRAPH),
    "graphml": written(nx.write_graphml, GRAPH),
    "gexf": written(nx.write_gexf, GRAPH),
    "pajek": written(nx.write_pajek, GRAPH),
    "xlsx": workbook(
        Notes=[["hello"]], Data=[["A title"], [], list(FRAME), *FRAME.to_numpy().tolist()]
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_is_recognised_by_content(kind):
    assert records(FILES[kind]) == EDGES


@pytest.mark.parametrize("kind", FILES)
def test_weights(kind):
    table = analysis.count(io.BytesIO(FILES[kind]), method="furl-mw", weight_column="weight")
    assert (
        table.triangles.sum() == np.trace(np.linalg.matrix_power(nx.to_numpy_array(GRAPH), 3)) / 2
    )


@pytest.mark.parametrize("kind", sorted(FILES.keys() - {"pajek"}))
def test_a_file_cut_short_is_refused(kind):
    with pytest.raises(InputError, match=r"cut short|damaged|blank or missing"):
        records(FILES[kind][: len(FILES[kind]) * 2 // 3])


@pytest.mark.parametrize("kind", sorted(FILES))
def test_damage_is_never_a_traceback(kind):
    random = np.random.default_rng(0)
    outcomes = []
    for _ in range(30):
        data = np.frombuffer(FILES[kind], np.uint8).copy()
        data[random.integers(len(data), size=3)] = random.integers(256, size=3)
        try:
            outcomes.append(len(records(data.tobytes())))
        except InputError:
            outcomes.append(0)
    assert max(outcomes) <= len(EDGES) + 3


def test_several_files_are_one_stream(write):
    files = [
        write("from,to\na,b\n", "1.csv"),
        write(gzip.compress(b"b c\nb a\n"), "2"),
        write('{"src":"c","dst":"a"}', "3"),
    ]
    totals = totals_of(files)
    assert (totals.triangles, totals.repeats) == (1, 1)
    assert [reading.format for reading in totals.inputs] == [
        "comma-separated text",
        "space-separated text",
        "JSON Lines",
    ]
    assert records(zipped(part1="a b", part2="b c")) == [("a", "b"), ("b", "c")]
    with pytest.raises(InputError, match="several files"):
        records(zipped(calls="a b", people="b c"))


@pytest.mark.parametrize("banner", ["", "%%MatrixMarket matrix coordinate pattern general\n% x\n"])
def test_matrix_market(banner):
    assert records(f"{banner}3 3 2\n1 2\n3 2\n".encode()) == [("1", "2"), ("3", "2")]
    with pytest.raises(InputError, match="promises 3 entries"):
        records(f"{banner}3 3 3\n1 2\n3 2\n".encode())


@pytest.mark.parametrize(
    "top", ["% bip unweighted", "%%MatrixMarket matrix coordinate pattern general\n2 3 4"]
)
def test_the_sides_of_a_bipartite_file_are_different_nodes(top):
    totals = totals_of(io.BytesIO(f"{top}\n1 1\n1 2\n2 3\n1 3\n".encode()))
    assert (totals.nodes, totals.edges, totals.triangles) == (5, 4, 0)
    assert "no triangles" in " ".join(totals.reading_notes())


@pytest.mark.parametrize(
    "text",
    [
        'graph [ node [ id 1 label "Al" ] node [ id 2 label "Al" ] edge [ source 1 target 2 ] ]',
        '*Vertices 2\n1 "Al"\n2 "Al"\n*Arcs\n1 2',
        (
            '<gexf><node id="1" label="Al"/><node id="2" label="Al"/><edge source="1"'
            ' target="2"/></gexf>'
        ),
        (
            '{"nodes": [{"name": "x"}, {"name": "Al"}, {"name": "Al"}], "links": [{"source": 1,'
            ' "target": 2}]}'
        ),
    ],
)
def test_nodes_that_share_a_label_stay_apart(text):
    assert records(text.encode()) == [("Al (1)", "Al (2)")]


def test_sif(write):
    assert records(write("a b\tbinds\tc\td\nalone\n", "net.sif")) == [("a b", "c"), ("a b", "d")]


def test_json_numbers_stay_as_typed():
    text = b'{"from": 18446744073709551617, "to": 9007199254740993}\n\n{"from": "007", "to": 7}\n'
    assert records(text) == [("18446744073709551617", "9007199254740993"), ("007", "7")]
    with pytest.raises(InputError, match="line 4"):
        records(text + b'{"from": null, "to": 1}')


def test_choosing_a_sheet():
    book = workbook(One=[[1, 2.0]], Two=[["#a", "b"]])
    with pytest.raises(InputError, match="--sheet 'One' or 'Two'"):
        records(book)
    assert records(book, sheet="one") + records(book, sheet="Two") == [("1", "2"), ("#a", "b")]


@pytest.mark.parametrize("entity", ['"x"', 'SYSTEM "edges.txt"'])
def test_xml_entities_are_never_expanded(entity):
    with pytest.raises(InputError, match="entities"):
        records(
            f'<!DOCTYPE g [<!ENTITY e {entity}>]><graphml><edge source="a"'
            ' target="b"/>&e;</graphml>'.encode()
        )


@pytest.mark.parametrize(
    "text", ["<graphml>" + "<a>" * 500, "graph [ " + "a [ " * 500, '{"a":' * 100_000], ids=len
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(InputError, match="nested more than 100"):
        records(text.encode())


@pytest.mark.parametrize("kind", ["gml", "graphml", "node-link", "pajek", "xlsx"])
def test_whole_formats_have_a_limit(kind, monkeypatch):
    monkeypatch.setattr(analysis.reading.report, "MAX_WHOLE_BYTES", 2000)
    with pytest.raises(InputError, match="loaded whole"):
        records(gzip.compress(FILES[kind]))


@pytest.mark.parametrize(
    "source",
    [
        GRAPH,
        FRAME,
        iter(EDGES),
        np.array(EDGES),
        pd.DataFrame(EDGES),
        FRAME.assign(other=1).set_index(["source", "target"]),
        nx.to_scipy_sparse_array(GRAPH),
    ],
    ids=lambda source: type(source).__name__,
)
def test_python_objects(source):
    assert analysis.count(source).triangles.sum() == 3 * 467


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (7, "holds no edges"),
        ([(1, 2), (3,)], "row 2"),
        (np.eye(3), "two columns"),
        (nx.Graph([(1, "1")]), "read the same"),
        (pd.DataFrame({"a": [1, None], "b": [2, 3]}), "row 2"),
        ([], "no edges"),
        (nx.to_pandas_adjacency(GRAPH), "adjacency matrix"),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], "adjacency matrix"),
    ],
)
def test_bad_python_objects(source, message):
    with pytest.raises(InputError, match=message):
        analysis.count(source)
