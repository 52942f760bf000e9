"""What the user docs of the latest release, 1.2, show to programs.

Those docs are README.md, docs/using and docs/reference, and nothing is pinned here that they do not
show. Adding passes. An entry may be changed or removed only where users gain, with the upgrade step
in CHANGELOG.md. Each release brings these tables in line with its docs.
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
from analysis.findings.kinds import GROUP as GROUP_KIND
from analysis.store.exports import case_nodes_csv, cases_json, findings_json, flags_csv
from benchmarks.browser import serving
from furlscope.cli import cli
from tests.support import FIXTURES, ROOT, alerts_in, drawn, furlscope, planted

TRIANGLE = [("a", "b"), ("b", "c"), ("c", "a")]

# Arguments in order, with their defaults. Those before / go only by position, and those after *
# only by name. A default of ... is one that the docs do not give.
SIGNATURES = {
    "analysis:count": "source, **options",
    "analysis:scan": "source, out=None, **options",
    "analysis:Run": "path",
    "analysis:Run.nodes": "self",
    "analysis:Run.flags": "self",
    "analysis:Run.groups": "self, sensitivity=...",
    "analysis:Run.egonet": "self, name, /",
    "analysis:Run.episodes": "self, sensitivity=...",
    "analysis:Run.rings": "self, sensitivity=...",
    "analysis:Run.records": "self, *names",
    "analysis:Run.cases": "self, sensitivity=...",
    "analysis:Run.judge": "self, verdict, *, case=None, nodes=None, note=''",
    "analysis:Run.verdicts": "self",
    "analysis:Run.leads": "self, known=None, benign=None, top=100",
    "analysis.spark:count": "frame, /, **options",
    "furl:Estimator": "method, /, *, buffer_size=...",
    "furl:Estimator.update": "self, batch",
    "furl:Estimator.query": "self",
    "furl:Estimator.save": "self, path",
    "furl:Estimator.load": "path",
}
METHODS = "auto furl-s furl-sx furl-mb furl-mxb furl-mw furl-mxw mascot"
# The commands' options as keyword arguments, with forms of their values.
KEYWORDS = [
    *({"method": method} for method in METHODS.split()),
    {"memory": "1GiB", "buffer": 100, "decay": 0.4, "bucket": 50, "waiting_room": 0.1},
    {"fraction": 1.0, "shuffle": True, "seed": 1},
    {"source_column": 1, "target_column": "to", "time_column": "time", "value_column": 4},
    {"source_column": "from", "target_columns": "to"},
    {"weight_column": "repeats", "method": "furl-mw"},
    {"delimiter": "comma", "header": True, "encoding": "cp1250"},
    {"exact_names": True, "skip_bad_rows": True, "two_sided": False},
    *({"split": split} for split in (";", "space", "none")),
    {"time_format": "%Y-%m-%d %H:%M", "timezone": "Europe/London", "locale": "en_US"},
    {"since": "2025-01", "until": "2025-01-03"},
    {"where": "amount >= 1", "ignore": ["nobody"]},
    {"where": ["4 > 0", "to != x, y"]},
]
# Those that only ``scan`` takes.
SCAN_KEYWORDS = [
    {"sensitivity": 2, "keep_records": 0, "overwrite": True},
    {"rings": True, "swap_sides": True},
    {"window_records": 2},
    *({"window": window} for window in ("auto", "90s", "30m", "6h", "7d", "2w")),
]

# A trailing = marks an option that takes a value.
OUT = "-o= --out="
READING = (
    "--source= --target= --targets= --time= --value= --timezone= --locale= --time-format="
    " --delimiter= --header --no-header --encoding= --sheet= --split= --exact-names --skip-bad-rows"
)
WHOLE_INPUT = "--weight= --two-sided --shuffle"
FILTERS = "--where= --ignore="
SEARCH = "--sensitivity= --window= --window-records= --keep-records="
COUNTING = "--memory= --buffer= --method= --decay= --bucket= --seed="
COUNT_AND_SCAN = (
    f"{OUT} {READING} {WHOLE_INPUT} {FILTERS} {COUNTING}"
    " --since= --until= --fraction= --waiting-room= --spark="
)
COMMANDS = {
    "serve": "--port= --host= --runs= --data-dir= --browser --no-browser --public-url=",
    "count": f"{COUNT_AND_SCAN} --output=",
    "scan": (
        f"{COUNT_AND_SCAN} {SEARCH} --overwrite --previous= --labels= --label-key= --label-column="
        " --rings --no-rings --swap-sides"
    ),
    "watch": (
        f"{OUT} {READING} {FILTERS} {COUNTING} {SEARCH} --journal-cap= --checkpoint-every="
        " --until-idle= --pace= --start-at= --kafka-config="
    ),
    "evaluate": (
        f"{OUT} --output= {READING} {WHOLE_INPUT} --fractions= --runs= --counting= --memory="
        " --seed="
    ),
    "report": f"{OUT} --output= --sensitivity= --overwrite",
    "leads": f"{OUT} --output= --known= --benign= --top=",
}
COMMON_DEFAULTS = {"--memory": "1GB", "--seed": "0", "--timezone": "UTC"}
COUNTING_DEFAULTS = COMMON_DEFAULTS | {"--method": "auto", "--decay": "0.4"}
SEARCH_DEFAULTS = COUNTING_DEFAULTS | {"--sensitivity": "1", "--keep-records": "2GB"}
DEFAULTS = {
    "serve": {"--port": "8501", "--host": "127.0.0.1", "--runs": "~/furlscope-runs"},
    "count": COUNTING_DEFAULTS,
    "scan": SEARCH_DEFAULTS,
    "watch": SEARCH_DEFAULTS | {"--journal-cap": "1GB", "--checkpoint-every": "10"},
    "evaluate": COMMON_DEFAULTS | {"--fractions": "0.05,0.1,0.2,0.3,0.4,0.5", "--runs": "10"},
    "leads": {"--top": "100"},
}

NODES = "node degree triangles calibrated low high"
FLAGS = "node kind rank score degree triangles expected confirmed group reason"
GROUP = "core periphery core_density cross_density periphery_density missing_edges score"
SUMMARY = (
    "nodes edges triangles exact method fit settings records notes evidence forgotten left_out"
)
LEFT_OUT = "option condition records blank unreadable unreadable_example unmatched on_both_sides"
ACCOUNT = "malformed filtered late stray untimed lost"
EGONET = "neighbours links component_sizes"
ALERT = "alert kind score confirmed evidence reason position time stream_time grown_from"
NODE_ALERT = "node degree triangles expected"
VERDICT_COLUMNS = "verdict note finding role"
EPISODE = "id kind nodes periphery start end score reason"
RING = "id members shared density score reason"
CASE = "id headline score nodes others findings status newcomers roles"
CASE_NODES = "case status headline score node role main newcomer verdict note saved"
VERDICTS = "node verdict note case saved"
LEADS = "node rank score reason"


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


def headings_of(content):
    return next(csv.reader(io.StringIO(content)))


@pytest.mark.parametrize("name", SIGNATURES)
def test_python_arguments(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters.values()
    signature = inspect.signature(pkgutil.resolve_name(name))
    now, required = signature.parameters, []
    for place, was in enumerate(released):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            assert was.kind in [parameter.kind for parameter in now.values()]
            continue
        if was.kind is was.POSITIONAL_OR_KEYWORD:
            assert (list(now).index(was.name), now[was.name].kind) == (place, was.kind)
        if was.default is was.empty:
            required.append(None)
        elif was.default is ...:
            assert was.name in now
        else:
            assert now[was.name].default == was.default
    signature.bind(*required)


@pytest.mark.parametrize("options", KEYWORDS + SCAN_KEYWORDS, ids=str)
def test_options_as_keywords(options, write):
    rows = [f"{u},{v},2025-01-02 10:0{minute},1.5,1\n" for minute, (u, v) in enumerate(TRIANGLE)]
    edges = write("".join(["from,to,time,amount,repeats\n", *rows]), "edges.csv")
    assert analysis.scan(edges, **options).summary.triangles == 1
    if options in KEYWORDS:
        assert analysis.count(edges, **options).triangles.tolist() == [1, 1, 1]


def test_a_sheet_with_no_header(tmp_path):
    book = tmp_path / "edges.xlsx"
    pd.DataFrame(TRIANGLE).to_excel(book, sheet_name="links", header=False, index=False)
    assert analysis.count(book, sheet="links", header=False).triangles.tolist() == [1, 1, 1]


def test_bad_input(tmp_path):
    assert issubclass(furl.InputError, ValueError)
    with pytest.raises(furl.InputError):
        analysis.count(tmp_path / "absent.csv")
    done = furlscope("count", tmp_path / "absent.csv")
    assert (done.returncode, done.stdout) == (2, "")


def test_the_estimator(tmp_path):
    estimator = furl.Estimator("furl-mxb", buffer_size=100_000)
    estimator.update([*TRIANGLE, ("b", "a")])
    estimator.save(tmp_path / "saved")
    estimates = furl.Estimator.load(tmp_path / "saved").query()
    assert isinstance(estimates, furl.Estimates)
    assert list(estimates.triangles) == [1, 1, 1]


@pytest.mark.parametrize("command", DEFAULTS)
def test_defaults_of_options(command):
    options = {option.opts[0]: option for option in cli.commands[command].params}
    for name, default in DEFAULTS[command].items():
        _, text = options[name].get_help_record(click.Context(cli.commands[command]))
        assert re.search(r"\[default: ([^;\]]+)", text)[1].removesuffix(".0") == default


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_and_options(command):
    """An option that is hidden is there only to be refused."""
    parameters = cli.commands[command].params
    options = [each for each in parameters if isinstance(each, click.Option) and not each.hidden]
    offered = [
        word + "=" * (not option.is_flag)
        for option in options
        for word in (*option.opts, *option.secondary_opts)
    ]
    assert not lacking(COMMANDS[command], offered)
    released = {word.rstrip("=") for word in COMMANDS[command].split()}
    assert all(option.opts[0] in released for option in options if option.required)


def test_columns(write, tmp_path):
    edges, labels = write("a b 2\nb c 1\nc a 1\n"), write("id,name\na,Ann\n", "names.csv")
    assert starts_with(NODES, analysis.count(edges))
    assert starts_with(NODES, headings_of(furlscope("count", edges).stdout))
    furlscope("count", edges, "-o", tmp_path / "nodes.parquet")
    assert starts_with(NODES, pd.read_parquet(tmp_path / "nodes.parquet"))
    run = analysis.scan(
        edges, method="furl-mw", weight_column=3, labels=labels, label_key=1, label_column="name"
    )
    assert starts_with(f"{NODES} weighted", pd.read_parquet(run.path / "nodes.parquet"))
    assert starts_with(f"{NODES} weighted", run.nodes())
    assert starts_with(f"{FLAGS} label", pd.read_csv(run.path / "flags.csv"))
    assert starts_with(FLAGS, run.flags())
    assert not lacking(f"{CASE_NODES} label", headings_of(case_nodes_csv(run).decode()))


def test_exports_have_verdicts():
    run = analysis.Run(FIXTURES / "run-v1")
    export = flags_csv(run, with_verdicts=True).decode()
    assert starts_with(f"{FLAGS} {VERDICT_COLUMNS}", headings_of(export))
    cases = json.loads(cases_json(run, with_verdicts=True))
    assert not lacking(f"{CASE} verdict note", cases[0])
    groups = json.loads(findings_json(run, GROUP_KIND, with_verdicts=True))
    assert not lacking(f"id {GROUP} reason verdict note", groups[0])


def test_fields_of_a_run(web_run):
    stored = json.loads((web_run.path / "summary.json").read_text())
    assert not lacking(f"format_version dropped {SUMMARY}", stored)
    assert not lacking(SUMMARY, dir(web_run.summary))
    for fit in (stored["fit"], dir(web_run.summary.fit)):
        assert not lacking("exponent coefficient r_squared", fit)
    for groups in (json.loads((web_run.path / "groups.json").read_text()), web_run.groups()):
        assert not lacking(f"id {GROUP} reason", groups[0])
    assert not lacking(EGONET, dir(web_run.egonet(web_run.flags().node[0])))


def test_fields_of_what_was_left_out(write):
    run = analysis.scan(write("from,to\na,b\nb,c\nc,a\nc,d\n"), where="to != d", ignore=["e"])
    left_out = json.loads((run.path / "summary.json").read_text())["left_out"]
    assert [entry["option"] for entry in left_out] == ["where", "ignore"]
    assert not lacking(LEFT_OUT, left_out[0] | left_out[1])


def test_fields_of_leads(windowed_run):
    leads = windowed_run.leads(planted("payments")["core"], top=10)
    assert starts_with(LEADS, leads)
    assert not lacking("check beats_chance", leads.attrs)
    done = furlscope("leads", windowed_run.path, "--known", "-", "--top", 10, stdin=b"acct1925\n")
    assert starts_with(LEADS, headings_of(done.stdout))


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


def test_fields_of_alerts_and_the_account_past_the_journal(tmp_path):
    alerts = watched("messenger", tmp_path, "--journal-cap", "100KB", "--buffer", 8000)
    by_kind = {(alert["kind"], alert["evidence"]): alert for alert in alerts}
    recent, sampled = by_kind["group", "recent"], by_kind["red", "sample"]
    assert not lacking(f"{ALERT} group {GROUP} start end", recent)
    assert not lacking(f"{ALERT} {NODE_ALERT}", sampled)
    assert (recent["confirmed"], sampled["confirmed"]) == (True, False)
    assert not lacking(ACCOUNT, json.loads((tmp_path / "summary.json").read_text())["account"])


def test_fields_of_alerts(tmp_path):
    done = furlscope("watch", "-", "-o", tmp_path, stdin=(ROOT / "data/messenger.csv").read_bytes())
    alerts = {alert["kind"]: alert for alert in map(json.loads, done.stdout.splitlines())}
    assert not lacking(f"{ALERT} group {GROUP}", alerts["group"])
    assert not lacking(f"{ALERT} {NODE_ALERT}", alerts["green"])
    assert (tmp_path / "live/alerts.jsonl").read_text() == done.stdout


def test_the_address_of_a_case_can_be_handed_on(messenger_run, web_run, runs):
    """Streamlit takes a page's path from its file's name, unless it is given another."""
    for run in (messenger_run.path, web_run.path):
        shutil.copytree(run, runs / run.name)
    assert re.search(r'st\.Page\("pages/cases\.py"(?!.*url_path)', (ROOT / "app.py").read_text())
    app = drawn("cases", run="messenger", case="2")
    assert not app.error
    assert any("Case 2" in element.proto.body for element in app.get("html"))


def test_the_health_route_and_the_password_variable(tmp_path):
    """``serving`` gives the password in ``FURLSCOPE_PASSWORD``."""
    with serving(tmp_path / "runs", password="a long phrase") as address:

        def status_of(path):
            connection = HTTPConnection(address.removeprefix("http://"))
            connection.request("GET", path)
            response = connection.getresponse()
            connection.close()
            return response.status

        assert status_of("/_stcore/health") == 200
        assert status_of("/cases") != 200
