import numpy as np
import pyarrow as pa

from furl.graph.merged_names import MergedNames
from furl.graph.spellings import Spellings
from furl.graph.spool import Spool


def star(folder, leaves):
    """A spool and its names: the node "1", with an edge to each leaf."""
    edges = np.array([(0, leaf + 1) for leaf in range(len(leaves))], np.uint32)
    return Spool.write(folder / "typed.bin", [edges], 2), pa.array(
        ["1", *leaves], pa.large_string()
    )


def describe(folder, leaves, *row_noun):
    spool, names = star(folder, leaves)
    merged = MergedNames.of(spool, names, folder / "respelt.bin", Spellings.of(names))
    return merged.describe(*row_noun)


def test_the_noun_for_a_row_leaves_names_alone(tmp_path):
    leaves = ["record@x.org", "Record@x.org", "NULL"]
    merged, blanks = describe(tmp_path, leaves, "edge")
    assert "'record@x.org' and 'Record@x.org'" in merged.text
    assert blanks.text.startswith("Left out 1 edge with a blank")
    assert describe(tmp_path, leaves)[1].text.startswith("Left out 1 record with a blank")


def test_topics_stay_as_counts_grow_and_rounded_ids_come_last(tmp_path):
    leaves = [*"23456789", "2.0", "Ann", "ann", "NULL", "2;3", "4.00012E+15"]
    early = describe(tmp_path, leaves)
    late = describe(tmp_path, [*leaves, "3.0", "ANN", "#N/A"])
    assert early != late
    assert [note.topic for note in early] == [note.topic for note in late]
    assert len({note.topic for note in early}) == 5
    assert "have been rounded" in early[-1].text


def test_spellings_that_are_given_are_not_worked_out_again(tmp_path, monkeypatch):
    spool, names = star(tmp_path, ["2", "2.0", "NULL"])
    spellings = Spellings.of(names)
    monkeypatch.delattr(Spellings, "of")
    first, second = (MergedNames.of(spool, names, tmp_path / name, spellings) for name in "ab")
    assert first.names.to_pylist() == ["1", "2"]
    assert first.describe() == second.describe()


def test_names_taken_as_typed_need_no_notes(tmp_path):
    assert MergedNames(*star(tmp_path, ["2", "2.0"])).describe() == []
