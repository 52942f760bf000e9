"""Doubt about the ends stops a run; and several targets, partitions and odd shapes are read."""

import io
import json
import random

import pandas as pd
import pytest

import analysis
from furl import InputError
from tests.analysis.reading.exports import as_csv
from tests.support import measured

ROWS = range(60)
TRIANGLE = [("a", "b"), ("b", "c"), ("c", "a")]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["amounts", "rising times", "prose", "alias"])
def test_such_columns_are_no_ends(kind, seed):
    draw = random.Random(seed)
    ids = [draw.randrange(25) for _ in ROWS]
    words = "the quick parcel never came and nobody at the shop would say why it was late".split()
    columns = {
        "amounts": {
            "Debit": [f"{draw.uniform(1, 99):.2f}" * (n % 2) for n in ROWS],
            "Credit": [f"{draw.uniform(1, 99):.2f}" * (1 - n % 2) for n in ROWS],
        },
        "rising times": {"x": ids, "y": sorted(draw.sample(range(17 * 10**8, 18 * 10**8), 60))},
        "prose": {
            "x": [f"u{n}" for n in ids],
            "y": [" ".join(draw.choices(words, k=30)) for _ in ROWS],
        },
        "alias": {
            "product_id": [f"B0{n}X" for n in ids],
            "product_parent": [9000 + 7 * n for n in ids],
        },
    }[kind]
    with pytest.raises(InputError, match="--source"):
        measured(as_csv(columns))


@pytest.mark.parametrize("two_sided", [False, True])
def test_several_targets_skip_their_blanks(write, two_sided):
    path = write("user,device,ip\nann,d1,i1\nbo,,i1\ncy,NULL,i2\ndee,d1,\n")
    run = analysis.scan(path, source_column="user", target_columns="device,ip", two_sided=two_sided)
    pairs = run.records()[["source", "target"]].map(lambda name: name.rpartition(":")[2])
    assert sorted(map(" ".join, pairs.to_numpy())) == [
        "ann d1",
        "ann i1",
        "bo i1",
        "cy i2",
        "dee d1",
    ]


@pytest.mark.parametrize(("others", "is_kept"), [("DE FR US", True), ("d1 d2 d3", False)])
def test_a_mark_for_a_blank_is_judged_within_its_side(others, is_kept):
    log = pd.DataFrame({"user": list("abcd"), "place": [*others.split(), "NA"]})
    assert ("place:NA" in analysis.count(log, two_sided=True).node.tolist()) == is_kept


@pytest.mark.parametrize("mark", ["::", "||", "~|~"])
def test_a_delimiter_of_several_characters(mark):
    assert (
        measured("".join(f"{u}{mark}{v}\n" for u, v in TRIANGLE), delimiter=mark).pairs == TRIANGLE
    )


@pytest.mark.parametrize("mark", ["::", "~|~", "^", "\x01"])
def test_an_unusual_delimiter_is_detected(mark):
    read = measured("".join(f"{u}{mark}{v}{mark}2024-03-14 09:30\n" for u, v in TRIANGLE))
    assert (read.pairs, read.times[0]) == (TRIANGLE, "2024-03-14T09:30:00")


def test_marks_inside_names_are_no_delimiter():
    pairs = [(f"std::{u}", f"std::{v}") for u, v in TRIANGLE]
    for delimiter in " ,":
        assert measured("".join(f"{u}{delimiter}{v}\n" for u, v in pairs)).pairs == pairs


def test_pandas_chunks_and_rows():
    text = "from,to\na,b\nb,c\nc,a\n"
    for source in (
        pd.read_csv(io.StringIO(text), chunksize=2),
        pd.read_csv(io.StringIO(text)).iterrows(),
    ):
        assert analysis.count(source).triangles.tolist() == [1, 1, 1]


def test_two_lists_in_json_are_not_misread(write):
    with pytest.raises(InputError, match="all sources and then all targets"):
        analysis.count(write(json.dumps([[0, 1, 2, 3], [1, 2, 0, 0]]), "edges.json"))


def test_leading_rows_that_could_be_hashtags_are_kept_or_told_of():
    read = measured("#ml ann\n#ai bo\nann bo\n")
    assert ("#ml", "ann") in read.pairs or "'#ml ann'" in read.notes


def test_a_folders_partitions_are_columns(tmp_path):
    frame = pd.DataFrame(TRIANGLE, columns=["src", "dst"])
    days = ["2024-03-01", "2024-03-01", "2024-03-02"]
    frame.assign(date=days).to_parquet(tmp_path / "log", partition_cols=["date"])
    assert analysis.scan(tmp_path / "log").records().time.dt.strftime("%F").tolist() == days


@pytest.mark.parametrize(("marker", "name"), [("_delta_log", "Delta"), (".hoodie", "Hudi")])
def test_a_versioned_table_is_refused_by_name(tmp_path, marker, name):
    pd.DataFrame(TRIANGLE, columns=["src", "dst"]).to_parquet(tmp_path / "part-0.parquet")
    (tmp_path / marker).mkdir()
    (tmp_path / marker / "0.json").write_text("{}")
    with pytest.raises(InputError, match=name):
        analysis.count(tmp_path)
