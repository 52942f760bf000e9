"""Real files, which are not part of the project: see the ``shared`` fixture."""

import csv

import pytest

import analysis
from furl import InputError
from tests.support import SHARED, totals_of

TABLE = SHARED / "expected.tsv"
ROWS = (
    list(csv.DictReader(TABLE.read_text().splitlines(), delimiter="\t"))
    if TABLE.exists()
    else [{"file": "absent"}]
)
REFUSED = {
    "formats/dimacs_anna.col": "DIMACS",
    "formats/gephi_adj_list.csv": "adjacency list",
    "formats/gephi_matrix.csv": "adjacency matrix",
    "formats/gephi_matrix.xlsx": "adjacency matrix",
    "formats/karate.adjlist": "adjacency list",
    "formats/metis_karate.graph": "METIS",
    "formats/metis_lesmis.graph": "METIS",
    "formats/pajek_TinaMat.net": "matrix",
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_expected_totals(row, shared, write):
    unnamed = write((shared / row["file"]).read_bytes(), "upload")
    words = row["options"].split()
    options = {
        f"{option[2:]}_column": value for option, value in zip(words[::2], words[1::2], strict=True)
    }
    if row["file"] in REFUSED:
        assert row["must"] == "read-or-refuse"
        for path in (shared / row["file"], unnamed):
            with pytest.raises(InputError, match=REFUSED[row["file"]]):
                analysis.count(path)
        return
    totals = totals_of(shared / row["file"], **options)
    if row["file"].startswith("formats"):
        assert totals_of(unnamed).headline() == totals.headline()
    columns = ("records", "self_loops", "edges", "triangles")
    assert [getattr(totals, name) for name in columns] == [int(row[name]) for name in columns]


def test_routes_without_columns_are_not_guessed(shared):
    with pytest.raises(InputError, match="--source 3 --target 5"):
        analysis.count(shared / "graphs/openflights-routes.dat")


def test_a_sample_of_enron_finds_the_exact_runs_flags(shared):
    exact, sampled = (
        analysis.scan(shared / "graphs/email-Enron.txt.gz", fraction=share) for share in (1, 0.1)
    )
    flags = exact.flags()
    assert set(flags.kind) == {"red", "green"}
    assert len(flags) < 0.01 * exact.summary.nodes
    assert flags.node[flags["rank"] <= 20].isin(sampled.flags().node).mean() >= 0.85
    assert sampled.summary.fit == exact.summary.fit
