import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

import analysis
from analysis.store.known_names import read_known
from furl import InputError

NAMES = ["12", "007", "1", "0", "ann@x.org", "Ann Lee", "Lee, Bo", "=1+1", "Zoë"]


@pytest.fixture(scope="module")
def run():
    return analysis.scan([(name, "hub") for name in NAMES])


@pytest.mark.parametrize(
    ("given", "found", "missing"),
    [
        (["12", "nope", "12"], ["12"], ["nope"]),
        ([12.0, 7], ["12"], ["7"]),
        (np.array([12, 1]), ["12", "1"], []),
        (pd.Series([12, None]), ["12"], []),
        (12, ["12"], []),
        ([" ANN@X.org", "12,0", "Zoe\u0308", "ann lee"], ["ann@x.org", "12", "Zoë"], ["ann lee"]),
        ("Ann Lee", ["Ann Lee"], []),
        ("Lee, Bo\r\n\r\nAnn Lee\n'=1+1\n", ["Lee, Bo", "Ann Lee", "=1+1"], []),
        ("12, 007, nope,\nAnn Lee", ["12", "007", "Ann Lee"], ["nope"]),
        ("12; Lee, Bo", ["12", "Lee, Bo"], []),
        ("12 007 1", ["12", "007", "1"], []),
        ("12, 007\n1, Zoë", ["12", "007", "1", "Zoë"], []),
        ('"Lee, Bo","12"', ["Lee, Bo", "12"], []),
        ("Bo Nobody\nAnn Lee", ["Ann Lee"], ["Bo Nobody"]),
        ("when\taccount\n1\t12\n1\tAnn Lee\n1\tgone", ["12", "Ann Lee"], ["gone"]),
        ("12,fraud\n007,spam", ["12", "007"], ["fraud", "spam"]),
        ("0. 12\n1. Ann Lee\n2) gone", ["12", "Ann Lee"], ["2) gone"]),
        ("Suspects:\n- 12\n- Lee, Bo", ["12", "Lee, Bo"], ["Suspects:"]),
        ("account\n12\ngone", ["12"], ["gone"]),
        ("# 1\n12  # not 007\n#\nZoë", ["12", "Zoë"], []),
        ("#was 007\n12\n#1", ["12"], ["#was 007", "#1"]),
        ("acct19255\n12", ["12"], ["acct19255"]),
        ("12 007, Ann Lee; Zoë", ["12", "007", "Ann Lee", "Zoë"], []),
        ("Our list\n# by Bo\naccount;n\n12;1\n# 0;2\n007;0", ["12", "007"], ["Our list"]),
        ("Report,\n,\naccount,n\n12,1\n007,0", ["12", "007"], ["Report,"]),
        ("note,account\nrude,Ann Lee\nlate,Zoë", ["Ann Lee", "Zoë"], []),
        ("account,n\n#ml,1\n12,0", ["12"], ["#ml"]),
        ("rank,account\n0,12\n1,007", ["12", "007"], []),
        ('12,"paid; twice"\n007,"a; b"', ["12", "007"], ["paid; twice", "a; b"]),
        ("account,note\n12,paid; twice\n007,", ["12", "007"], []),
        ('account\tnote\n12\t"see\n1"\n007\t"said ""no"""', ["12", "007"], []),
        ("['12', 'Ann Lee']", ["12", "Ann Lee"], []),
        ('[\n  "Lee, Bo",\n  12,\n  "gone"\n]', ["Lee, Bo", "12"], ["gone"]),
    ],
)
def test_lists_as_people_give_them(run, given, found, missing):
    matched = read_known(run.names, given, "--known")
    assert (list(matched.id_of), matched.missing) == (found, missing)
    assert list(matched.id_of.values()) == (run.graph.ids(found))


def test_a_tables_column_is_named_since_its_other_columns_are_not_heeded(run):
    (note,) = read_known(run.names, "node,label\n12,1\n007,0\nZoë,0", "--known").notes("known")
    assert "every row of the column 'node'" in note


@pytest.fixture(scope="module")
def numbered():
    return analysis.scan([(node, node + 1) for node in range(6000)])


@pytest.mark.parametrize(
    ("text", "found", "remark"),
    [
        ("5, 113\n2, 619", ["5", "113", "2", "619"], "several names each"),
        ("account,score\n5107,9\n2619,2\n99999,7", ["5107", "2619"], "'account' was taken"),
        ("account,reports\n91000,3\n91001,5", [], "'account' was taken"),
        ("rank,node\n2,5107\n5,2619", ["5107", "2619"], "'node' was taken"),
        ("id,account,name\n1,70,3\n2,90,4", ["70", "90"], "'account' was taken"),
        ("account\n70", ["70"], "'account' was taken for their heading"),
        ("# 5\n70", ["70"], "skipped 1 comment line"),
    ],
)
def test_where_every_number_is_a_node_the_choice_is_told(numbered, text, found, remark):
    matched = read_known(numbered.names, text, "--known")
    assert list(matched.id_of) == found
    assert remark in matched.notes("known")[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("5,113\n2,619\n383", "one number or several", id="thousands"),
        pytest.param("0\t12\n1\t70", "row of a table", id="numbered rows"),
        pytest.param("konto,anzahl\n91000,3\n91001,5", "row of a table", id="unknown headings"),
        pytest.param("account score\n91000 3", "row of a table", id="parted by spaces"),
        pytest.param("account,devices\n91000,3", "'account' or 'devices'", id="two headings"),
        pytest.param("account,label\n12,1\n70\n9,1", "line 3.*too few fields", id="ragged"),
        pytest.param('[{"account": 12, "reports": 3}]', "JSON records", id="records"),
    ],
)
def test_a_doubtful_list_is_asked_about(numbered, text, words):
    with pytest.raises(InputError, match=words):
        read_known(numbered.names, text, "--known")


@pytest.mark.parametrize("mark", [" ", ", ", ";", "\t"])
@pytest.mark.parametrize(("count", "width"), [(10, 5), (7, 3), (200, 20), (4, 4)])
def test_names_on_several_lines_are_no_table(numbered, count, width, mark):
    names = list(map(str, random.Random(count).sample(range(2, 12_000), count)))
    text = "\n".join(mark.join(names[at : at + width]) for at in range(0, count, width))
    matched = read_known(numbered.names, text, "--known")
    assert list(matched.id_of) == [name for name in names if int(name) <= 6000]
    assert " ".join(matched.missing).split() == [name for name in names if int(name) > 6000]


def test_a_node_is_no_heading_and_no_comment():
    names = ["account", "# 1", "#ml", "1. FC Köln", "Shop, The", "a, b", "Flat # 2"]
    run = analysis.scan(pd.DataFrame({"from": "hub", "to": names}), split="none")
    for start in range(len(names)):
        assert (
            list(read_known(run.names, "\n".join(names[start:]), "--known").id_of) == names[start:]
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_files(run, write, encoding):
    path = write("Zoë\r\n12\r\n".encode(encoding))
    for given in (path, str(path)):
        assert list(read_known(run.names, given, "--known").id_of) == ["Zoë", "12"]


def test_a_workbook(run, tmp_path):
    book = openpyxl.Workbook()
    for row in (["note", "account"], ["a", 12], ["b", "Lee, Bo"]):
        book.active.append(row)
    book.save(tmp_path / "known.xlsx")
    assert list(read_known(run.names, tmp_path / "known.xlsx", "--known").id_of) == [
        "12",
        "Lee, Bo",
    ]


@pytest.mark.parametrize("heading", [[], ["account"]])
def test_a_workbook_of_one_column(run, tmp_path, heading):
    book = openpyxl.Workbook()
    for name in (*heading, "Ann Lee", 12, "Lee, Bo", 1):
        book.active.append([name])
    book.save(tmp_path / "known.xlsx")
    matched = read_known(run.names, tmp_path / "known.xlsx", "--known")
    assert (list(matched.id_of), matched.missing) == (["Ann Lee", "12", "Lee, Bo", "1"], [])


def test_exact_names_stay_exact():
    run = analysis.scan([("12", "12.0"), ("12", "13")], exact_names=True)
    matched = read_known(run.names, ["12.0", "13.0"], "--known")
    assert (list(matched.id_of), matched.missing) == (["12.0"], ["13.0"])


def test_the_side_of_a_two_sided_run_may_be_left_out():
    frame = pd.DataFrame({"user": [1, 2, 3], "item": [1, 1, 9]})
    run = analysis.scan(frame, two_sided=True)
    for given, found in (
        ([1, 2], ["user:1", "user:2"]),
        ([1, 9], ["item:1", "item:9"]),
        (["item:1"], ["item:1"]),
    ):
        matched = read_known(run.names, given, "--known")
        assert list(matched.id_of) == found
        assert any("fit both sides" in note for note in matched.notes("known")) == (1 in given)
    for heading in ("Item", "item_id"):
        matched = read_known(run.names, f"{heading}\n1", "--known")
        assert list(matched.id_of) == ["item:1"]
        assert "both sides" not in str(matched.notes("known"))
    assert list(run.leadbook.find(["item:9"], [1], top=1).benign.id_of) == ["item:1"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([], "is empty"),
        (" \n", "is empty"),
        (["x", "y"], "None of .* 'x', 'y'"),
        (pd.DataFrame({"a": [1]}), "one column"),
    ],
)
def test_no_names_at_all_are_refused(run, given, words):
    with pytest.raises(InputError, match=words):
        run.leads(given)


def test_missing_names_give_a_warning(run):
    with pytest.warns(UserWarning, match="1 known name is not in this run: 'nope'"):
        assert run.leads(["12", "nope"]).attrs["missing"] == ["nope"]
