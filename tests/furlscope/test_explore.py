"""The Explore and Nodes pages say what the records do."""

import json

import pandas as pd
import pytest

import analysis
from tests.furlscope.tab import press, sent_to, tables
from tests.support import drawn, text_of

RECORDS = pd.DataFrame(
    [
        ("ann", "bob", "2024-03-01 10:00", 100),
        ("ann", "cy", "2024-03-05 10:00", 7),
        ("bob", "dee", "2024-03-02 10:00", 60),
        ("eve", "ann", "2024-03-09 10:00", 20),
    ],
    columns=["source", "target", "time", "amount"],
)


@pytest.fixture
def run(runs, write):
    labels = write("node,name,kind\nann,Ann Lee,firm\nbob,Bob,firm\ncy,Cy,person\n", "nodes.csv")
    return analysis.scan(RECORDS, runs / "run", labels=labels)


def names_on(app):
    return {node["id"].removeprefix("node ") for node in sent_to(app, "network")[0]["nodes"]}


@pytest.mark.parametrize(
    ("parameters", "names"),
    [
        ({}, "ann bob cy eve"),
        ({"least": "10"}, "ann bob eve"),
        ({"since": "2024-03-02", "until": "2024-03-09"}, "ann cy"),
        ({"colour": "kind", "only": "firm"}, "ann bob"),
        ({"steps": json.dumps(["sent bob", "hide cy", "sent nobody"])}, "ann bob dee eve"),
        ({"follow": "forward"}, "ann bob cy dee"),
        ({"follow": "back"}, "ann eve"),
        ({"to": "dee"}, "ann bob dee"),
    ],
)
def test_the_address_says_what_is_drawn(run, parameters, names):
    assert names_on(drawn("explore", run="run", node="Ann Lee", **parameters)) == set(names.split())


def test_what_came_to_rest_adds_up_to_what_was_sent(run):
    (table,) = tables(drawn("explore", run="run", node="ann", follow="forward"))
    assert list(table.Name) == ["dee", "Bob · bob", "Cy · cy"]
    assert list(table["Came to rest"]) == [60, 40, 7]


def test_pasted_names_are_drawn(run):
    app = drawn("explore", run="run")
    app.text_area[0].set_value("Ann Lee\ndee")
    assert names_on(press(app, "Draw them")) == {"ann", "dee"}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"node": "nobody"}, "There is no node"),
        ({"from": '["ann'}, "cut short"),
        ({"node": "ann", "least": "lots"}, "least amount"),
        ({"node": "ann", "since": "soon"}, "must be a time"),
    ],
)
def test_bad_input_is_an_alert(run, parameters, message):
    assert message in drawn("explore", run="run", **parameters).error[0].value


def test_a_run_with_no_records_says_so(runs):
    analysis.scan(RECORDS, runs / "run", keep_records=0)
    assert "has no records" in drawn("explore", run="run", node="ann").error[0].value
    assert len(tables(drawn("nodes", run="run"))[0]) == 5


def test_the_nodes_are_sorted_and_filtered(run):
    run.judge("benign", nodes="bob")
    app = drawn("nodes", run="run", sort="Value received")
    assert list(tables(app)[0]["Value received"]) == [100, 60, 20, 7, 0]
    assert list(app.dataframe[0].value.amount) == [100, 60, 20, 7]
    for judged, names in (("benign", ["Bob · bob"]), ("unjudged", ["Ann Lee · ann"])):
        assert list(tables(drawn("nodes", run="run", find="FIRM", judged=judged))[0].Name) == names


def test_overview_says_what_is_in_the_data(run):
    facts = "4 records, 2024-03-01 10:00 to 2024-03-09 10:00, with a total of 187."
    assert facts in text_of(drawn("overview", run="run"))


def test_a_traces_links_show_its_own_money_alone(runs):
    mixed = pd.DataFrame([("bank", "bob", "2024-03-01 11:00", 300)], columns=RECORDS.columns)
    analysis.scan(pd.concat([RECORDS, mixed]), runs / "run")
    app = drawn("explore", run="run", node="ann", follow="forward", steps='["both bob"]')
    links = {
        link["id"].split(" ", 2)[2]: link["text"] for link in sent_to(app, "network")[0]["links"]
    }
    assert (links["node bob node dee"], links["node bank node bob"]) == ("15", "300")
    assert "Most came to rest at bob (85), dee (15), cy (7)." in text_of(app)
