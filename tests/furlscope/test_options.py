"""An option is declared once, and every command either uses it or says that it does not."""

import json
import re
import subprocess
import sys
from dataclasses import fields

import openpyxl
import pytest
from click.testing import CliRunner

import analysis
import analysis.spark
from analysis.estimates.options import Experiment
from analysis.findings.options import SearchOptions
from analysis.options import OPTIONS
from analysis.reading.options import DatabaseOptions, ReadOptions
from analysis.settings import SETTINGS, Settings
from analysis.spark.options import SparkOptions
from analysis.store.options import SaveOptions
from analysis.watch.options import WatchOptions
from furl import InputError
from furl.options.controls import PREVIEW_PANELS
from furl.options.counting import CountOptions
from furl.options.declaration import Option, options_of
from furl.options.modes import COUNT, EVALUATE, SCAN, SPARK, WATCH, Mode
from furlscope import cli, scan_commands
from furlscope.jobs import Job
from tests.support import ENVIRONMENT, ROOT, drawn, social

COMMANDS = COUNT, SCAN, WATCH, EVALUATE
GROUPS = (
    *(CountOptions, ReadOptions, SearchOptions),
    *(SaveOptions, WatchOptions, Experiment, SparkOptions, DatabaseOptions),
)


def run(*words):
    return CliRunner().invoke(cli.cli, list(map(str, words)), catch_exceptions=False)


def typed(option):
    """The option on a command line, with a value that click can parse."""
    if option.value_type is bool:
        return [option.flag]
    return [option.flag, option.choices[0] if option.choices else "3"]


class StartedError(Exception):
    pass


@pytest.fixture
def no_work(monkeypatch):
    """Stop a command once its options have been accepted."""

    def stop(*arguments):
        raise StartedError

    monkeypatch.setattr(cli, "pop_group", stop)
    monkeypatch.setattr(scan_commands, "pop_group", stop)


def test_one_declaration_is_all_that_an_option_needs(write, tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.furlscope.toy_option", write("a b\nb c\n"), tmp_path / "run"],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=ENVIRONMENT | {"FURLSCOPE_RUNS": str(tmp_path / "runs")},
        check=False,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    helps = seen.pop("help")
    assert re.search(r"\nTime:(\n .*)*\n  --toy GAME +Play with the rows\.\n", helps["scan"])
    assert "--toy" not in helps["watch"]
    assert seen == {
        "from the command line": ["tag", "chess"],
        "from Python": ["tag"],
        "from the form": ["tag", "chess"],
        "field": ["Games", "One a line."],
        "fields of an evaluation": 0,
        "on the page": "Change “Games”.",
        "watch": "A watch does not play, so it takes no --toy.",
        "watch in Python": "A watch does not play, so it takes no --toy.",
        "evaluate": "The evaluate command takes no --toy. It is an option of count and scan.",
        "Spark": "Spark takes no --toy.",
        "Spark in Python": "Spark takes no --toy.",
    }


def test_the_allow_list_must_be_stated():
    with pytest.raises(TypeError, match="taken_by"):
        Option(help="Play.")


@pytest.mark.parametrize("option", OPTIONS.values(), ids=OPTIONS)
def test_a_declaration_agrees_with_itself(option):
    assert option.taken_by & ~SPARK
    assert SPARK not in option.taken_by or option.taken_by & (COUNT | SCAN)
    assert not any(mode in option.taken_by for mode in option.refused_because)
    if option.control:
        assert (option.control.only_on or option.taken_by) in option.taken_by
        assert option.control.panel not in PREVIEW_PANELS or option.name in options_of(ReadOptions)


def test_a_field_is_declared_unless_the_program_sets_it():
    names = {member.name for group in GROUPS for member in fields(group)}
    assert names - set(OPTIONS) == {
        "memory_limit",
        "details",
        "windowed",
        "by_arrival",
        "since_flag",
    }


@pytest.mark.parametrize(
    ("command", "on_spark"),
    [*((command, False) for command in COMMANDS), (COUNT, True), (SCAN, True)],
)
def test_an_option_that_is_not_taken_is_refused(command, on_spark, no_work):
    modes = [command, SPARK] if on_spark else [command]
    engine = ["--spark", "local"] if on_spark else []
    for option in OPTIONS.values():
        accepted = all(mode in option.taken_by for mode in modes)
        words = [command.label, "edges", "-o", "out", *engine, *typed(option)]
        with pytest.raises(StartedError if accepted else InputError) as raised:
            cli.cli.main(words, standalone_mode=False)
        if not accepted:
            assert f"takes no {option.flag}." in str(raised.value)


@pytest.fixture
def options_read(monkeypatch):
    """The names of the options that are read by any code but their own checks and copies."""
    names = set()

    def recording(self, name):
        frame = sys._getframe(1)
        while frame and frame.f_code.co_name not in ("__post_init__", "replace", "__eq__"):
            frame = frame.f_back
        if frame is None:
            names.add(name)
        return object.__getattribute__(self, name)

    for group in GROUPS:
        monkeypatch.setattr(group, "__getattribute__", recording)
    return names


@pytest.mark.parametrize("command", COMMANDS)
def test_an_option_that_is_taken_is_read(command, options_read, write, tmp_path):
    rows = [("source", "target", "time", "amount")]
    rows += [(u, v, f"2024-01-{1 + u % 28:02}", "1.5") for u, v in social(60).edges]
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.save(tmp_path / "edges.xlsx")
    text = write("".join(",".join(map(str, row)) + "\n" for row in rows) + "7\n", "edges.csv")
    extra = {
        COUNT: ["--fraction", 0.5, "--since", "2024-01-02"],
        SCAN: ["--fraction", 0.5, "--window", "7d", "--labels", write("id,name\n1,Ann\n", "n.csv")],
        WATCH: ["--until-idle", 0.1, "--window", "7d"],
        EVALUATE: ["--runs", 1, "--fractions", 0.5],
    }[command]
    named = "--time", "time", "--value", "amount"
    extra += ["--rings"] if command in (SCAN, WATCH) else []
    for source in (text, tmp_path / "edges.xlsx"):
        out = tmp_path / f"from{source.suffix}.csv"
        run(command.label, source, "-o", out, "--skip-bad-rows", *named, *extra)
    taken = {name for name, option in OPTIONS.items() if command in option.taken_by}
    assert taken - options_read == set()


@pytest.mark.parametrize(
    "words",
    [
        "watch --no-rings --waiting-room 0",
        "scan --spark local --no-rings",
    ],
)
def test_a_value_that_asks_for_nothing_is_accepted(words, no_work):
    with pytest.raises(StartedError):
        run(*words.split(), "edges", "-o", "out")


def test_a_watch_keeps_such_options_for_its_checkpoint():
    keywords = Settings.for_command(WATCH, rings=False, waiting_room=0).for_stream().keywords()
    assert (keywords["rings"], keywords["waiting_room"]) == (False, 0)


def test_options_with_one_reason_are_refused_in_one_sentence():
    with pytest.raises(InputError) as raised:
        run("scan", "edges", "-o", "out", "--spark", "local", "--rings", "--swap-sides")
    assert str(raised.value) == "Spark seeks no rings, so it takes no --rings or --swap-sides."


def test_a_default_that_is_typed_is_refused_too():
    with pytest.raises(InputError, match="takes no --method"):
        run("evaluate", "edges", "--method", "auto")


@pytest.mark.parametrize("count", [analysis.count, analysis.spark.count])
def test_python_refuses_by_name(count):
    for name, option in OPTIONS.items():
        if COUNT not in option.taken_by or name not in (*SETTINGS, "query"):
            with pytest.raises(TypeError, match=repr(name)):
                count(None, **{name: option.default})
    with pytest.raises(TypeError, match=r"count\(\) takes no 'rings': that is a setting of scan"):
        count(None, rings=True)


def test_spark_in_python_gives_its_reason():
    with pytest.raises(InputError, match="only the two ends, so it takes no --time or --since"):
        analysis.spark.count(None, time_column=3, since="2024-01-01")


@pytest.mark.parametrize(
    ("page", "button", "changed"),
    [
        ("start", "Find anomalies", {"memory": "1GB", "window": "if-timed"}),
        ("accuracy", "Compare", {"shuffle": True}),
    ],
)
def test_an_untouched_form_gives_the_defaults(page, button, changed, runs, monkeypatch):
    requests = []
    monkeypatch.setattr(Job, "start", lambda job, request: requests.append(request))
    app = drawn(page)
    app.segmented_control[0].set_value("Sample").run()
    next(widget for widget in app.button if widget.label == button).click().run()
    (request,) = requests
    given = request.settings | request.extra
    assert all(Mode[request.kind.upper()] in OPTIONS[name].taken_by for name in given)
    assert {name: given[name] for name in given if given[name] != OPTIONS[name].default} == changed


def test_the_form_takes_a_condition_a_line_and_a_file_of_names(runs, write, tmp_path, monkeypatch):
    write("a,b,1\nb,c,1\nc,d,0\nd,e,1\n", "edges.csv")
    write("e\n", "hubs.txt")
    monkeypatch.setenv("FURLSCOPE_DATA_DIR", str(tmp_path))
    requests = []
    monkeypatch.setattr(Job, "start", lambda job, request: requests.append(request))
    app = drawn("start")
    app.segmented_control[0].set_value("Data folder").run()
    app.multiselect[0].set_value(["edges.csv"]).run()
    (panel,) = (panel for panel in app.expander if panel.label == "Leave out rows or nodes")
    panel.text_area[0].set_value(" 3 > 0\n\n1 != a")
    panel.selectbox[0].set_value("hubs.txt").run()
    next(widget for widget in app.button if widget.label == "Find anomalies").click().run()
    (request,) = requests
    summary = analysis.scan(request.files, **request.settings).summary
    assert (summary.settings.where, summary.settings.ignore) == (["3 > 0", "1 != a"], ["e"])
    assert summary.records == 1


def test_a_job_of_an_earlier_release_still_opens(tmp_path):
    stored = {"kind": "evaluate", "title": "a", "files": [], "settings": {}, "extra": {"runs": 2}}
    (tmp_path / "request.json").write_text(json.dumps(stored | {"labels": None}))
    assert vars(Job(tmp_path).request()) == stored


def test_a_watchs_form_has_only_what_a_watch_takes():
    from streamlit.testing.v1 import AppTest

    def script():
        import streamlit as st

        from furl.options.modes import WATCH
        from furlscope.widgets.starting.reading_form import reading_options
        from furlscope.widgets.starting.settings_form import watch_settings
        from tests.support import ROOT

        st.session_state["reading"] = reading_options(ROOT / "data/web.csv", WATCH, weighted=False)
        st.session_state["settings"] = watch_settings("", {})

    app = AppTest.from_function(script, default_timeout=120).run()
    assert app.session_state["settings"] == {
        "window": "if-timed",
        "window_records": None,
        "rings": None,
        "swap_sides": False,
        "pace": 1000,
        "memory": "1GB",
        "buffer": None,
        "where": (),
        "ignore": None,
    }
    assert all(WATCH in OPTIONS[name].taken_by for name in app.session_state["reading"])


def test_the_column_menus_show_what_was_detected(runs, write, tmp_path, monkeypatch):
    write("when,note,from,to\n2024-01-01,column 9,a,b\n2024-01-02,,b,c\n", "edges.csv")
    monkeypatch.setenv("FURLSCOPE_DATA_DIR", str(tmp_path))
    app = drawn("start")
    app.segmented_control[0].set_value("Data folder").run()
    app.multiselect[0].set_value(["edges.csv"]).run()
    shown = {menu.label: menu.placeholder for menu in app.selectbox if "column" in menu.label}
    assert shown == {
        "Source column": "3: from",
        "Target column": "4: to",
        "Time column": "1: when",
        "Value column": "None",
    }
