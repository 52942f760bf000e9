"""``--where`` and ``--ignore`` give what a file filtered beforehand gives, and count the rest."""

import io
import json
import operator
import random
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.reading.bytes import streams
from analysis.reading.tables import arrow
from analysis.settings import Settings
from furl import InputError
from furl.graph import name_set
from furl.graph.cells import Cells
from furl.graph.name_rules import plain_form
from tests.support import records, social, totals_of

ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
LEDGER = b"""from,to,Amount paid,type,date
ann,bob,"1,200.50",card,2024-02-29
bob,cy,,Card,2024-03-01
cy,dee,-3,,2024-03-01T08:00+09:00
dee,eve,NULL,"wire, late",
eve,fay,7,wire,2024-04-01
fay,gus,7.0,card,2024-05-01
gus,hal,10,card,2024-05-02
hal,ida,unknown,card,never
"""


def sources_kept(source, **settings):
    return " ".join(pair[0] for pair in records(source, **settings))


def payments(seed):
    """A table with a planted clique, repeats, self-loops and blank cells."""
    rng = random.Random(seed)
    pairs = list(social(100 + 40 * (seed % 4), seed=seed).edges)
    pairs += rng.choices(pairs, k=80) + [(node, node) for node in range(5)]
    rng.shuffle(pairs)
    pairs[300:300] = nx.complete_graph(range(500, 520)).edges
    start = pd.Timestamp("2024-01-01")
    return pd.DataFrame(
        {
            "source": [source for source, _ in pairs],
            "target": [target for _, target in pairs],
            "date": [str(start + pd.Timedelta(hours=3 * row)) for row in range(len(pairs))],
            "amount": [rng.choice([None, *range(-3, 20), 2.5]) for _ in pairs],
            "Paid By": [rng.choice(["card", "card", "wire", "cash", "é", None]) for _ in pairs],
        }
    )


def random_filters(table, seed):
    """Some options, and for each filter the rows that pass it, as pandas finds them."""
    rng = random.Random(seed)
    less, more = rng.choice(["<", "<="]), rng.choice([">", ">="])
    conditions = [
        (f"amount {more} 0", ORDERINGS[more](table.amount, 0)),
        ("4!=2.5,7", ~table.amount.isin([2.5, 7])),
        ("paid by != cash", table["Paid By"] != "cash"),
        ("PAID BY = card, é,wire", table["Paid By"].isin(["card", "é", "wire"])),
        (f"date {more} 2024-01-09", ORDERINGS[more](table.date, "2024-01-09 00:00:00")),
        (f"target {less} 515", ORDERINGS[less](table.target, 515)),
        ("1 != 3,4", ~table.source.isin([3, 4])),
    ]
    where, passes = zip(*rng.sample(conditions, 3), strict=True)
    ignore = rng.sample(range(40), 4)
    not_ignored = ~(table.source.isin(ignore) | table.target.isin(ignore))
    return {"where": list(where), "ignore": ignore}, [*passes, not_ignored]


def saved_as(table, path):
    match path.suffix:
        case ".csv":
            table.to_csv(path, index=False)
        case ".jsonl":
            table.to_json(path, orient="records", lines=True)
        case ".parquet":
            table.to_parquet(path, index=False)
        case ".xlsx":
            table.to_excel(path, index=False)
        case _:
            return table
    return path


@pytest.mark.parametrize(
    ("seed", "suffix"), list(enumerate([".csv", ".jsonl", ".parquet", ".xlsx", ".frame"] * 2))
)
def test_a_scan_equals_that_of_a_file_filtered_beforehand(seed, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 1 << (12 + seed))
    monkeypatch.setattr(arrow, "BATCH_ROWS", 100)
    table = payments(seed)
    filters, passes = random_filters(table, seed)
    kept = np.logical_and.accumulate(passes)
    whole = saved_as(table, tmp_path / f"whole{suffix}")
    part = saved_as(table[kept[-1]].reset_index(drop=True), tmp_path / f"part{suffix}")
    budget = {"fraction": 0.6} if seed % 2 else {}
    got = analysis.scan(whole, tmp_path / "got", window="7d", **filters, **budget)
    expected = analysis.scan(part, tmp_path / "expected", window="7d", **budget)

    assert len(expected.nodes()) > 50
    for file in expected.path.iterdir():
        # Records are stored in blocks that follow the batches, and are compared once read back.
        if file.is_file() and not file.name.startswith(("summary", "record", "origin")):
            assert (got.path / file.name).read_bytes() == file.read_bytes(), file.name
    names = expected.nodes().node
    pd.testing.assert_frame_equal(got.records(*names), expected.records(*names))
    pd.testing.assert_frame_equal(analysis.count(whole, **filters), analysis.count(part))
    stored = json.loads((got.path / "summary.json").read_text())
    assert stored["records"] == kept[-1].sum()
    left_out = -np.diff([len(table), *kept.sum(axis=1)])
    assert [count["records"] for count in stored["left_out"]] == left_out.tolist()
    assert stored["settings"]["ignore"] == list(map(str, filters["ignore"]))


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("amount paid > 7", "ann gus"),
        ("3=7", "eve fay"),
        ('"Amount paid" != 7,10', "ann bob cy dee hal"),
        ('3 = "",-3', "bob cy dee"),
        ('3 != ""', "ann cy eve fay gus hal"),
        ("type = card", "ann fay gus hal"),
        ("type != card", "bob cy dee eve"),
        ('type = "wire, late", Card', "bob dee"),
        ("type < d", "ann bob fay gus hal"),
        ("date >= 2024-03-01", "bob eve fay gus"),
        ("date < 2024-04", "ann bob cy"),
        ("date = 1 May 2024", "fay"),
        ("to = cy, eve", "bob dee"),
        ("from >= gus", "gus hal"),
        ("type != __import__('os').abort()", "ann bob cy dee eve fay gus hal"),
    ],
)
def test_cells_compare_as_what_they_are(where, kept):
    assert sources_kept(LEDGER, where=where) == kept


@pytest.mark.parametrize(
    ("text", "where", "kept"),
    [
        ("7,1,5\n007,2,5\n7.0,3,5\n", "1=7", "7 7.0"),
        ("from,to,code\na,b,A1\nc,d,1\ne,f,B1\n", "code=1", "c"),
        (
            "from,to,n\na,b,10000000000000000001\nc,d,10000000000000000002\n",
            "n=1" + "0" * 18 + "2",
            "c",
        ),
        ("from;to;sum\na;b;1.234\nc;d;2,5\n", "sum>2.5", "a"),
        ("from,to,ok\na,b,TRUE\nc,d,false\ne,f,True\n", "ok=true", "a e"),
        ("from,to,at\na,b,08:59\nc,d,9:30\n", "at>=09:00", "c"),
        ("from,to,at\na,b,1709251199\nc,d,1709251200\n", "at>=2024-03-01", "c"),
        ("from,to,date\na,b,01/04/2024\nc,d,13/02/2024\n", "date>=2024-03-01", "a"),
        ("from,to,type\na,b,tea\nc,d,café\n", "type=caf\udcc3\udca9", "c"),  # in the C locale
        ("1,2,1\n3,4,2\n", "Column 3 > 1", "3"),
    ],
)
def test_a_column_is_read_as_the_reader_reads_it(text, where, kept):
    assert sources_kept(text.encode(), where=where, source_column=1, target_column=2) == kept


def test_a_heading_that_is_a_number_is_told_from_a_position():
    text = b"from,to,2024,1\n5,6,1,2\n7,8,2,1\n"
    settings = {"header": True, "source_column": 1, "target_column": 2}
    kept = [sources_kept(text, where=where, **settings) for where in ("2024>1", '"1">1', "1>1")]
    assert kept == ["7", "5", "5 7"]


def test_blank_and_unreadable_cells_are_counted_with_their_fate():
    notes = totals_of(io.BytesIO(LEDGER), where=["3 != 7", "date < 2025"]).reading_notes()
    assert notes[2:6] == [
        "--where '3 != 7' kept 2 records with a blank cell.",
        "--where '3 != 7' kept 1 record with a cell that it cannot read, such as 'unknown'.",
        "--where 'date < 2025' left out 1 record with a blank cell.",
        "--where 'date < 2025' left out 1 record with a cell that it cannot read, such as 'never'.",
    ]
    assert notes[6].endswith(
        "--where '3 != 7' left out 2 records. --where 'date < 2025' left out 2 records."
    )


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("amount", "has no comparison"),
        ("> 3", "names no column before"),
        ("3 == 7", "compares with '=='"),
        ("3 => 7", "compares with '=>'"),
        ("3 >", "lacks a value"),
        ('3 > ""', "orders by a blank"),
        ("3 > 1,5", "has a comma"),
        ("3 != 1,000", "has a comma"),
        ("type = card and 3 > 0", "second comparison"),
        ('type = "card', "open quote"),
        ("amont paid > 0", "Did you mean 'Amount paid'"),
        ("6 > 0", "a position from 1 to 5"),
        ("3 > lots", "Give a plain number"),
        ("type > 5", "no numbers"),
        ("type > 2024-01-01", "does not fit its column"),
        ("3 > 2024-01-01", "which are no dates"),
        ("date > soon", "must be a time"),
        ("date > 01/02/2024", "must be a time"),
        ("date > 09:00", "with its date"),
        ("type = CARD", "no record is left.*left out 8 records.*holds 'card', 'Card'"),
        ("type = caf\udce9", "not UTF-8"),
        (5, "must be a text"),
    ],
)
def test_a_wrong_condition_is_refused_with_its_cause(where, cause):
    with pytest.raises(InputError, match=cause):
        totals_of(io.BytesIO(LEDGER), where=where)


def test_a_date_is_not_guessed_at():
    text = b"from,to,date\na,b,01/04/2024\nc,d,02/02/2024\n"
    with pytest.raises(InputError, match="--time-format day-first or"):
        records(text, where="date >= 2024-03-01")
    assert sources_kept(text, where="date >= 2024-03-01", time_format="day-first") == "a"


def test_a_condition_waits_for_the_decimal_mark_if_it_matters(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 256)
    text = b"from;to;sum\n" + b"a;b;1.234\n" * 100
    with pytest.raises(InputError, match="--decimal comma"):
        records(text, where="3<5")
    assert (
        len(records(text, where="3>0")) == len(records(text, where="3<5", decimal="point")) == 100
    )
    assert records(text + b"c;d;2,5\n", where="3<5") == [("c", "d")]
    assert len(records(text + b"c;d;2.5\n", where="3<5")) == 101


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".frame"])
@pytest.mark.parametrize("split", ["none", ";"])
def test_a_row_that_is_left_out_cannot_be_a_bad_one(suffix, split, tmp_path):
    rows = [("a", "b", 2, "2024-01-01"), ("c", None, 0, None), ("d", "e", -1, "soon")]
    source = saved_as(pd.DataFrame(rows, columns=["u", "v", "n", "t"]), tmp_path / f"x{suffix}")
    settings = {"source_column": 1, "target_column": 2, "weight_column": 3, "time_column": 4}
    settings |= {"split": split, "method": "furl-mw"}
    assert totals_of(source, where="n > 0", **settings).skipped_rows == 0
    assert totals_of(source, ignore=["c", "e"], **settings).records == 1
    assert totals_of(source, ignore=["c"], skip_bad_rows=True, **settings).skipped_rows == 1
    with pytest.raises(InputError, match=r"[34]: the weight is not a whole number"):
        totals_of(source, ignore=["c"], **settings)
    with pytest.raises(InputError, match=r"[23]: the row has a blank endpoint"):
        totals_of(source, where="n >= 0", **settings)


def test_the_shortest_bad_rows_are_left_out():
    assert records(b"a,b\nb,d\n" * 300 + b"c,\n" * 50_000, ignore=["c"])[599:] == [("b", "d")]


def test_a_broken_json_line_is_a_bad_row_and_no_filtered_one():
    text = b'{"from":"a","to":"b","n":1}\n{"from":"c","to":"d","n":0}\n{"from":"e\n'
    totals = totals_of(io.BytesIO(text), where="n>0", skip_bad_rows=True)
    assert (totals.skipped_rows, totals.left_out[0].records) == (1, 1)


def test_a_matrix_still_has_its_entries_counted():
    text = b"%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 2\n2 3 -1\n1 3 0.5\n"
    assert records(text, where="3>0", weight_column=3, skip_bad_rows=True) == [("1", "2")]


def test_several_inputs_are_counted_together(write):
    files = [
        write("from,to,n\na,b,1\nx,b,1\nb,c,0\n", "1.csv"),
        write("n,from,to\n0,a,c\n1,y,c\n", "2.csv"),
    ]
    where, ignore = totals_of(files, where="n>0", ignore=["x", "y", "z"]).left_out
    assert (where.records, ignore.records, ignore.unmatched) == (2, 2, ("z",))


@pytest.mark.parametrize("suffix", ["graphml", "gml", "json", ""])
def test_a_graph_takes_ignore_and_refuses_where(suffix, tmp_path):
    source = graph = nx.path_graph("abcd")
    if suffix:
        source = tmp_path / f"graph.{suffix}"
        if suffix == "json":
            source.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
        else:
            getattr(nx, f"write_{suffix}")(graph, source)
    assert records(source, ignore=["b"]) == [("c", "d")]
    with pytest.raises(InputError, match="--where needs a table's columns"):
        records(source, where="1=a")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_an_ignore_file_is_read_however_it_was_saved(encoding, line_end, tmp_path):
    lines = ["René", "", " #tag ", '"Lee, Ann"', "12", "René"]
    (tmp_path / "names").write_bytes(line_end.join(lines).encode(encoding))
    given = encoding if encoding in ("utf-16-le", "cp1252") else None
    names = Settings.of(ignore=tmp_path / "names", encoding=given).keywords()["ignore"]
    assert names == ["René", "#tag", "Lee, Ann", "12"]


def test_a_wrong_ignore_list_is_refused(tmp_path):
    (binary := tmp_path / "names").write_bytes(b"ann\x01\x02")
    for given, cause in [("ann", "no such file"), (binary, "no text file"), (7, "list of names")]:
        with pytest.raises(InputError, match=cause):
            Settings.of(ignore=given)
    with pytest.raises(InputError, match=r"no record is left\. --ignore left out 2 records"):
        records(b"a b\nb c\n", ignore=["b"])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_name_matches_just_its_spellings(exact, seed, monkeypatch):
    monkeypatch.setattr(name_set, "_MAX_MEMO_TEXTS", 10)
    rng = random.Random(seed)
    texts = ["12", "12.0", "12,00", "012", "100000", "1e+05", "1.0E5", "Ann", "ann", " ann", "0"]
    texts += [
        "A@x.org",
        "a@x.org",
        "é",
        "e\u0301",
        "É",
        "a\xa0b",
        "a b",
        "\ufeffann",
        "0xAB",
        "0xab",
    ]
    texts += ["0x" + "aB" * 16, "ab" * 16, "ab-" * 15 + "ab", "FE80::1", "fe80::1", "Straße"]
    normalised = str if exact else plain_form
    names = rng.sample(texts, 8)
    members = name_set.NameSet(names, exact=exact)
    for _ in range(5):
        cells = rng.choices([*texts, ""], k=60)
        expected = [normalised(cell) in set(map(normalised, names)) for cell in cells]
        assert members.contains(Cells.of(cells)).tolist() == expected


def test_a_memo_tells_a_blank_from_every_number():
    texts = ["", *map(str, range(5000)), ""]
    assert name_set.TextMemo(len).apply(Cells.of(texts)).tolist() == list(map(len, texts))


def test_an_ignored_name_leaves_the_rest_of_its_list():
    text = b"from,to\n1,2;12.0;3\n12,4\n"
    assert records(text, split=";", ignore=[12]) == [("1", "2"), ("1", "3")]
    assert len(records(text, split=";", ignore=[12], exact_names=True)) == 3


def test_a_prefix_keeps_an_ignored_name_to_its_side():
    text = b"user,item\n7,1\n2,7\n2,3\n"
    assert sources_kept(text, two_sided=True, ignore=["item:7"]) == "user:7 user:2"
    (count,) = totals_of(io.BytesIO(text), two_sided=True, ignore=["7", "user:3"]).left_out
    assert (count.records, count.on_both_sides, count.unmatched) == (2, ("7",), ("user:3",))


def test_thousands_of_names_stay_readable(write):
    summary = analysis.scan(write("0 a\na b\n"), ignore=range(5000), where="2 != x").summary
    assert len(summary.settings.ignore) == 5000
    assert len(summary.left_out[1].unmatched) == 4999
    assert summary.effective_settings()["ignore"] == "5,000 names ('0', '1', '2', '3', '4', …)"
    assert any(
        re.search("4,999 names that matched no record: '1', .*…", note)
        for note in summary.reading_notes()
    )
    assert max(map(len, summary.reading_notes())) < 200
