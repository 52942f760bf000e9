import gzip
import io
import json
import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

import analysis
from analysis.store.run_files import CASE_MEMORY
from tests.support import COMMAND, ENVIRONMENT, FIXTURES, ROOT, furlscope

MESSENGER = ROOT / "data/messenger.csv"


def test_count_from_stdin():
    done = furlscope("count", "-", stdin=gzip.compress(b"a b\nb a\nb 007\n007 a\nq q\n"))
    assert done.stdout.splitlines() == [
        "node,degree,triangles,calibrated,low,high",
        *(f"{n},2,1,1,1,1" for n in ("a", "b", "007")),
    ]
    assert "3 distinct edges, 1 repeat in either direction and 1 self-loop" in done.stderr
    assert "1 triangle (exact)" in done.stderr


def test_one_seed_gives_one_result_in_every_process_and_on_any_number_of_cores(tmp_path):
    def one_core():
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    tables = []
    for number, options in enumerate([{}, {"preexec_fn": one_core}]):
        arguments = "count", MESSENGER, "--fraction", 0.2, "--method", "furl-mxb", "--shuffle"
        done = furlscope(
            *arguments,
            "-o",
            tmp_path / "out.parquet",
            env={"PYTHONHASHSEED": str(number)},
            **options,
        )
        assert "estimated from 20% of the edges" in done.stderr
        tables.append(pd.read_parquet(tmp_path / "out.parquet"))
    assert tables[0].equals(tables[1])


def test_formulas_stay_text_in_csv_and_exact_in_parquet(write, tmp_path):
    edges = write('=1+1,@b\n@b,-5\n-5,"x,y"\n"x,y",18446744073709551617\n')
    table = pd.read_csv(io.StringIO(furlscope("count", edges).stdout), dtype=str)
    assert table.node.tolist() == ["'=1+1", "'@b", "-5", "x,y", "18446744073709551617"]
    furlscope("count", edges, "-o", tmp_path / "out.parquet")
    assert pd.read_parquet(tmp_path / "out.parquet").node.tolist()[:2] == ["=1+1", "@b"]


def test_scan_then_report(tmp_path):
    done = furlscope("scan", MESSENGER, "--out", tmp_path / "run")
    assert "4 green nodes (near-star), 3 groups" in done.stdout
    assert json.loads((tmp_path / "run/cases.json").read_text())[0]["headline"] in done.stdout
    assert furlscope("report", tmp_path / "run", "-o", tmp_path / "r.html").returncode == 0
    listing = (tmp_path / "r.html").read_text().partition("<h2>All cases</h2>")[2]
    assert "A near-clique of 40 nodes" in listing
    assert ", ".join(json.loads((tmp_path / "run/groups.json").read_text())[0]["core"]) in listing


def test_evaluate():
    done = furlscope(
        "evaluate",
        FIXTURES / "stream.csv",
        "--runs",
        1,
        "--fractions",
        "0.3",
        "--counting",
        "binary",
    )
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table) == ["counting", "method", "decay", "fraction", "mre", "log_rmse", "bias"]
    assert set(table.method) == {"furl-mb", "furl-mxb", "calibrated", "zero"}


@pytest.mark.parametrize("command", ["count", "scan"])
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "no such file"),
        (b"", [], "no edges"),
        (bytes(range(256)) * 9, [], "binary"),
        (gzip.compress(MESSENGER.read_bytes(), mtime=0)[:-2000], [], "cut short"),
        (b"a b\nb c\nc\n", [], "line 3"),
        (b"a b\n", ["--fraction", "2"], "--fraction"),
        (b"a b\n", ["--memory", "20MB"], r"needs \d+MB"),
    ],
    ids=["missing", "empty", "binary", "cut off", "one field", "fraction", "memory"],
)
def test_bad_input_gets_one_message_and_no_output(command, content, options, message, tmp_path):
    if content is not None:
        (tmp_path / "in").write_bytes(content)
    done = furlscope(command, tmp_path / "in", *options, "-o", tmp_path / "out.csv")
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = (line for line in done.stderr.splitlines() if not line.startswith("Compiling"))
    assert re.search(message, line)
    assert {path.name for path in tmp_path.iterdir()} <= {"in"}


@pytest.mark.parametrize(
    ("name", "message"),
    [("edges.csv", "also the input"), ("out.xlsx", ".parquet"), ("no/out.csv", "does not exist")],
)
def test_a_bad_output_is_refused(name, message, write, tmp_path):
    edges = write("a,b\n", "edges.csv")
    assert message in furlscope("count", edges, "-o", tmp_path / name).stderr
    assert edges.read_text() == "a,b\n"


def test_sigterm_clears_up(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "scan", "-", "-o", tmp_path / "run"], stdin=subprocess.PIPE, env=ENVIRONMENT
    ) as process:
        process.stdin.write(b"a b\n" * 1_000_000)  # returns once most of it has been read
        assert any(tmp_path.iterdir())
        process.send_signal(signal.SIGTERM)
    assert not any(tmp_path.iterdir())


def test_a_host_beyond_loopback_needs_a_password():
    done = furlscope("--host", "0.0.0.0", env={"FURLSCOPE_PASSWORD": ""})
    assert done.returncode == 2
    assert "FURLSCOPE_PASSWORD" in done.stderr


def imported(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *map(str, arguments)],
        capture_output=True,
        text=True,
        env=ENVIRONMENT,
        check=True,
    )
    return set(re.findall(r"\| +(\w+)\S*$", done.stderr, re.MULTILINE))


def test_help_loads_nothing_heavy():
    modules = imported("-m", "furlscope", "--help")
    assert "click" in modules
    assert not modules & {"numba", "numpy", "streamlit"}


def test_a_scan_loads_no_front_and_no_pandas(tmp_path):
    modules = imported(
        "-m", "furlscope", "scan", MESSENGER, "--fraction", 0.5, "-o", tmp_path / "run"
    )
    assert "numba" in modules
    assert not modules & {
        "streamlit",
        "plotly",
        "pandas",
        "pyspark",
        "sklearn",
        "sqlalchemy",
        "apprise",
    }


def test_help_starts_with_what_a_newcomer_needs():
    first = furlscope("scan", "--help").stdout.partition("Options:")[2].partition("\n\n")[0]
    assert re.findall(r"^  (?:-., )?--([\w-]+)", first, re.MULTILINE) == (
        "out notify overwrite previous query sensitivity window memory source target help".split()
    )


@pytest.mark.parametrize("source", ["{}", "file://{}", "{}/*.csv"])
def test_an_output_never_replaces_a_part_of_the_input(source, write, tmp_path):
    part = write("a,b\n", "part.csv")
    done = furlscope("count", source.format(tmp_path), "-o", part)
    assert ("also the input" in done.stderr, part.read_text()) == (True, "a,b\n")


def test_an_overwritten_run_keeps_no_file_of_the_old_ones(write, tmp_path):
    edges, run = write("a b\nb c\n"), tmp_path / "run"
    labels = write("id,name\na,Ann\n", "names.csv")
    analysis.scan(edges, run, labels=labels, method="furl-mw")
    analysis.scan(edges, run, overwrite=True)
    fresh = analysis.scan(edges)
    names = {file.name for file in fresh.path.iterdir()}
    assert {file.name for file in run.iterdir()} == names | {CASE_MEMORY, "news.json", ".lock"}


def test_a_watch_refuses_a_window_that_does_not_fit_and_leaves_nothing(write, tmp_path):
    edges = write("src,dst,time\na,b,2024-01-01\nb,c,2024-01-02\n")
    done = furlscope("watch", edges, "-o", tmp_path / "run", "--window", 100, "--until-idle", 0.3)
    assert ("give a unit" in done.stderr, (tmp_path / "run").exists()) == (True, False)


def test_a_wrongly_chosen_end_is_named():
    done = furlscope("count", ROOT / "data/payments.csv", "--target", "amount")
    assert (done.returncode, "--target 'amount'. Check that column" in done.stderr) == (2, True)


def test_a_misnamed_setting_gets_the_nearest():
    with pytest.raises(TypeError, match="Did you mean 'target_column'"):
        analysis.count([("a", "b")], target=2)


def test_a_private_output_file_stays_private(tmp_path):
    (output := tmp_path / "nodes.csv").touch(0o600)
    furlscope("count", MESSENGER, "-o", output)
    assert (output.stat().st_size > 0, output.stat().st_mode & 0o777) == (True, 0o600)
