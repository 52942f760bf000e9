"""What release 1.2 wrote opens today, with no need of the git history.

The release's own code wrote all of `fixtures/release-1.2` from synthetic data, and `said.json` is
what it said of each. None of it is ever rewritten.

- `run` is the dashboard's second scan of an upload, reviewed by `write_verdicts_1_2` and on Leads.
- `watch` was stopped partway through `watch.csv`. It read a pipe, as a file's path is stored whole.
- `watch-guessing` was too, before its cp1252 text had shown the order of dates or the decimal mark.
- `run-cp1252` is a scan of all that text.
- `estimator.npz` has the first edges of `watch.csv`.
"""

import json
import shutil

import pandas as pd
import pytest

import analysis
from furl import Estimator
from furlscope.earlier_run import EarlierRun
from furlscope.workspace import Workspace
from tests.releases.calls import read_tables
from tests.releases.checks import assert_includes
from tests.releases.reviews import ReviewByNode
from tests.support import FIXTURES, alerts_in, drawn, furlscope, text_of

RELEASE = FIXTURES / "release-1.2"
SAID = json.loads((RELEASE / "said.json").read_bytes())
WATCHES = "watch", "watch-guessing"
UPLOAD = RELEASE / "run/source/0/payments.csv"
NODE_TABLE = RELEASE / "run/source/labels/accounts.csv"
OPTIONS = {"window": "7d", "rings": True, "timezone": "Europe/Berlin", "ignore": ["hub"]}


@pytest.fixture
def copy_of(runs):
    return lambda name: shutil.copytree(RELEASE / name, runs / name)


def review_of(name):
    return ReviewByNode(SAID[name]["review"])


@pytest.mark.parametrize("name", ["run", "run-cp1252", *WATCHES])
def test_findings_nodes_and_records(name, copy_of):
    assert_includes(read_tables(copy_of(name)), SAID[name]["tables"], name)


@pytest.mark.parametrize("name", ["run", *WATCHES])
def test_cases_and_verdicts(name, copy_of):
    review_of(name).assert_unchanged(copy_of(name))


def test_the_report(copy_of):
    review_of("run").assert_reported(copy_of("run"))


@pytest.mark.parametrize("option", ["previous", "overwrite"])
def test_verdicts_are_carried_over(option, copy_of, runs):
    run = copy_of("run")
    out, value = (run, True) if option == "overwrite" else (runs / "following", run)
    analysis.scan(UPLOAD, out, labels=NODE_TABLE, **OPTIONS, **{option: value})
    review_of("run").assert_carried_over(out)


def test_lists_of_known_nodes_have_their_own_judged_leads(copy_of):
    run, lists = copy_of("run"), SAID["run"]["known lists"]
    for key, said in lists.items():
        known = analysis.Run(run).casebook.verdicts().known_list(key)
        assert (known.key, known.names) == (key, said["names"])
        for remark, note in zip(known.remarks, said["notes"], strict=True):
            assert remark.endswith(note.partition(":")[2])
            assert "this run" not in remark
        page = drawn("leads", run="run", known=key)
        assert not page.error
        for owner, other in lists.items():
            for reason in other["judged leads"].values():
                assert (reason in text_of(page)) == (owner == key), reason


def test_the_run_can_be_run_again(copy_of, runs):
    copy_of("run")
    earlier = EarlierRun.open(runs / "run", Workspace(runs, data=None))
    assert [upload.path.read_bytes() for upload in earlier.inputs] == [UPLOAD.read_bytes()]
    assert earlier.options["labels"].path.read_bytes() == NODE_TABLE.read_bytes()
    ignored = [*OPTIONS["ignore"], *SAID["run"]["review"]["ignored"]]
    expected = OPTIONS | {"label_key": "account", "ignore": ignored}
    assert_includes(earlier.options, expected, "the options")


def test_the_ignored_names_are_left_out_of_the_next_run():
    ignored = set(SAID["run"]["review"]["ignored"])
    assert ignored <= set(analysis.count(UPLOAD).node)
    assert not ignored & set(analysis.count(UPLOAD, ignore=RELEASE / "run/ignore-next.txt").node)


@pytest.mark.parametrize(
    ("name", "announced"),
    [("watch", [{f"n{number}" for number in range(8)}]), ("watch-guessing", [])],
    ids=WATCHES,
)
@pytest.mark.parametrize("repeats_options", [True, False], ids=["same options", "no options"])
def test_a_watch_goes_on(name, announced, repeats_options, copy_of):
    run, said = copy_of(name), SAID[name]
    log = run / "live/alerts.jsonl"
    earlier_alerts = log.read_text() if log.exists() else ""
    header, *lines = (RELEASE / f"{name}.csv").read_bytes().splitlines(keepends=True)
    rest = b"".join([header, *lines[said["tables"]["totals"]["records"] :]])

    options = said["options"].split() if repeats_options else []
    done = furlscope("watch", "-", "-o", run, *options, stdin=rest)
    assert done.returncode == 0, done.stderr
    assert_includes(read_tables(run), said["resumed"], name)
    review_of(name).assert_kept(run)
    assert [set(alert["core"]) for alert in alerts_in(done.stdout) if "core" in alert] == announced
    assert (log.read_text() if log.exists() else "") == earlier_alerts + done.stdout


def test_an_estimator_goes_on():
    said, estimator = SAID["estimator"], Estimator.load(RELEASE / "estimator.npz")

    def triangles():
        estimates = estimator.query()
        return dict(zip(estimates.nodes, estimates.triangles, strict=True))

    assert triangles() == pytest.approx(said["triangles"], rel=1e-9)
    estimator.update(pd.read_csv(RELEASE / "watch.csv")[["payer", "payee"]][said["edges"] :])
    assert triangles() == pytest.approx(said["resumed"], rel=1e-9)
