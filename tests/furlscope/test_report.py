"""The reports, against figures that are worked out from the source."""

import hashlib
import html
import io
import re
import shutil
from contextlib import suppress

import pandas as pd
import pytest

import analysis
from furl import InputError
from furl.wording import amount
from furlscope.report.case_report import case_report_html
from furlscope.report.run_report import report_html
from tests.support import FIXTURES, ROOT, furlscope

PAYMENTS = ROOT / "data/payments.csv"
MARKUP = "<script>alert(1)</script>{{7*7}}"


def words(page):
    text = re.sub(r"<(script|style).*?</\1>", "", page.decode(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", text)).split())


@pytest.fixture
def run(payments_run, tmp_path):
    return analysis.Run(shutil.copytree(payments_run.path, tmp_path / "run"))


@pytest.mark.parametrize("size", [2, 3, 8])
def test_a_case_says_who_sent_how_much_to_whom_and_who_decided(run, size):
    log = pd.read_csv(PAYMENTS)
    nodes = list(dict.fromkeys(log[["payer", "payee"]].to_numpy().ravel()))[:size]
    number = run.new_case(MARKUP, nodes, by="ann")
    run.judge("benign", case=number, by="ann")
    run.change_case(number, summary=MARKUP, owner=MARKUP)
    run.judge("suspicious", case=number, note=MARKUP, by="bo")
    page = case_report_html(run, number)
    text, is_from, is_to = words(page), log.payer.isin(nodes), log.payee.isin(nodes)
    assert b"<script" not in page
    assert text.count(MARKUP) > 4
    assert "Suspicious Decided by bo" in text
    assert "overturning ann's verdict of benign" in text
    for deed, part in (
        ("each other", is_from & is_to),
        ("received", is_to & ~is_from),
        ("They sent", is_from & ~is_to),
    ):
        assert re.search(
            rf"{deed} {part.sum()} record[^.]* totalling {amount(log.amount[part].sum())},", text
        )
    sums = log[is_from & is_to].groupby(["payer", "payee"]).amount.agg(["size", "sum"])
    for (payer, payee), (count, total) in sums.iterrows():
        assert f"{payer} {payee} {count:.0f} {amount(total)}" in text
    sent = log[log.payer == nodes[0]]
    assert f"{nodes[0]} member suspicious {len(sent)} {amount(sent.amount.sum())}" in text
    assert f"payments.csv SHA-256 {hashlib.sha256(PAYMENTS.read_bytes()).hexdigest()}" in text


def test_a_runs_report_opens_with_how_its_cases_stand_and_ends_with_the_method(run):
    first, second, *rest = (case["id"] for case in run.cases())
    run.judge("benign", case=first, note="the payroll", by="ann")
    run.judge("suspicious", case=run.new_case(MARKUP, "acct0011"), by="bo")
    text = words(report_html(run))
    order = [
        f"1 suspicious case 1 benign case {len(rest) + 1} open cases",
        f"{MARKUP} Suspicious Decided by bo",
        f"Case {second}:",
        "Benign Decided by ann",
        "the payroll",
        "neighbours and triangles",
        "Power law",
    ]
    places = [text.index(part) for part in order]
    assert places == sorted(places)


@pytest.mark.parametrize("fixture", sorted(path.name for path in FIXTURES.glob("[rw]*-v*/")))
def test_every_case_of_a_released_run_has_a_report(fixture, tmp_path):
    run = analysis.Run(shutil.copytree(FIXTURES / fixture, tmp_path / "run"))
    run.new_case("With no nodes")
    run.new_case("With one", run.graph.names([0]))
    for case in run.cases()[-5:]:
        assert case["headline"] in words(case_report_html(run, case["id"]))
    assert "With no nodes" in words(report_html(run))


def test_a_run_with_any_file_cut_short_gives_one_message_or_the_same_report(run, tmp_path):
    number = run.cases()[0]["id"]
    run.change_case(number, add="acct0011")
    whole = words(report_html(run)), words(case_report_html(run, number)).partition("UTC")[2]
    refused = 0
    for place, file in enumerate(path for path in run.path.rglob("*") if path.is_file()):
        copy = shutil.copytree(run.path, tmp_path / str(place) / "run")
        (copy / file.relative_to(run.path)).write_bytes(
            file.read_bytes()[: file.stat().st_size // 2]
        )
        refused += 1
        with suppress(InputError):
            assert (
                words(case_report_html(analysis.Run(copy), number)).partition("UTC")[2] == whole[1]
            ), file
            assert words(report_html(analysis.Run(copy))) == whole[0], file
            refused -= 1
    assert refused >= 6


def test_the_command_takes_a_case(run, tmp_path):
    assert furlscope("report", run.path, "--case", 1, "-o", tmp_path / "1.html").returncode == 0
    assert (
        '<h1 class="text">' + html.escape(run.case(1).headline) in (tmp_path / "1.html").read_text()
    )
    done = furlscope("report", run.path, "--case", "x", "-o", tmp_path / "x.html")
    assert (done.returncode, done.stderr) == (2, "Error: There is no case 'x' in this run.\n")


@pytest.mark.parametrize("form", ["csv", "csv.gz", "parquet", "xlsx", "open file", "folder"])
def test_the_digest_is_of_the_file_as_it_came(form, tmp_path):
    log = pd.read_csv(PAYMENTS, nrows=300)
    (folder := tmp_path / "in").mkdir()
    file = folder / f"edges.{form if form in ('csv.gz', 'parquet', 'xlsx') else 'csv'}"
    {"parquet": log.to_parquet, "xlsx": log.to_excel}.get(form, log.to_csv)(file, index=False)
    source = {"folder": folder, "open file": io.BytesIO(file.read_bytes())}.get(form, file)
    (digest,) = analysis.scan(source).summary.inputs[0].sha256.values()
    assert digest == hashlib.sha256(file.read_bytes()).hexdigest()
