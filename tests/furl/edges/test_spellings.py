import io
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest

import analysis
from furl import InputError
from tests.support import furlscope, social, stream_of, totals_of

HEX = "ab12" * 10


def triangle(first, again):
    return [(first, "2"), ("2", "3"), ("3", again)]


@pytest.mark.parametrize(
    ("first", "again"),
    [
        ("12", "12.0"),
        ("12.000000", "12"),
        ("100000", "1e+05"),
        ("12345678", "1.2345678E7"),
        (f"0x{HEX}", f"0x{HEX.upper()}"),
        (HEX, f"0x{HEX}"),
        ("Ann.Lee@Example.org", "ann.lee@example.org"),
        ("Ann Lee", "Ann\xa0Lee"),
        ("bob", " bob\t"),
        ("bob", "\ufeffbob"),
        ("José", "Jose\u0301"),
        ("fe80::A", "fe80::a"),
    ],
)
def test_two_spellings_are_one_node_unless_names_are_exact(first, again):
    totals = totals_of(triangle(first, again))
    assert (totals.nodes, totals.triangles) == (3, 1)
    assert "1 name(s) were another spelling" in " ".join(totals.reading_notes())
    assert totals_of(triangle(first, again), exact_names=True).nodes == 4


@pytest.mark.parametrize(
    ("first", "again", "notice"),
    [
        ("007", "7", False),
        ("1.10", "1.1", False),
        ("1,000", "1", False),
        ("12e3", "12000", False),
        ("Ann", "ann", True),
        ("Émile", "émile", True),
    ],
)
def test_names_that_stay_two(first, again, notice):
    totals = totals_of(triangle(first, again), split="none")
    assert totals.nodes == 4
    assert ("only in case" in " ".join(totals.reading_notes())) == notice


def test_a_name_with_one_spelling_stays_as_typed():
    assert analysis.count([("Ann@X.org", "5.0")]).node.tolist() == ["Ann@X.org", "5.0"]


def test_a_messy_graph_is_the_clean_one_to_the_last_bit():
    edges = stream_of(social(500), 300).tolist()
    messy = [row for u, v in edges for row in ((u, f"{v}.0"), (u, "NULL"), (u, f"{u}.0"))]
    totals = totals_of(messy)
    assert (totals.records, totals.self_loops) == (2 * len(edges), len(edges))
    assert f"Left out {len(edges):,} records with a blank" in " ".join(totals.reading_notes())
    clean, mended = (analysis.count(source, fraction=0.3) for source in (edges, messy))
    assert mended.node.str.removesuffix(".0").equals(clean.node)
    assert mended.drop(columns="node").equals(clean.drop(columns="node"))


@pytest.mark.parametrize(
    ("names", "mark", "is_blank"),
    [
        *(
            (["1", "2", "3"], mark, True)
            for mark in ("NULL", "\\N", "#N/A", "nan", "None", "-", "NA")
        ),
        (["ann", "bob", "cy"], "NULL", True),
        (["Ann Lee", "Bo Ott", "Cy Paz"], "null", True),
        (["DE", "FR", "ZA"], "NA", False),
        (["DE", "FR", "ZA"], "\\N", True),
        (["ann", "bob", "cy"], "nan", False),
    ],
)
def test_blanks_are_left_out_where_the_other_names_show_them(names, mark, is_blank):
    edges = [names[:2], names[1:], *((name, mark) for name in names)]
    assert (mark not in analysis.count(edges).node.tolist()) == is_blank
    assert repr(mark) in " ".join(totals_of(edges).reading_notes())
    assert mark in analysis.count(edges, exact_names=True).node.tolist()


@pytest.mark.parametrize(
    "source",
    [
        [("4.00012E+15", "7"), ("7", "8")],
        [("1,5E+11", "7"), ("7", "8")],
        pd.DataFrame({"a": [2.0**60, 5], "b": [5, 6]}),
    ],
)
def test_rounded_ids_are_refused(source):
    with pytest.raises(InputError, match=r"rounded.*--exact-names"):
        analysis.count(source, split="none")
    assert len(analysis.count(source, exact_names=True, split="none")) == 3


def test_typed_ids():
    decimals = pa.array(map(Decimal, "123"), pa.decimal128(20, 4))
    assert analysis.count(pa.table({"src": decimals, "dst": [2, 3, 1]})).node.tolist() == [
        "1",
        "2",
        "3",
    ]
    raw = [bytes([200 + i]) * 20 for i in range(3)]
    table = analysis.count(
        pa.table(
            {"src": raw, "dst": [f"0x{address.hex().upper()}" for address in (*raw[1:], raw[0])]}
        )
    )
    assert table.triangles.tolist() == [1, 1, 1]
    assert table.node[0] == "0x" + "c8" * 20


def test_joined_files_lose_their_inner_marks_and_headers():
    totals = totals_of(io.BytesIO("\ufeffwho,whom\na1,a2\na2,a3\n\ufeffwho,whom\na3,a1\n".encode()))
    assert (totals.nodes, totals.triangles) == (3, 1)


def test_a_watch_follows_the_same_rules_or_says_that_it_cannot(tmp_path):
    text = b"1 2.0\n2 3.0\n3 1.0\n1 NULL\n2 NULL\n" + b"".join(b"9 %d\n" % i for i in range(10, 30))
    assert "1 triangle (exact)" in furlscope("watch", "-", "-o", tmp_path / "a", stdin=text).stderr
    past = "--journal-cap", "50", "--buffer", 5
    assert (
        "estimates them as typed"
        in furlscope("watch", "-", "-o", tmp_path / "b", *past, stdin=text).stderr
    )
