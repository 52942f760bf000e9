"""Two accounts, in two browsers, build a case, hand it over, overturn it and export it."""

import io
from contextlib import closing

import pandas as pd
import pytest
from playwright.sync_api import expect

import analysis
from benchmarks.browser import open_page, serving, settled
from furlscope.accounts import Accounts
from tests.browser.actions import button, download, log_in, open_result, parameter, rows, select
from tests.browser.conftest import TIMEOUT_MS

PHRASE, TITLE = "open sesame", "**Tip** <b>[off](x)</b> :red[7]"


def arrive(context, address, name):
    page = context.new_page()
    page.set_default_timeout(TIMEOUT_MS)
    page.goto(address)
    log_in(page, name, PHRASE)
    page.get_by_role("link", name="Log out").wait_for()
    settled(page)
    return page


def press(page, name, exact=True):
    settled(page)
    page.get_by_role("button", name=name, exact=exact).locator("visible=true").first.click()


def judge(page, verdict):
    press(page, verdict, exact=False)
    expect(page.locator(".st-key-history")).to_contain_text(verdict.lower())


@pytest.mark.services
def test_two_reviewers(browser, tmp_path):
    runs, data = tmp_path / "runs", tmp_path / "data"
    data.mkdir()
    for name in "ann", "bo":
        Accounts(runs).put(name, PHRASE, is_admin=name == "ann")
    size = {"viewport": {"width": 1400, "height": 1400}}
    with closing(browser.new_context(**size)) as hers, closing(browser.new_context(**size)) as his:
        with serving(runs) as address:
            ann = arrive(hers, address, "ann")
            button(ann, "Scan Payments").click()
            open_result(ann)
            run_id = parameter(ann, "run")
            bo = arrive(his, f"{address}/overview?run={run_id}", "bo")
            open_page(ann, "Overview")
            for page in ann, bo:
                press(page, "Review", exact=False)
                page.wait_for_url("**/cases?*")
                settled(page)
            assert parameter(ann, "case") != parameter(bo, "case")

            press(ann, "New case", exact=False)
            ann.get_by_role("textbox", name="Title", exact=True).locator("visible=true").fill(TITLE)
            ann.get_by_role("textbox", name="Names or labels").locator("visible=true").fill(
                "acct0011\nacct0031"
            )
            press(ann, "Make the case")
            expect(ann.get_by_role("heading", name=TITLE)).to_be_visible()
            settled(ann)
            number = parameter(ann, "case")
            ann.goto(f"{address}/explore?run={run_id}&node=acct0058&follow=forward&least=2000")
            press(ann, "Add to case", exact=False)
            select(ann, "Case", TITLE)
            press(ann, "Add")
            expect(ann.get_by_text("1 node and this view")).to_be_visible()
            ann.get_by_role("link", name="Open the case").click()
            ann.wait_for_url("**/cases?*")
            judge(ann, "Benign")
            press(ann, "Edit", exact=False)
            ann.get_by_role("textbox", name="Summary").fill("They share\na <i>phone</i>.")
            select(ann, "Owner", "bo")
            press(ann, "Save")
            expect(ann.get_by_text("owned by bo")).to_be_visible()

            bo.goto(f"{address}/cases?run={run_id}&owner=me")
            expect(rows(bo, "cases")).to_have_count(1)
            expect(bo.locator(".summary")).to_contain_text("a <i>phone</i>.")
            judge(bo, "Suspicious")
            settled(bo)
            assert "overturning ann&#39;s verdict" in download(bo, "Report").decode()
            bo.goto(f"{address}/runs")
            expect(button(bo, "Delete")).to_be_disabled()
            assert not any(page.get_by_test_id("stException").count() for page in (ann, bo))

        with serving(runs) as address:
            bo = arrive(his, f"{address}/again?run={run_id}", "bo")
            press(bo, "Run again")
            open_result(bo)
            again = parameter(bo, "run")
            bo.goto(f"{address}/cases?run={again}&case={number}")
            expect(bo.get_by_role("heading", name=TITLE)).to_be_visible()
            settled(bo)
            history = pd.read_csv(io.BytesIO(download(bo, "The run's history")))
            assert history[["by", "action"]].drop_duplicates().values.tolist() == [
                *(
                    ["ann", action]
                    for action in (
                        "opened",
                        "added",
                        "view saved",
                        "judged",
                        "summarised",
                        "assigned",
                    )
                ),
                ["bo", "judged"],
            ]
            bo.get_by_role("link", name="Forward from acct0058").click()
            expect(bo.get_by_role("heading", name="Forward from acct0058")).to_be_visible()
            Accounts(runs).remove("bo")
            expect(bo.get_by_label("Password", exact=True)).to_be_visible()
    case = analysis.Run(runs / again).cases()[-1]
    assert (case["nodes"], case["owner"]) == (["acct0011", "acct0031", "acct0058"], "bo")
