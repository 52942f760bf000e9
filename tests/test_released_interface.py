"""What programs written against a release rely on. Adding passes; removing or renaming fails.

A release adds to these tables. Nothing is ever taken out of them.
"""

import csv
import inspect
import io
import json
import pkgutil
import re
import shutil
from http.client import HTTPConnection

import click
import pandas as pd
import pytest

import analysis
import furl
from analysis.store.exports import case_nodes_csv, flags_csv
from benchmarks.browser import serving
from furlscope.cli import cli
from tests.support import FIXTURES, ROOT, alerts_in, drawn, furlscope, planted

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
    "analysis:Run.cases": "self, sensitivity=None",
    "analysis:Run.judge": "self, verdict, *, case=None, nodes=None, note=''",
    "analysis:Run.verdicts": "self",
    "analysis:Run.leads": "self, known=None, benign=None, top=100",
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
# Those that only ``scan`` takes.
SCAN_SETTINGS = {
    **{"sensitivity": 1.0, "keep_records": "2GB", "window": None, "window_records": None},
    **{"rings": None, "swap_sides": False},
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
        " --rings --no-rings --swap-sides --previous="
    ),
    "watch": (
        "source -o= --out= --until-idle= --pace= --journal-cap= --checkpoint-every= --sensitivity="
        f" {COUNTING} {READING} {WINDOWS} --kafka-config="
        " --rings --no-rings --swap-sides"
    ),
    "evaluate": (
        f"files {OUT} --fractions= --runs= --counting= --memory= --seed= --shuffle {READING}"
    ),
    "report": f"run {OUT} --sensitivity= --overwrite",
    "leads": f"run {OUT} --known= --benign= --top=",
}
# As --help gives them.
COUNTING_DEFAULTS = {"--memory": "1GB", "--method": "auto", "--decay": "0.4", "--seed": "0"}
SEARCH_DEFAULTS = {"--sensitivity": "1.0", "--keep-records": "2GB"}
DEFAULTS = {
    "serve": {"--port": "8501", "--host": "127.0.0.1", "--runs": "~/furlscope-runs"},
    "count": COUNTING_DEFAULTS,
    "scan": COUNTING_DEFAULTS | SEARCH_DEFAULTS,
    "watch": {
        **COUNTING_DEFAULTS,
        **SEARCH_DEFAULTS,
        **{"--journal-cap": "1GB", "--checkpoint-every": "10.0"},
    },
    "evaluate": {"--fractions": "0.05,0.1,0.2,0.3,0.4,0.5", "--runs": "10", "--seed": "0"},
}
# Forms of options' values, as keyword arguments of ``scan``.
VALUES = [
    {"memory": "1GiB"},
    {"keep_records": "0"},
    {"window_records": 2},
    *({"window": window} for window in ("auto", "90s", "30m", "6h", "7d", "2w")),
    *({"split": split} for split in (";", "space", "none")),
    {"since": "2025-01-01", "until": "2025-01-03"},
    {"source_column": 1, "target_column": "to", "time_column": "time", "value_column": 4},
    {"time_format": "%Y-%m-%d %H:%M"},
]

NODES = "node degree triangles calibrated low high"
FLAGS = "node kind rank score degree triangles expected confirmed group reason"
EVALUATION = "counting method decay fraction mre log_rmse bias"
GROUP = "core periphery core_density cross_density periphery_density missing_edges score"
SUMMARY = (
    "nodes edges triangles exact method buffer records inputs created settings sensitivity"
    " max_sensitivity fit norm weighted_triangles evidence labelled notes"
    " forgotten"
)
EGONET = (
    "node neighbours links component_sizes degree triangles density components largest_share"
    " mean_component_size"
)
ALERT = "kind score confirmed reason position time evidence"
NODE_ALERT = "node degree triangles expected"
STATUS = (
    "source state records rate held buffer exact_until malformed behind behind_unit remembered"
    " since forgotten"
)
VERDICT_COLUMNS = "verdict note finding role"
EPISODE = "id kind nodes periphery start end score reason"
RING = "id members shared density score reason"
CASE = "id headline score nodes others findings status newcomers"
CASE_NODES = "case status headline score node role main newcomer verdict note saved"
VERDICTS = "node verdict note case saved"
PAGES = "start overview egonet groups live runs accuracy rings timeline cases leads"


@pytest.fixture(scope="module")
def windowed_run(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "payments"
    return analysis.scan(ROOT / "data/payments.csv", out, window="auto")


@pytest.fixture(scope="module")
def rings_run(tmp_path_factory):
    return analysis.scan(ROOT / "data/devices.csv", tmp_path_factory.mktemp("runs") / "devices")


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


def test_settings_of_scan_and_their_defaults():
    for run in (analysis.scan(TRIANGLE), analysis.scan(TRIANGLE, **SCAN_SETTINGS)):
        assert vars(run.summary.settings).items() >= SCAN_SETTINGS.items()
        stored = json.loads((run.path / "summary.json").read_text())["settings"]
        assert stored.items() >= SCAN_SETTINGS.items()


@pytest.mark.parametrize("settings", VALUES, ids=str)
def test_forms_of_values(settings, write):
    rows = [f"{u},{v},2025-01-02 10:0{minute},1.5\n" for minute, (u, v) in enumerate(TRIANGLE)]
    edges = write("".join(["from,to,time,amount\n", *rows]), "edges.csv")
    assert analysis.scan(edges, **settings).summary.triangles == 1


@pytest.mark.parametrize("command", DEFAULTS)
def test_defaults_of_options(command):
    text = " ".join(furlscope(command, "--help").stdout.split())
    options = {option.opts[0]: option for option in cli.commands[command].params}
    for name, default in DEFAULTS[command].items():
        metavar = options[name].make_metavar(click.Context(cli))
        after_option = text.split(f" {name} {metavar} ")[1]
        assert re.search(r"\[default: ([^;\]]+)", after_option)[1].replace(" ", "") == default


def test_the_version_and_the_exit_status_of_bad_input(tmp_path):
    assert re.search(r"\d+\.\d+\.\d+", furlscope("--version").stdout)
    done = furlscope("count", tmp_path / "absent.csv")
    assert (done.returncode, done.stdout) == (2, "")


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


def test_count_says_whether_it_is_exact_and_writes_parquet(write, tmp_path):
    edges = write("a b\nb c\nc a\n")
    assert analysis.count(edges).attrs["exact"] is True
    furlscope("count", edges, "-o", tmp_path / "nodes.parquet")
    assert starts_with(NODES, pd.read_parquet(tmp_path / "nodes.parquet"))


def test_columns_of_the_export_with_verdicts():
    export = flags_csv(analysis.Run(FIXTURES / "run-v1"), with_verdicts=True).decode()
    assert starts_with(f"{FLAGS} {VERDICT_COLUMNS}", next(csv.reader(io.StringIO(export))))


def test_fields_of_a_run(web_run):
    stored = json.loads((web_run.path / "summary.json").read_text())
    assert not lacking(f"format_version dropped {SUMMARY}", stored)
    assert not lacking(f"self_loops repeats {SUMMARY}", dir(web_run.summary))
    assert not lacking("self_loops repeats bad_rows", stored["dropped"])
    assert not lacking("name format columns notes skipped_rows", stored["inputs"][0])
    for fit in (stored["fit"], dir(web_run.summary.fit)):
        assert not lacking("exponent coefficient r_squared bins", fit)
    for groups in (json.loads((web_run.path / "groups.json").read_text()), web_run.groups()):
        assert not lacking(f"id {GROUP} reason", groups[0])
    assert not lacking(EGONET, dir(web_run.egonet(web_run.flags().node[0])))


def test_fields_of_records_episodes_and_rings(windowed_run, rings_run):
    run = windowed_run
    for episodes in (json.loads((run.path / "episodes.json").read_text()), run.episodes()):
        assert not lacking(EPISODE, episodes[0])
    assert starts_with("source target time value", run.records(*episodes[0]["nodes"]))
    run = rings_run
    for rings in (json.loads((run.path / "rings.json").read_text()), run.rings()):
        assert not lacking(RING, rings[0])


def test_fields_of_cases(windowed_run):
    cases = json.loads((windowed_run.path / "cases.json").read_text())
    assert cases == windowed_run.cases()
    assert [case["score"] for case in cases] == sorted((c["score"] for c in cases), reverse=True)
    assert not lacking(CASE, cases[0])
    assert {case["status"] for case in cases} == {None}
    findings = {finding["kind"]: finding for case in cases for finding in case["findings"]}
    assert not lacking("kind node score reason", findings["green"])
    assert not lacking("kind id score reason", findings["group"])


def test_verdicts_and_the_export_of_cases_follow_a_previous_run(tmp_path):
    payments = ROOT / "data/payments.csv"
    early = analysis.scan(payments, tmp_path / "early", until="2025-04-01")
    assert starts_with(VERDICTS, early.verdicts())
    (case,) = (c for c in early.cases() if set(c["nodes"]) == set(planted("payments")["core"]))
    early.judge("suspicious", case=case["id"], note="mules")
    early.judge("benign", nodes=case["others"][:1])
    expected = dict.fromkeys(case["nodes"], ("suspicious", "mules"))
    expected[case["others"][0]] = ("benign", "")

    furlscope("scan", payments, "-o", tmp_path / "whole", "--previous", early.path)
    for run in (analysis.Run(tmp_path / "whole"), analysis.scan(payments, previous=early.path)):
        assert {
            row.node: (row.verdict, row.note) for row in run.verdicts().itertuples()
        } == expected
        rows = pd.read_csv(io.BytesIO(case_nodes_csv(run)), dtype=str, keep_default_na=False)
        assert starts_with(CASE_NODES, rows)
        judged = rows[rows.verdict != ""]
        assert {row.node: (row.verdict, row.note) for row in judged.itertuples()} == expected
        assert (set(judged.case), set(judged.status)) == ({str(case["id"])}, {"same"})
        assert (set(rows.status), set(rows.main)) == ({"new", "same"}, {"true", "false"})


def test_records_have_times_in_utc_and_say_whether_they_are_complete(windowed_run):
    records = windowed_run.records()
    assert list(records) == ["source", "target", "time", "value", "memo"]
    assert str(records.time.dt.tz) == "UTC"
    assert records.attrs["complete"] is True
    with pytest.warns(UserWarning, match="records"):
        records = analysis.scan(ROOT / "data/payments.csv", keep_records="100KB").records()
    assert records.attrs["complete"] is False


def test_words_that_fields_hold(windowed_run, messenger_run):
    assert set(messenger_run.flags().kind) == {"red", "green"}
    assert not lacking("group green", [episode["kind"] for episode in windowed_run.episodes()])
    assert pd.Timestamp(windowed_run.episodes()[0]["start"]).tzname() == "UTC"
    assert windowed_run.summary.evidence == "all"
    assert analysis.Run(FIXTURES / "watch-v2").summary.evidence == "sample"


def watched(sample, run, *options):
    stream = (ROOT / f"data/{sample}.csv").read_bytes()
    return alerts_in(furlscope("watch", "-", "-o", run, *options, stdin=stream).stdout)


def test_fields_of_alerts_on_windows(tmp_path):
    alerts = watched("payments", tmp_path, "--window", "7d")
    episodes = [alert for alert in alerts if "nodes" in alert]
    assert episodes
    for alert in episodes:
        assert not lacking(f"{ALERT} nodes periphery start end", alert)
        assert alert["evidence"] == "recent"
        if alert["kind"] == "group":
            assert not lacking("group core", alert)
        elif len(alert["nodes"]) == 1:
            assert alert["nodes"] == [alert["node"]]
    assert not lacking(EPISODE, json.loads((tmp_path / "episodes.json").read_text())[0])


def test_fields_of_alerts_and_status_past_the_journal(tmp_path):
    alerts = watched("messenger", tmp_path, "--journal-cap", "100KB", "--buffer", 8000)
    by_kind = {(alert["kind"], alert["evidence"]): alert for alert in alerts}
    recent, sampled = by_kind["group", "recent"], by_kind["red", "sample"]
    assert not lacking(f"{ALERT} group {GROUP} start end", recent)
    assert not lacking(f"{ALERT} {NODE_ALERT}", sampled)
    assert (recent["confirmed"], sampled["confirmed"]) == (True, False)
    status = json.loads((tmp_path / "live/status.json").read_text())
    assert not lacking(STATUS, status)
    assert status["state"] == "ended"


def test_fields_of_alerts(tmp_path):
    done = furlscope("watch", "-", "-o", tmp_path, stdin=(ROOT / "data/messenger.csv").read_bytes())
    alerts = {alert["kind"]: alert for alert in map(json.loads, done.stdout.splitlines())}
    assert not lacking(f"{ALERT} group {GROUP}", alerts["group"])
    assert not lacking(f"{ALERT} {NODE_ALERT}", alerts["green"])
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
        ("cases", {"run": "messenger", "case": "2"}, "Case 2"),
        ("overview", {"run": "messenger", "case": "2"}, "Case 2"),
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


def titles_on(page, **parameters):
    app = drawn(page, **parameters)
    assert not app.error
    return " ".join(element.proto.body for element in app.get("html"))


@pytest.mark.parametrize(
    ("page", "parameters", "shown"),
    [
        ("rings", {"run": "devices", "ring": "2"}, "Ring 2"),
        ("overview", {"run": "devices", "ring": "2"}, "Ring 2"),
        ("timeline", {"run": "payments", "episode": "2"}, "Episode 2"),
        ("overview", {"run": "payments", "episode": "2"}, "Episode 2"),
        # Both are in seconds.
        ("timeline", {"run": "payments", "length": "86400", "window": "1748649600"}, "2025-05-31"),
    ],
)
def test_addresses_of_rings_and_windows(page, parameters, shown, windowed_run, rings_run, runs):
    for run in (windowed_run.path, rings_run.path):
        shutil.copytree(run, runs / run.name)
    assert shown in titles_on(page, **parameters)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("kind", kind) for kind in ("red", "green", "group")),
        *(("verdict", verdict) for verdict in ("unreviewed", "suspicious", "benign")),
    ],
)
def test_addresses_filter_the_queue(name, value, messenger_run, runs):
    shutil.copytree(messenger_run.path, runs / "messenger")
    app = drawn("overview", run="messenger", **{name: value})
    assert value in [group.value for group in app.get("button_group")]
    cases = messenger_run.cases()
    passing = [case["id"] for case in cases if value in (case["findings"][0]["kind"], "unreviewed")]
    assert [number for table in app.dataframe for number in table.value.Case] == passing


def test_routes_and_the_password_variable(tmp_path):
    """``serving`` gives the password in ``FURLSCOPE_PASSWORD``."""
    with serving(tmp_path / "runs", password="a long phrase") as address:

        def ask(method, path, body=None, **headers):
            connection = HTTPConnection(address.removeprefix("http://"))
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            connection.close()
            return response

        assert ask("GET", "/_stcore/health").status == 200
        assert ask("GET", "/overview").status == 401
        login = ask("POST", "/login", "password=a+long+phrase")
        cookie = login.getheader("set-cookie").split(";")[0]
        assert ask("GET", "/overview", Cookie=cookie).status == 200
        assert ask("POST", "/logout", Cookie=cookie).status == 303
        assert ask("GET", "/overview", Cookie=cookie).status == 401
