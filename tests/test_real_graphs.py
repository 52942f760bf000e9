"""Real files, which are not part of the project: see the ``shared`` fixture."""

import csv
import shlex

import pandas as pd
import pytest
from click.core import ParameterSource

import analysis
from furl import InputError
from furlscope.cli import cli
from tests.support import SHARED, totals_of


def rows_of(table):
    if not (SHARED / table).exists():
        return [{"file": "absent"}]
    return list(csv.DictReader((SHARED / table).read_text().splitlines(), delimiter="\t"))


def options_of(row, command="count", more=""):
    arguments = ["file", *shlex.split(f"{row['options']} {more}")]
    if command == "scan":
        arguments += ["--out", "unused"]
    context = cli.commands[command].make_context(command, arguments)
    return {
        name: value
        for name, value in context.params.items()
        if name not in ("files", "out")
        and context.get_parameter_source(name) is ParameterSource.COMMANDLINE
    }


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


@pytest.mark.parametrize("row", rows_of("expected.tsv"), ids=lambda row: row["file"])
def test_expected_totals(row, shared, write):
    unnamed = write((shared / row["file"]).read_bytes(), "upload")
    options = options_of(row)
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


@pytest.mark.parametrize("row", rows_of("inputs/cases.tsv"), ids=lambda row: row["file"])
def test_inputs_like_those_in_bug_reports(row, shared):
    try:
        summary = analysis.scan(shared / "inputs" / row["file"], **options_of(row)).summary
    except InputError as error:
        outcome = str(error)
    else:
        outcome = summary.edges, summary.triangles
    read_right = outcome == (int(row["edges"]), int(row["triangles"]))
    assert (read_right and "read" in row["must"]) or (
        isinstance(outcome, str) and "refuse" in row["must"]
    ), outcome


def scan_export(row, shared, more=""):
    """Give what a scan or its refusal says, and the figures that are not as the row has them."""
    try:
        run = analysis.scan(shared / "exports" / row["file"], **options_of(row, "scan", more))
    except InputError as error:
        return str(error), {"refused": str(error)}
    records, summary = run.records(), run.summary
    found = {"edges": summary.edges, "triangles": summary.triangles}
    if "time" in records and records.time.dtype.kind == "M":
        found |= {"first_time": records.time.min(), "last_time": records.time.max()}
    if "value" in records:
        found["value_sum"] = pytest.approx(records.value.sum(), rel=1e-9)
    types = {"first_time": pd.Timestamp, "last_time": pd.Timestamp, "value_sum": float}
    wrong = {
        name: found.get(name)
        for name in ("edges", "triangles", *types)
        if row[name] and types.get(name, int)(row[name]) != found.get(name)
    }
    return " ".join([*summary.reading_notes(), *summary.notes]), wrong


@pytest.mark.parametrize("row", rows_of("exports/cases.tsv"), ids=lambda row: row["file"])
def test_exports_are_read_right_or_told_of(row, shared):
    said, wrong = scan_export(row, shared)
    if wrong:
        assert row["says"], (wrong, said)
        assert row["says"] in said
        if row["then"]:
            assert scan_export(row, shared, row["then"])[1] == {}


@pytest.mark.parametrize("name", ["weibo", "yelpchi"])
def test_a_header_of_any_words_is_no_edge(name, shared):
    nodes = analysis.count(shared / f"graphs/{name}.csv.gz").node
    assert nodes.str.fullmatch(r"[ui]\d+").all()


def test_routes_without_columns_are_not_guessed(shared):
    with pytest.raises(InputError, match="--source 3 --target 5"):
        analysis.count(shared / "graphs/openflights-routes.dat")


def test_a_sample_of_enron_finds_the_exact_runs_flags(shared):
    exact, sampled = (
        analysis.scan(shared / "graphs/email-Enron.txt.gz", fraction=share) for share in (1, 0.1)
    )
    assert (exact.summary.exact, sampled.summary.exact) == (True, False)
    flags = exact.flags()
    assert set(flags.kind) == {"red", "green"}
    assert len(flags) < 0.01 * exact.summary.nodes
    assert flags.node[flags["rank"] <= 20].isin(sampled.flags().node).mean() >= 0.85
    assert sampled.summary.fit == exact.summary.fit
