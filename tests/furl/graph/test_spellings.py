import io
import random
import time
from decimal import Decimal
from ipaddress import IPv6Address

import pandas as pd
import pyarrow as pa
import pytest

import analysis
from furl import InputError
from furl.graph.cells import Cells
from furl.graph.name_set import NameSet
from furl.graph.spellings import Spellings
from tests.support import furlscope, social, stream_of, totals_of

HEX = "ab12" * 10
DIRECTION_MARKS = [
    *map(chr, (0x61C, 0x200E, 0x200F, *range(0x202A, 0x202F), *range(0x2066, 0x206A)))
]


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
        pytest.param("2001:db8::1", "2001:0DB8:0:0:0:0:0:1", id="IPv6 in full"),
        pytest.param("::1", "0:0:0:0:0:0:0:1", id="IPv6 that starts with zeros"),
        pytest.param("::ffff:192.0.2.1", "::FFFF:c000:201", id="IPv6 that ends in IPv4"),
        pytest.param("fe80::1%br-1", "fe80:0000:0000:0000:0000:0000:0:1%br-1", id="IPv6 zone"),
        *(pytest.param("bob", f"{mark}bob", id=f"U+{ord(mark):04X}") for mark in DIRECTION_MARKS),
    ],
)
def test_two_spellings_are_one_node_unless_names_are_exact(first, again):
    totals = totals_of(triangle(first, again))
    assert (totals.nodes, totals.triangles) == (3, 1)
    assert "1 name(s) were another spelling" in " ".join(totals.reading_notes())
    assert totals_of(triangle(first, again), exact_names=True).nodes == 4
    assert totals_of([(first, "x"), (again, "x"), ("y", first)], two_sided=True).nodes == 4


@pytest.mark.parametrize(
    ("first", "again", "notice"),
    [
        ("007", "7", False),
        ("1.10", "1.1", False),
        ("1,000", "1", False),
        pytest.param("2001:db8::1:0", "2001:db8::1", False, id="IPv6 with a zero elsewhere"),
        pytest.param("00:0a:95:9d:68:16", "0:a:95:9d:68:16", False, id="MAC"),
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


def test_every_form_of_an_ipv6_address_is_one_name():
    choose = random.Random(0).choice
    groups = ([choose(["0", "0", "1", "10", "ab0"]) for _ in range(8)] for _ in range(300))
    addresses = sorted({IPv6Address(":".join(each)) for each in groups})
    short, full = [str(one) for one in addresses], [one.exploded.upper() for one in addresses]
    same = Spellings.of(pa.array(short + full, pa.large_string())).canonical_ids
    assert same.tolist() == 2 * list(range(len(addresses)))
    unpadded = [":".join(f"{int(group, 16):x}" for group in one.split(":")) for one in full]
    found = NameSet(short[:100], exact=False).contains(Cells.of(unpadded))
    assert found.tolist() == [place < 100 for place in range(len(addresses))]


def test_no_node_is_shown_with_direction_marks():
    edges = [("\u202d+44\u202c", "\u2066bo\u2069"), ("\u200f+44", "cy")]
    assert analysis.count(edges).node.tolist() == ["+44", "bo", "cy"]
    assert analysis.count(edges, exact_names=True).node[0] == edges[0][0]


def test_nan_is_a_given_name():
    assert analysis.count([("1", "Nan"), ("1", "2"), ("2", "NaN")]).node.tolist() == [
        "1",
        "Nan",
        "2",
    ]


@pytest.mark.parametrize("fraction", ["12.1", "-3.25", "7,5", "\u200e12.1"], ids=ascii)
def test_a_name_with_a_fraction_keeps_zeros_apart(fraction):
    totals = totals_of([*triangle("12", "12.0"), ("2", fraction)], split="none")
    assert (totals.nodes, totals.triangles) == (5, 0)
    assert "such as '12' and '12.0'. They stay separate" in " ".join(totals.reading_notes())


@pytest.mark.parametrize("other", ["192.0.2.1", "v1.2", "1,234", "1.5E7", "."])
def test_other_names_with_points_do_not(other):
    assert totals_of([*triangle("12", "12.0"), ("2", other)], split="none").triangles == 1


@pytest.mark.parametrize("side", ["", "source:"], ids=["no sides", "two-sided"])
def test_verdicts_records_and_labels_keep_those_zeros_apart_too(side, write):
    edges = [("12", "a"), ("12.0", "b"), ("12.1", "c"), ("13", "d")]
    labels = write("id,name\n12.0,Ann\n13.0,Bo\n", "labels.csv")
    first = analysis.scan(edges, two_sided=bool(side), labels=labels)
    first.judge("suspicious", nodes="12.0")
    first.judge("benign", nodes="12")
    assert first.records("12.0").source.tolist() == [f"{side}12.0"]
    assert first.label_table["node"].to_pylist() == [f"{side}12.0"]
    with pytest.raises(InputError, match="no node"):
        first.judge("benign", nodes="13.0")
    for run in (first, analysis.scan(edges, two_sided=bool(side), previous=first)):
        verdicts = run.verdicts().set_index("node").verdict.to_dict()
        assert verdicts == {f"{side}12.0": "suspicious", f"{side}12": "benign"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("é@" + "a." * 50_000 + "@", id="nearly an e-mail address"),
        pytest.param("a" + " " * 100_000 + "b;c", id="spaces in a list"),
        pytest.param("a" + "\u0301" * 50_000 + "\u0316" * 50_000, id="accents out of order"),
    ],
)
def test_a_long_name_takes_no_time(name):
    Spellings.of(pa.array(["é;"], pa.large_string()))  # compiles
    started = time.process_time()
    Spellings.of(pa.array([name, "b"], pa.large_string()))
    assert time.process_time() - started < 1


def test_a_blank_is_judged_by_its_own_side():
    edges = [("1", "DE"), ("2", "FR"), ("3", "ZA"), ("NA", "DE"), ("1", "NA")]
    nodes = set(analysis.count(edges, two_sided=True).node)
    assert {name for name in nodes if name.endswith("NA")} == {"target:NA"}
