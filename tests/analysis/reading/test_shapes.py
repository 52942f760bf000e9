"""Files in the shapes that programs write."""

import bz2
import io
import json
import lzma
import zipfile

import pandas as pd
import pytest

import analysis
from furl import InputError
from tests.analysis.reading.formats.test_formats import workbook, zipped
from tests.support import measured, records, totals_of

ABC = [("ann", "bob"), ("bob", "cy"), ("cy", "ann")]
FRAME = pd.DataFrame(ABC, columns=["source", "target"])
HOSTS = [("192.0.2.1", "192.0.2.2"), ("192.0.2.2", "192.0.2.3")]


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=way) for way in ("columns", "index", "split", "table", "values")),
        json.dumps(FRAME.to_dict("list")),
        json.dumps({"count": 3, "results": FRAME.to_dict("records")}),
        "".join(
            json.dumps({"n": 1, "src": {"user": {"name": u}}, "dst": {"user": {"name": v}}}) + "\n"
            for u, v in ABC
        ),
        "".join(json.dumps({"src": u, "dst": v, "edges": 3}) + "\n" for u, v in ABC),
        "'from','to'\n'ann','bob'\n'bob','cy'\n'cy','ann'\n",
        "'ann' 'bob'\n'bob' 'cy'\n'cy' 'ann'\n",
        (
            'Version 1\ncomment "by hand"\ngraph [ edge [ source "ann" target "bob" ] edge ['
            ' source "bob" target "cy" ] edge [ source "cy" target "ann" ] ]'
        ),
    ],
    ids=range(12),
)
def test_is_read(text):
    assert records(text.encode()) == ABC


def test_a_nested_field_is_named_by_its_path():
    rows = [{"a": {"id": u, "at": "2024-03-01"}, "b": {"id": v}, "c": {"id": "x"}} for u, v in ABC]
    for source in (
        "".join(json.dumps(row) + "\n" for row in rows),
        io.BytesIO(pd.DataFrame(rows).to_parquet()),
    ):
        found = measured(source, source_column="a", target_column="b.id", time_column="a.at")
        assert (found.pairs, len(found.times)) == (ABC, 3)


def test_quotes_and_line_breaks_in_cells():
    found = measured('from,to,memo\n"a\nb",c,"say ""hi""\nagain"\nc,d,\n')
    assert (found.pairs, found.cells) == (
        [("a\nb", "c"), ("c", "d")],
        [('say "hi"\nagain',), ("",)],
    )


def test_logs_of_flows():
    zeek = "#separator \\x09\n#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\n"
    zeek += "#types\ttime\tstring\taddr\tport\taddr\tport\n"
    zeek += (
        "".join(
            f"171000000{i}.5\tC{i}x\t{u}\t5000{i}\t{v}\t443\n" for i, (u, v) in enumerate(HOSTS)
        )
        + "#close\t2024\n"
    )
    vpc = "".join(
        f"2 123456789010 eni-1 {u} {v} 5000{i} 443 6 20 4249 171000000{i} 171000006{i} ACCEPT OK\n"
        for i, (u, v) in enumerate(HOSTS)
    )
    for text in (zeek, vpc):
        found = measured(text)
        assert (found.pairs, found.times[0]) == (HOSTS, "2024-03-09T16:00:00")


def test_a_summary_below_the_table_is_skipped_whole():
    totals = totals_of(
        io.BytesIO(
            b"src,dst,x,y\na,b,1,1\nb,c,1,1\nc,a,1,1\nb,a,1,1\nSummary\nflows,bytes,x\n3,90,1\n"
        ),
        skip_bad_rows=True,
    )
    assert (totals.nodes, totals.skipped_rows) == (3, 3)


@pytest.mark.parametrize(
    ("text", "pairs", "notice"),
    [
        ("from,to\n#1 Auto,Bo\nBo,Cy\n", 2, "1 row(s) start with #"),
        ("#1 Auto,Bo\nBo,Cy\nCy,#1 Auto\n", 3, "1 row(s) start with #"),
        ("# made today\n1 2\n# more\n2 3\n", 2, "Skipped 2 comment line(s)"),
        ("from,to\na,b\nfrom,to\nb,c\n", 2, "Skipped 1 repeat(s) of the header"),
        (",0,1\n0,0,1\n1,1,2\n2,2,0\n", 3, "column 2 ('0')"),
    ],
)
def test_no_row_is_dropped_without_a_notice(text, pairs, notice):
    found = measured(text)
    assert len(found.pairs) == pairs
    assert notice in found.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2,2,5\n1,2,0,3,4\n", "row of sources above"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "brackets"),
        ("7 2\n8 {}\n9 {'w': 1}\n8 0\n", "adjacency list"),
        ("# a\nb 1.5\nc 2\n# b\nc 3\n", "LGL"),
        ("Al Ng Bo Wu\nBo Wu Cy Li\nCy Li Al Ng\n", "hold spaces"),
        ("% sym dynamic\n1 2 +1 5\n1 2 -1 6\n", "remove edges"),
        ('{"from":"a","to":"b"}\n{"from":"b",}\n', "line 2: .* no valid JSON"),
        ('{"a": {"b": {}}, "b": {"a": {}}}', "adjacency list"),
    ],
)
def test_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        records(text.encode())


def test_zeros_of_a_matrix_and_the_sides_of_neo4j():
    assert records(
        b"%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 0e0\n3 2 -1e-9\n"
    ) == [("3", "2")]
    assert records(b":END_ID(Film),:START_ID(Star)\n1,2\n") == [("Star:2", "Film:1")]


def test_a_folder_of_parts(tmp_path):
    rows = [f"{u},{v},DE,FR\n" for u, v in ABC]
    parts = {
        "_SUCCESS": "",
        ".part-0.csv.crc": "\0",
        "day=1/part-0.csv": "k,m,from_land,to_land\n" + "".join(rows),
        "day=2/part-0.csv": "k,m,from_land,to_land\n" + rows[0],
        "day=2/part-1.csv": "",
    }
    for name, text in parts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert records(tmp_path) == [*ABC, ABC[0]]
    assert records([tmp_path / name for name in parts if "crc" not in name]) == [*ABC, ABC[0]]
    (tmp_path / "day=2/part-1.csv").write_text("k,m,from_land,to_land\nx,,DE,FR\n")
    with pytest.raises(InputError, match=r"day=2/part-1\.csv, line 2"):
        records(tmp_path)


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_later_streams_are_read_or_refused(compress):
    first, second = compress(b"a b\n" * 500), compress(b"b c\n" * 500)
    assert len(records(first + bytes(8) + second + bytes(4))) == 1000
    for damaged in (b"oops" + second[4:], second[:20] + b"oops" + second[24:], second[:-9]):
        with pytest.raises(InputError, match=r"damaged|cut short"):
            records(first + damaged)


def test_a_long_zstandard_window_is_named():
    frame = (
        b"\x28\xb5\x2f\xfd\x00"
        + bytes([(31 - 10) << 3])
        + (4 << 3 | 1).to_bytes(3, "little")
        + b"a b\n"
    )
    with pytest.raises(InputError, match="zstd --long"):
        records(frame)


def test_a_strict_workbook_is_named():
    with zipfile.ZipFile(io.BytesIO(workbook(Edges=[["a", "b"]]))) as book:
        usual, strict = (
            b"schemas.openxmlformats.org/spreadsheetml/2006",
            b"purl.oclc.org/ooxml/spreadsheetml",
        )
        members = {name: book.read(name).replace(usual, strict) for name in book.namelist()}
    with pytest.raises(InputError, match="Strict Open XML"):
        records(zipped(**members))


def test_graphmls_default_weight():
    text = (
        b'<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key><graph>'
        b'<edge source="a" target="b"/><edge source="b" target="c"/>'
        b'<edge source="c" target="a"><data key="w">5</data></edge></graph></graphml>'
    )
    assert (
        analysis.count(io.BytesIO(text), method="furl-mw", weight_column="weight").triangles[0]
        == 20
    )
