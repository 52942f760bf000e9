"""What programs written against a release rely on. Adding passes; removing or renaming fails.

A release adds to these tables. Nothing is ever taken out of them.
"""

import inspect
import json
import pkgutil
import re
import shutil

import pandas as pd
import pytest

import analysis
import furl
from furlscope.cli import cli
from tests.support import FIXTURES, ROOT, drawn, furlscope, planted

TRIANGLE = [("a", "b"), ("b", "c"), ("c", "a")]

# Arguments in order, with their defaults. Those after * are keywords.
SIGNATURES = {
    "analysis:count": "source, **settings",
    "analysis:scan": (
        "source, out=None, *, sensitivity=1.0, overwrite=False, labels=None, label_key=None,"
        " label_column=None, **settings"
    ),
    "analysis:Run": "path",
    "analysis:Run.nodes": "self",
    "analysis:Run.flags": "self, sensitivity=None",
    "analysis:Run.groups": "self, sensitivity=None",
    "analysis:Run.egonet": "self, node",
    "analysis:Run.episodes": "self, sensitivity=None",
    "analysis:Run.rings": "self, sensitivity=None",
    "analysis:Run.records": "self, *nodes",
    "analysis.spark:count": "edges, **settings",
    "furl:Estimator": (
        "method='furl-sx', *, buffer_size=None, probability=None, decay=0.4, bucket_size=None,"
        " waiting_room=None, seed=0"
    ),
    "furl:Estimator.update": "self, batch, weight=None",
    "furl:Estimator.query": "self",
    "furl:Estimator.save": "self, path",
    "furl:Estimator.load": "path",
    "furl:Estimates": "nodes, triangles, unbiased, exact, edges_seen",
}
SETTINGS = {
    **{"method": "auto", "memory": None, "buffer": None, "fraction": None, "decay": 0.4},
    **{"bucket": None, "waiting_room": None, "shuffle": False, "seed": 0},
    **{"source_column": None, "target_column": None, "weight_column": None, "delimiter": None},
    **{"header": None, "encoding": None, "sheet": None, "skip_bad_rows": False},
    **{"time_column": None, "time_format": None, "value_column": None, "split": None},
    **{"exact_names": False, "two_sided": False, "since": None, "until": None},
}
METHODS = "auto furl-s furl-sx furl-mb furl-mxb furl-mw furl-mxw mascot"

# A trailing = marks an option that takes a value.
OUT = "-o= --output= --out="
READING = (
    "--source= --target= --weight= --delimiter= --header --no-header --encoding= --sheet="
    " --skip-bad-rows --time= --time-format= --value= --split= --exact-names --two-sided"
)
WINDOWS = "--window= --window-records= --keep-records="
COUNTING = "--memory= --buffer= --fraction= --method= --decay= --bucket= --waiting-room= --seed="
COMMANDS = {
    "serve": "--port= --host= --runs= --data-dir= --browser --no-browser --public-url=",
    "count": f"files {OUT} {COUNTING} --shuffle {READING} --spark= --since= --until=",
    "scan": (
        "files -o= --out= --overwrite --sensitivity= --labels= --label-key= --label-column="
        f" {COUNTING} --shuffle {READING} --spark= --since= --until= {WINDOWS}"
        " --rings --no-rings --swap-sides"
    ),
    "watch": (
        "source -o= --out= --until-idle= --pace= --journal-cap= --checkpoint-every= --sensitivity="
        f" {COUNTING} {READING} {WINDOWS} --kafka-config="
    ),
    "evaluate": (
        f"files {OUT} --fractions= --runs= --counting= --memory= --seed= --shuffle {READING}"
    ),
    "report": f"run {OUT} --sensitivity= --overwrite",
}

NODES = "node degree triangles calibrated low high"
FLAGS = "node kind rank score degree triangles expected confirmed group reason"
EVALUATION = "counting method decay fraction mre log_rmse bias"
GROUP = "core periphery core_density cross_density periphery_density missing_edges score"
SUMMARY = (
    "nodes edges triangles exact method buffer records inputs created settings sensitivity"
    " max_sensitivity fit norm weighted_triangles evidence labelled notes"
)
EGONET = (
    "node neighbours links component_sizes degree triangles density components largest_share"
    " mean_component_size"
)
ALERT = "kind score confirmed reason position time evidence"
EPISODE = "id kind nodes periphery start end score reason"
RING = "id members shared density score reason"
PAGES = "start overview egonet groups live runs accuracy rings timeline"


def lacking(words, names):
    return set(words.split()) - set(names)


def starts_with(words, columns):
    return list(columns)[: len(words.split())] == words.split()


@pytest.mark.parametrize("name", SIGNATURES)
def test_python_arguments(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    now = inspect.signature(pkgutil.resolve_name(name)).parameters
    for place, was in enumerate(released.values()):
        assert (now[was.name].kind, now[was.name].default) == (was.kind, was.default)
        assert was.kind is not was.POSITIONAL_OR_KEYWORD or list(now).index(was.name) == place
    assert all(new.default is not new.empty for new in now.values() if new.name not in released)


def test_settings_and_their_defaults():
    assert len(analysis.count(TRIANGLE, **SETTINGS)) == 3
    run = analysis.scan(TRIANGLE)
    assert {name: getattr(run.summary.settings, name) for name in SETTINGS} == SETTINGS
    stored = json.loads((run.path / "summary.json").read_text())["settings"]
    assert stored.items() >= SETTINGS.items()
    for method in METHODS.split():
        assert analysis.count(TRIANGLE, method=method).triangles.tolist() == [1, 1, 1]
    assert issubclass(furl.InputError, ValueError)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_and_options(command):
    parameters = cli.commands[command].params
    offered = [
        word + "=" * (word.startswith("-") and not parameter.is_flag)
        for parameter in parameters
        for word in (*parameter.opts, *parameter.secondary_opts)
    ]
    assert not lacking(COMMANDS[command], offered)
    released = {word.rstrip("=") for word in COMMANDS[command].split()}
    assert all(parameter.opts[0] in released for parameter in parameters if parameter.required)


def test_columns(write):
    edges = write("a b 2\nb c 1\nc a 1\n")
    assert starts_with(NODES, analysis.count(edges))
    assert starts_with(NODES, furlscope("count", edges).stdout.splitlines()[0].split(","))
    run = analysis.scan(
        edges, method="furl-mw", weight_column=3, labels=write("id,name\na,Ann\n", "names.csv")
    )
    assert starts_with(f"{NODES} weighted", pd.read_parquet(run.path / "nodes.parquet"))
    assert starts_with(f"{NODES} weighted", run.nodes())
    assert starts_with(f"{FLAGS} label", pd.read_csv(run.path / "flags.csv"))
    assert starts_with(FLAGS, run.flags())
    done = furlscope("evaluate", FIXTURES / "stream.csv", "--runs", 1, "--fractions", 0.5)
    assert starts_with(EVALUATION, done.stdout.splitlines()[0].split(","))


def test_fields_of_a_run(web_run):
    stored = json.loads((web_run.path / "summary.json").read_text())
    assert not lacking(f"format_version dropped {SUMMARY}", stored)
    assert not lacking(f"self_loops repeats {SUMMARY}", dir(web_run.summary))
    assert not lacking("self_loops repeats bad_rows", stored["dropped"])
    assert not lacking("name format columns notes skipped_rows", stored["inputs"][0])
    for fit in (stored["fit"], dir(web_run.summary.fit)):
        assert not lacking("exponent coefficient r_squared bins", fit)
    for groups in (json.loads((web_run.path / "groups.json").read_text()), web_run.groups()):
        assert not lacking(f"id {GROUP}", groups[0])
    assert not lacking(EGONET, dir(web_run.egonet(web_run.flags().node[0])))


def test_fields_of_records_episodes_and_rings():
    run = analysis.scan(ROOT / "data/payments.csv", window="auto")
    for episodes in (json.loads((run.path / "episodes.json").read_text()), run.episodes()):
        assert not lacking(EPISODE, episodes[0])
    assert starts_with("source target time value", run.records(*episodes[0]["nodes"]))
    run = analysis.scan(ROOT / "data/devices.csv")
    for rings in (json.loads((run.path / "rings.json").read_text()), run.rings()):
        assert not lacking(RING, rings[0])


def test_fields_of_alerts(tmp_path):
    done = furlscope("watch", "-", "-o", tmp_path, stdin=(ROOT / "data/messenger.csv").read_bytes())
    alerts = {alert["kind"]: alert for alert in map(json.loads, done.stdout.splitlines())}
    assert not lacking(f"{ALERT} group {GROUP}", alerts["group"])
    assert not lacking(f"{ALERT} node degree triangles expected", alerts["green"])
    assert (tmp_path / "live/alerts.jsonl").read_text() == done.stdout


def test_pages_keep_their_paths():
    """Streamlit takes a page's path from its file's name, unless it is given another."""
    source = (ROOT / "app.py").read_text()
    assert not lacking(PAGES, re.findall(r'st\.Page\("pages/(\w+)\.py"', source))
    assert "url_path" not in source
    assert re.search(r'"pages/start\.py".*default=True', source)


@pytest.mark.parametrize(
    ("page", "parameters", "shown"),
    [
        ("overview", {"run": "web"}, "web.csv"),
        ("overview", {"run": "messenger", "node": "user0007"}, "user0007"),
        ("overview", {"run": "messenger", "group": "2"}, "Group 2"),
        ("overview", {"run": "messenger", "sensitivity": "0.5"}, "Sensitivity 0.5"),
        ("egonet", {"run": "messenger", "node": planted("messenger")["stars"][1]}, "near-star"),
        ("groups", {"run": "messenger", "group": "3"}, "Group 3"),
        ("live", {"run": "watched"}, "standard input"),
        ("start", {"job": "web"}, "web.csv"),
    ],
)
def test_addresses(page, parameters, shown, messenger_run, web_run, runs):
    for run in (web_run.path, messenger_run.path):
        shutil.copytree(run, runs / run.name)
    shutil.copytree(FIXTURES / "watch-v1", runs / "watched")
    app = drawn(page, **parameters)
    texts = [element.proto.body for element in app.get("html")]
    texts += [f"{slider.label} {slider.value}" for slider in app.slider]
    assert not app.error
    assert any(shown in text for text in texts)
