"""The index of cases: that it agrees with the lists, reads little, and is only a cache."""

import shutil
from pathlib import Path

import pytest

import analysis
from analysis.findings.finding import Finding
from analysis.findings.kinds import GREEN
from analysis.store.run import Run
from analysis.store.run_folder import CATALOGUE
from benchmarks.synthetic import crowded_graph
from tests.support import drawn

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(scope="module", autouse=True)
def _few_cases_are_many():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("analysis.store.run.MIN_CASES_SAVED", 100)
        yield


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A run with enough cases to save their index, and a previous run with others."""
    folder = tmp_path_factory.mktemp("crowded")
    previous = analysis.scan(crowded_graph(400, 100), folder / "previous")
    return analysis.scan(crowded_graph(600, 100), folder / "run", previous=previous).path


@pytest.fixture
def parsed(monkeypatch):
    """Grows by one for each finding that is parsed."""
    calls, parse = [], Finding.from_json
    monkeypatch.setattr(Finding, "from_json", lambda *given: calls.append(1) or parse(*given))
    return calls


def assert_agrees(path, sensitivity=None):
    run, plain = Run(path), Run(path)
    sensitivity = run.sensitivity(sensitivity)
    catalogue, cases = run.catalogue(sensitivity), plain.case_list.cases(sensitivity)
    assert list(catalogue.cases) == cases
    assert list(catalogue.gone) == plain.case_list.gone
    assert list(catalogue.flags.values()) == plain.flag_list(sensitivity)
    names = [name for case in cases[:10] for name in case.roles]
    for name in [*names[::20], "no such node"]:
        main = [case for case in cases if name in case.nodes]
        assert run.docket(sensitivity).holding(name) == main + [
            case for case in cases if name in case.others
        ]
    names = list(catalogue.flags)
    assert run.graph.rows(run.graph.ids(names))["node"].to_pylist() == names


@pytest.mark.parametrize("sensitivity", [None, 0.8])
def test_it_agrees_with_the_lists(crowded, sensitivity):
    assert (crowded / CATALOGUE).exists()
    assert Run(crowded).case_list.gone
    assert_agrees(crowded, sensitivity)


@pytest.mark.parametrize("fixture", sorted(path.name for path in FIXTURES.glob("run-v*/")))
def test_a_released_run_can_be_indexed(fixture, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.store.run.MIN_CASES_SAVED", 0)
    path = shutil.copytree(FIXTURES / fixture, tmp_path / "run")
    assert_agrees(path)
    assert (path / CATALOGUE).exists()
    assert_agrees(path)


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda whole, other: b"", id="empty"),
        pytest.param(lambda whole, other: whole[:-5000], id="cut short"),
        pytest.param(lambda whole, other: whole[:9000] + b"\xaa" * 9 + whole[9009:], id="changed"),
        pytest.param(lambda whole, other: other, id="another run's"),
    ],
)
def test_a_file_that_does_not_fit_is_made_again(crowded, tmp_path, spoil):
    path = shutil.copytree(crowded, tmp_path / "run")
    other = (crowded.with_name("previous") / CATALOGUE).read_bytes()
    (path / CATALOGUE).write_bytes(spoilt := spoil((path / CATALOGUE).read_bytes(), other))
    assert_agrees(path)
    assert (path / CATALOGUE).read_bytes() != spoilt


def test_a_read_only_run_opens_without_it(crowded, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    path = shutil.copytree(crowded, tmp_path / "run", ignore=lambda *_: [CATALOGUE])
    monkeypatch.setattr("numpy.savez", refuse)  # modes do not hold for root
    assert_agrees(path)
    assert not list(path.glob(f"*{CATALOGUE}*"))


def test_a_scan_with_few_cases_removes_it(crowded, tmp_path):
    path = shutil.copytree(crowded, tmp_path / "run")
    analysis.scan([(1, 2), (2, 3), (1, 3)], path, overwrite=True)
    assert not (path / CATALOGUE).exists()


def test_counting_the_open_cases_reads_only_the_judged(crowded, tmp_path, parsed):
    run = Run(shutil.copytree(crowded, tmp_path / "run"))
    run.judge("benign", case=run.case_list.of_kind(GREEN)[5][1].number)
    expected = run.case_list.counts(run.casebook.verdicts())
    parsed.clear()
    assert Run(run.path).case_counts() == expected
    assert len(parsed) < 20


@pytest.mark.parametrize("page", ["overview", "cases", "egonet"])
def test_a_page_reads_only_what_it_shows(crowded, runs, parsed, monkeypatch, page):
    monkeypatch.setattr("furlscope.widgets.case_list._PAGE_CASES", 20)
    shutil.copytree(crowded, runs / "crowded")
    assert not drawn(page, run="crowded").error
    assert 0 < len(parsed) < 200
