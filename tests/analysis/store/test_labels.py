import pandas as pd
import pyarrow.parquet as pq
import pytest

import analysis
from analysis.store.labels import Label
from analysis.store.lookup import matching_nodes
from furl import InputError
from tests.analysis.cases.logs import clique, names, ratings
from tests.analysis.reading.formats.test_formats import workbook

EDGES = [("007", "b"), ("b", "c"), ("c", "007")]
FRAME = pd.DataFrame(
    {"city": ["Oslo", "Oslo", ""], "Full name": ["Åsa, A", "Bo", "Zed"], "code": ["007", "b", "z"]}
)


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(index=False).encode("utf-16"),
        FRAME.to_parquet(),
        workbook(Edges=[["x", "y"]], Nodes=[list(FRAME), *FRAME.to_numpy().tolist()]),
    ],
    ids=["csv", "parquet", "xlsx"],
)
def test_a_node_table_names_and_describes(content, write):
    run = analysis.scan(EDGES, labels=write(content))
    assert run.labels(["007", "c"]) == {"007": Label("Åsa, A", "city: Oslo")}
    assert (
        matching_nodes(run, "åsa", 5),
        matching_nodes(run, "oslo", 5),
        matching_nodes(run, "Zed", 5),
    ) == (
        ["007"],
        ["007", "b"],
        [],
    )
    assert "2 of 3 nodes" in run.summary.reading_notes()[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,name\nx,X\n", "no column has the graph's nodes"),
        ("b,c\nc,b\n", "--label-key 1 or 2"),
        ("id,name\nb,B\nc,C\nd,Lee, Di\n", "line 4: .* more fields .* delimiter.$"),
    ],
)
def test_a_node_table_that_does_not_fit(content, message, write):
    with pytest.raises(InputError, match=message):
        analysis.scan(EDGES, labels=write(content))


def test_only_real_headings_are_shown_with_attributes(write):
    run = analysis.scan(EDGES, labels=write("id,name,,column height\nb,Bo,Oslo,3\n"))
    assert run.labels(["b"])["b"].attributes == "Oslo · column height: 3"


def test_an_earlier_run_has_no_list_of_unheaded_columns(write):
    run = analysis.scan(EDGES, labels=write("id,name,,city\nb,Bo,tall,Oslo\n"))
    path = run.path / "labels.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata(), path)
    assert analysis.Run(run.path).labels(["b"])["b"].attributes == "tall · city: Oslo"


def test_airport_codes_become_names(shared):
    graphs = shared / "graphs"
    run = analysis.scan(
        graphs / "openflights-routes.dat",
        source_column=3,
        target_column=5,
        labels=graphs / "openflights-airports.dat",
    )
    assert run.labels(["LHR"])["LHR"].text == "London Heathrow Airport"
    assert matching_nodes(run, "heathrow", 5) == ["LHR"]


def test_flags_have_labels(write):
    edges = ratings(clique(names("ring", 14)))
    run = analysis.scan(edges, labels=write("node,name\nring0,Ann\nring1,Bo\n"))
    assert list(run.flags()) == list(pd.read_csv(run.path / "flags.csv"))
    assert run.flags().set_index("node").label["ring0"] == "Ann"


def test_a_label_that_several_nodes_have_is_said_to_be_so(write):
    labels, words = write("node,name\n007,Ann\nb,Bo\nc,Bo\n"), "2 nodes have the label 'Bo'"
    run = analysis.scan(EDGES, labels=labels, ignore=["Bo"])
    assert words in run.summary.labelled
    with pytest.raises(InputError, match=words):
        run.leads(["Bo"])
    assert words in run.leadbook.find(["Ann", "Bo"], None, 1).name_notes[0]
