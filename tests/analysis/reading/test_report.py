"""The report on an input carries its columns and the topics of its notes as data."""

from dataclasses import asdict

import pytest

from analysis.reading.options import ReadOptions
from analysis.reading.preview import preview
from analysis.reading.report import Column, InputReport
from analysis.reading.sources import read_batches
from analysis.streams.lines import LineReader
from furl.runtime.progress import silent


def read(path, text, **options):
    path.write_text(text, encoding="utf-8")
    reports = []
    batches = list(read_batches(path, ReadOptions(**options), reports, silent))
    return reports[0], [pair for batch in batches for pair in batch.pairs()]


def topics(reading):
    return [note.topic for note in reading.topical_notes()]


def test_a_preview_gives_the_columns_by_role(tmp_path):
    path = tmp_path / "payments.csv"
    path.write_text("date,source,target,amount\n2024-01-02,a,b,3.5\n2024-01-03,b,c,4.5\n")
    assert preview(path, ReadOptions()).chosen_columns == {
        "source": Column(2, "source"),
        "target": Column(3, "target"),
        "time": Column(1, "date"),
        "value": Column(4, "amount"),
    }


def test_a_column_that_is_given_up_loses_its_role(tmp_path):
    text = "source,target,date\na,b,01/02/2024\nb,c,03/02/2024\n"
    reading, _ = read(tmp_path / "e.csv", text, details=True)
    assert set(reading.chosen_columns) == {"source", "target"}
    assert reading.time == ""


def test_a_graph_format_has_no_column_numbers(tmp_path):
    text = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 n 3 ] ]"
    reading, _ = read(tmp_path / "g.gml", text, weight_column="n")
    assert reading.chosen_columns["source"].number is None
    assert reading.chosen_columns["weight"] == Column(None, "n")
    assert reading.endpoint_headings == []


@pytest.mark.parametrize(
    ("heading", "prefix"),
    [("owner's card", "owner's card"), ("x" * 70, "x" * 60 + "…"), ("a\u200eb", "a\\u200eb")],
)
def test_any_heading_names_its_side(tmp_path, heading, prefix):
    options = {"source_column": 1, "target_column": 2, "header": True, "two_sided": True}
    reading, pairs = read(tmp_path / "e.csv", f"{heading},shop\n1,2\n3,4\n", **options)
    assert reading.endpoint_headings == [heading, "shop"]
    assert tuple(pairs[0]) == (f"{prefix}:1", "shop:2")


def test_a_tally_keeps_its_topic_and_a_copy_stands_still():
    reading = InputReport("stream")
    reading.tally("{:,} lost.", 1)
    earlier = reading.copy()
    reading.tally("{:,} lost.", 1000)
    assert (earlier.notes, reading.notes) == (["1 lost."], ["1,001 lost."])
    assert topics(earlier) == topics(reading)
    assert [note.text for note in reading.topical_notes()] == [reading.describe(), "1,001 lost."]


def test_the_stored_fields_begin_as_released():
    reading = InputReport("stream")
    LineReader(ReadOptions(), reading).push(b"# a comment\nsource,target\na,b\n")
    stored = asdict(reading)
    assert " ".join(stored) == (
        "name format columns notes skipped_rows last_skipped time time_form value decimal_mark"
        " value_units understood layout questions sha256"
    )
    assert stored["columns"] == ["column 1 ('source')", "column 2 ('target')"]
    texts = [note.text for note in InputReport(**stored).topical_notes()]
    assert texts == [note.text for note in reading.topical_notes()]
