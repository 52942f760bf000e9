"""``furlscope again``."""

import shutil

import pytest
from click.testing import CliRunner

import analysis
from analysis.store.origin import Origin, Reference
from furl.errors import InputError
from furlscope.cli import cli
from furlscope.earlier_run import EarlierRun
from furlscope.origin import keep_with_run
from furlscope.workspace import Workspace
from tests.analysis.news.weeks import PAYMENTS, plus, rows
from tests.support import FIXTURES, drawn, furlscope


def again(run, *arguments):
    done = CliRunner().invoke(
        cli, ["again", str(run.path), *map(str, arguments)], catch_exceptions=False
    )
    assert done.exit_code == 0, done.output
    return analysis.Run(run.path)


@pytest.fixture
def file(tmp_path):
    PAYMENTS.to_csv(file := tmp_path / "pay.csv", index=False)
    return file


def test_it_keeps_the_options_source_labels_and_verdicts(file, tmp_path):
    (labels := tmp_path / "people.csv").write_text(f"id,a,b\n{PAYMENTS['payer'][0]},Ann,Bo\n")
    options = (
        "--where",
        "amount > 5",
        "--window",
        "auto",
        "--labels",
        labels.name,
        "--label-column",
        "b",
    )
    assert furlscope("scan", file.name, "-o", "run", *options, cwd=tmp_path).returncode == 0
    before = analysis.Run(tmp_path / "run")
    before.judge("suspicious", case=1)
    settings, verdicts = vars(before.summary.settings), before.verdicts()
    plus(rows([("p", "q")]), rows([("p", "r")], 1.0)).to_csv(file, index=False)
    run = again(before)
    assert vars(run.summary.settings) | {"ignore": None} == settings
    assert run.news()[0].startswith("1 new record")
    assert run.verdicts().equals(verdicts)
    assert run.label_table["label"].to_pylist() == ["Bo"]


def test_an_option_is_overridden_or_dropped_and_that_is_remembered(file, tmp_path):
    run = analysis.scan(file, tmp_path / "run", until="2025-03-01", window="7d")
    assert again(run, "--until", "2025-03-08").summary.records > run.summary.records
    assert again(run).summary.settings.until == "2025-03-08"
    run = again(run, "--without", "until", "--window-records", 5000)
    assert (run.summary.records, run.summary.settings.window) == (len(PAYMENTS), None)


def test_another_file_becomes_the_source_and_its_columns_are_followed(file, tmp_path):
    run = analysis.scan(file, tmp_path / "run", source_column=2, target_column=1)
    expected = run.records()
    PAYMENTS[["time", "amount", "payee", "payer"]].to_csv(moved := tmp_path / "b.csv", index=False)
    file.unlink()
    with pytest.raises(InputError, match=r"no file .*pay\.csv"):
        again(run)
    again(run, moved)
    assert again(run).records().equals(expected)


def test_a_run_from_a_pipe_asks_for_a_file_and_takes_a_pipe(file, tmp_path):
    run, text = tmp_path / "run", file.read_bytes()
    furlscope("scan", "-", "-o", run, stdin=text)
    assert "Name the file" in furlscope("again", run).stderr
    assert "gained no record" in furlscope("again", run, "-", stdin=text).stdout


def test_an_upload_stays_with_its_run(file, tmp_path):
    run = analysis.scan(PAYMENTS, tmp_path / "run")
    (tmp_path / "inputs/0").mkdir(parents=True)
    file.rename(tmp_path / "inputs/0/pay.csv")
    Origin(inputs=[Reference("upload", "0/pay.csv")]).save(tmp_path / "inputs")
    keep_with_run(tmp_path / "inputs", run)
    assert again(again(run)).summary.records == len(PAYMENTS)


def test_the_dashboard_finds_a_commands_file_only_under_its_data_folder(file, runs, tmp_path):
    run = analysis.scan(file, runs / "first")
    for data, inputs in [(tmp_path, [file]), (runs, []), (None, [])]:
        assert EarlierRun.open(run.path, Workspace(runs, data)).inputs == inputs


def test_an_origin_of_version_2_opens_and_the_dashboard_leaves_its_database_alone(runs):
    run = shutil.copytree(FIXTURES / "run-v4", runs / "first")
    shutil.copy(FIXTURES / "news-v1/origin.json", run)
    earlier = EarlierRun.open(run)
    assert (earlier.database, earlier.options["query"]) == (
        "postgresql://ann@127.0.0.1/bank",
        "SELECT 1",
    )
    assert "does not open" in drawn("again", run="first").info[0].value
