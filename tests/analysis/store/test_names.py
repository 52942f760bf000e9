"""A name means the same node wherever a user gives it, and our own exports read back."""

import csv
import io
import json

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analysis
from analysis.findings.kinds import EPISODE, GROUP
from analysis.store.exports import case_nodes_csv, csv_bytes, findings_json, flags_csv
from analysis.store.lookup import matching_nodes
from analysis.store.tables import write_csv
from furl import InputError
from furl.graph.formulas import escaped, unescaped
from tests.analysis.cases.logs import accusing, case_with, clique, names, ratings

WALLET = "0x" + "aB12" * 10
SPELLINGS = [
    ("12", "12.0"),
    ("Ann@X.org", " ann@x.org"),
    (WALLET, WALLET.lower()),
    (WALLET, "\\x" + WALLET[2:].lower()),
    ("\\x" + WALLET[2:], WALLET[2:].upper()),
    ("0x1f", "\\x1F"),
    ("\\x1f", "0x1f"),
    ("Zoë", "Zoe\u0308"),
    ("@name", "'@name"),
    ("x;=1+1;y", "x;'=1+1;y"),
]


def pairs(name):
    return [(name, "p"), (name, "q"), ("p", "q"), ("q", "r")]


def table(write, *rows):
    return write(pd.DataFrame(rows, columns=["id", "name"]).to_csv(index=False), "labels.csv")


@pytest.mark.parametrize(("name", "text"), [*SPELLINGS, (WALLET, "Binance 14")])
def test_every_way_of_naming_a_node(name, text, write):
    key = name if text == "Binance 14" else text
    labels = table(write, (key, "Binance 14"), ("p", "Shop"), ("q", "Shop"))
    run = analysis.scan(pairs(name), labels=labels)
    assert run.labels([name])[name].text == "Binance 14"
    assert (run.egonet(text).node, len(run.records(text))) == (name, 2)
    assert matching_nodes(run, text, 5)[0] == name
    assert run.leads([text]).equals(run.leads([name]))
    run.judge("benign", nodes=text)
    assert run.verdicts().node.tolist() == [name]
    left = analysis.scan(pairs(name), labels=labels, ignore=write(text))
    assert set(left.nodes().node) == {"p", "q", "r"}


@pytest.mark.parametrize(("before", "after"), SPELLINGS[:-2])
def test_a_verdict_follows_a_new_spelling(before, after):
    first = analysis.scan(pairs(before))
    first.judge("benign", nodes=before)
    run = analysis.scan(pairs(after), previous=first)
    assert run.verdicts().node.tolist() == run.history().node.tolist() == [after]
    run.judge(None, nodes=after)
    assert analysis.scan(pairs(before), previous=run).verdicts().empty


def test_a_name_comes_before_a_label_and_a_shared_label_is_refused(write):
    labels = table(write, ("a", "r"), ("p", "Shop"), ("q", "Shop"), ("r", "Rae"))
    run = analysis.scan(pairs("a"), labels=labels)
    assert run.egonet("r").node == "r"
    with pytest.raises(InputError, match="2 nodes have the label 'Shop'"):
        run.judge("benign", nodes="Shop")
    assert set(analysis.scan(pairs("a"), labels=labels, ignore=["r"]).nodes().node) == set("apq")


def test_exact_names_are_judged_apart():
    run = analysis.scan([("12", "12.0")], exact_names=True)
    run.judge("benign", nodes="12")
    run.judge("suspicious", nodes="12.0")
    assert run.verdicts().verdict.tolist() == ["benign", "suspicious"]


def test_a_side_may_be_left_out_unless_that_leaves_a_doubt(write):
    frame = pd.DataFrame({"user": [1, 2, 3], "item": [1, 1, 9]})
    run = analysis.scan(frame, two_sided=True, labels=write("user,name\n1,Ann\n", "labels.csv"))
    assert [node.name for node in run.names.nodes(["2", "9.0", "Ann"])] == [
        "user:2",
        "item:9",
        "user:1",
    ]
    with pytest.raises(InputError, match="both sides"):
        run.judge("benign", nodes=[1])


@given(st.text("=+-@;,\t\r\n'\" 1a", min_size=1, max_size=8))
def test_no_export_has_a_formula_however_it_is_split(name):
    file = io.BytesIO()
    write_csv([pa.table({"id": [1], "node": [name]})], file)
    for content in (file.getvalue(), csv_bytes(["id", "node"], [[1, name]])):
        text = content.decode()
        _, (_, cell) = csv.reader(io.StringIO(text, newline=""))
        assert (cell, unescaped(cell)) == (escaped(name), name)
        for delimiter in ",;\t":
            for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter):
                formulas = [cell for cell in row if cell.startswith(("=", "+", "-", "@"))]
                assert all(cell[0] in "+-" and cell[1:].isdigit() for cell in formulas)


@pytest.fixture(scope="module")
def judged():
    members, accusers = names("@m", 14), names("victim", 3)
    log = ratings(clique(members), accusing(accusers, members, praising_each_other=True))
    run = analysis.scan(log, window="auto")
    run.judge("suspicious", case=case_with(run, members[0])["id"], note='a; "ring",\nsurely')
    run.judge("benign", nodes=members[0])
    return run, members, accusers


@pytest.mark.parametrize("export", [case_nodes_csv, lambda run: flags_csv(run, with_verdicts=True)])
def test_an_export_as_a_list_gives_each_verdict_its_own_nodes(export, judged, write):
    run, members, _ = judged
    file = write(export(run), "export.csv")
    found = run.leadbook.find(file, file, top=5)
    assert (set(found.known.id_of), set(found.benign.id_of)) == (set(members[1:]), {members[0]})
    unreviewed = analysis.scan(ratings(clique(members)))
    with pytest.raises(InputError, match=r"empty.*only the rows whose verdict is suspicious"):
        run.leads(write(export(unreviewed), "export.csv"))


def test_no_export_lists_accusers_as_members_of_what_is_suspicious(judged):
    run, members, accusers = judged
    assert set(accusers) <= set(run.groups()[0]["core"])  # which goes by links alone
    assert set(run.groups()[0]["accusers"]) == set(accusers)
    for kind in (GROUP, EPISODE):
        entries = json.loads(findings_json(run, kind, with_verdicts=True))
        suspicious = [entry for entry in entries if entry["verdict"] == "suspicious"]
        assert {name for entry in suspicious for name in entry[kind.main_field]} == set(members)
        assert {entry["verdicts"][members[0]] for entry in suspicious} == {"benign"}
    rows = pd.read_csv(io.BytesIO(flags_csv(run, with_verdicts=True)))
    assert set(rows.role[rows.node.isin(accusers)]) <= {"accuser"}
