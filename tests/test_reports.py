"""The inputs after public bug reports, each with the steps of its report."""

import pytest

import analysis
from analysis.store.known_names import read_known
from furl import InputError


@pytest.fixture
def reports(shared):
    return shared / "reports"


def test_a_withdrawn_verdict_stays_withdrawn(reports, tmp_path):
    folder, odd, even = reports / "withdrawn-verdict-returns", tmp_path / "odd", tmp_path / "even"
    analysis.scan(folder / "week1.csv", odd).judge("benign", case=1)
    analysis.scan(folder / "week2.csv", even, previous=odd).judge(None, case=1)
    run = analysis.scan(folder / "week3.csv", odd, previous=even, overwrite=True)
    assert run.verdicts().empty
    assert run.history().action.unique().tolist() == ["judged", "withdrawn"]


def test_verdicts_follow_a_new_spelling(reports):
    first = analysis.scan(reports / "verdicts-lost-with-spelling/week1.csv")
    first.judge("suspicious", case=1)
    run = analysis.scan(reports / "verdicts-lost-with-spelling/week2.csv", previous=first)
    case = run.cases()[0]
    assert (case["id"], case["status"], len(case["nodes"])) == (1, "same", 10)
    assert set(run.verdicts().node) == set(case["nodes"])


def test_labels_follow_spellings(reports):
    folder = reports / "spellings-not-applied"
    run = analysis.scan(folder / "data.csv", labels=folder / "labels.csv")
    assert sum(bool(label.text) for label in run.labels(run.flags().node).values()) == 10


def test_a_benign_case_with_a_suspicious_node_stays_in_the_queue(reports):
    source = reports / "benign-case-hides-suspicious-node/data.csv"
    first = analysis.scan(source)
    first.judge("benign", case=1)
    for is_settled in (True, False):
        run = analysis.scan(source, previous=first)
        assert run.casebook.verdicts().is_settled(run.case(1)) == is_settled
        first.judge("suspicious", nodes=first.cases()[0]["others"][0])


def test_an_open_run_that_was_overwritten_says_so(reports, tmp_path):
    run = analysis.scan(reports / "open-run-after-overwrite/week1.csv", tmp_path / "run")
    name = run.nodes().node[0]
    run.egonet(name)
    analysis.scan(reports / "open-run-after-overwrite/week2.csv", run.path, overwrite=True)
    with pytest.raises(InputError, match="Open it again"):
        run.egonet(name)


@pytest.mark.parametrize(
    ("file", "totals"),
    [
        ("quoted-comma-in-recipients/data.csv", (60, 420, 495)),
        ("xlsx-leading-zeros/data.xlsx", (410, 1224, 193)),
        ("nul-in-unused-column/data.csv", (400, 1169, 73)),
    ],
)
def test_a_file_gives_its_true_graph(file, totals, reports):
    summary = analysis.scan(reports / file).summary
    assert (summary.nodes, summary.edges, summary.triangles) == totals


def test_a_value_varies(reports):
    records = analysis.scan(reports / "all-zero-value/conn.log").records()
    assert "value" not in records or records.value.nunique() > 1


def test_row_ids_are_not_taken_for_the_ends(reports):
    with pytest.raises(InputError, match=r"'message_id' never repeats.*--source"):
        analysis.scan(reports / "row-ids-taken-for-ends/data.csv")


def known_in(folder, name):
    return read_known(analysis.scan(folder / "data.csv").names, folder / name, "--known")


def test_a_comment_names_no_known_node(reports):
    known = known_in(reports / "comments-taken-as-known", "known.txt")
    assert (len(known.id_of), known.missing) == (3, [])


def test_counts_are_no_known_nodes(reports):
    with pytest.raises(InputError, match=r"None of the known names.*'91000'"):
        known_in(reports / "counts-taken-as-known", "known.csv").check_any_found()


def test_a_list_that_cannot_be_read_is_not_called_absent(reports):
    with pytest.raises(InputError, match="JSON records"):
        known_in(reports / "names-in-list-called-absent", "known.json")


def test_direction_marks_are_no_part_of_a_name(reports):
    run = analysis.scan(reports / "invisible-direction-marks/data.csv")
    assert (run.summary.nodes, run.summary.edges, run.summary.triangles) == (410, 1224, 193)
    assert all(name.isascii() for name in (*run.nodes().node, *run.records().target))


def test_leads_from_an_island_are_of_the_same_side(reports):
    run = analysis.scan(reports / "sides-flipped-in-an-island/data.csv")
    leads = run.leads(["cust900", "cust901"], top=None)
    assert leads.node.str[:4].tolist() == ["cust"] * 303
