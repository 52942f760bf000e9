"""A browser whose messages are still on their way when the server has moved on."""

import json
import os
import re
import shutil
import time

import pytest
from playwright.sync_api import expect

from analysis import Run
from analysis.watch.output.files import WatchFiles, WatchStatus
from benchmarks.browser import settled
from furlscope.jobs import Job, Request, Status
from tests.browser.actions import (
    TICK,
    button,
    cell,
    click_at,
    click_row,
    open_result,
    parameter,
    records_read,
    spyplot_names,
)
from tests.support import ROOT, furlscope

HELD_MESSAGES = 6


def stall(page):
    """Hold back what the tab sends to the server."""
    page.evaluate(
        """() => {
            const send = WebSocket.prototype.send;
            window.held = [];
            window.heldTexts = [];
            WebSocket.prototype.send = function (message) {
                const copy = message.slice();
                window.held.push(() => send.call(this, copy));
                window.heldTexts.push(new TextDecoder().decode(copy));
            };
            window.unstall = () => { WebSocket.prototype.send = send; };
        }"""
    )


def deliver(page):
    """Send what was held back, quickly enough for some of it to arrive while a page is drawn."""
    page.evaluate(
        """async () => {
            window.unstall();
            for (const send of window.held) {
                send();
                await new Promise(done => setTimeout(done, 60));
            }
        }"""
    )


def keep_alive(folder):
    """Date a status tomorrow, so that its missing process is never taken for dead."""
    tomorrow = time.time() + 86_400
    os.utime(folder / "status.json", (tomorrow, tomorrow))


def job_under_way(runs, kind="scan"):
    """A job with no process, which stays half done."""
    job = Job(runs / f".jobs/stalled-{kind}")
    job.folder.mkdir(parents=True)
    job.report(Status("running", "Reading", 1, 2))
    keep_alive(job.folder)
    (job.folder / "request.json").write_text(json.dumps(vars(Request(kind, "stalled", [], {}))))
    return job


@pytest.fixture
def post_watch(home):
    """Writes the status of a watch that has no process. Its folder is removed after the test."""
    runs = set()

    def post(run_id, **status):
        files = WatchFiles(home / "runs" / run_id)
        runs.add(files.run)
        files.folder.mkdir(parents=True, exist_ok=True)
        files.post(WatchStatus(f"{run_id}.log", **status))
        keep_alive(files.folder)
        return files

    yield post
    for run in runs:
        shutil.rmtree(run)


def test_a_progress_bar_gives_way_to_its_run(page, address, home, web_run):
    job = job_under_way(home / "runs")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{address}/job?job={job.id}")
    expect(page.get_by_role("progressbar")).to_be_in_viewport()
    expect(page.get_by_text("Reading: 50%")).to_be_visible()

    stall(page)
    page.wait_for_function("count => window.held.length >= count", arg=HELD_MESSAGES)
    shutil.copytree(web_run.path, home / job.id).rename(job.run_folder)
    job.dismiss()
    deliver(page)
    open_result(page)
    settled(page, 2)
    expect(page.get_by_text("a periphery of 160").first).to_be_visible()


@pytest.mark.services
def test_a_progress_bar_gives_way_to_a_watch_with_no_edges_yet(page, address, home, post_watch):
    job = job_under_way(home / "runs", "watch")
    page.goto(f"{address}/job?job={job.id}")
    expect(page.get_by_text("Reading: 50%")).to_be_visible()

    stall(page)
    page.wait_for_function("count => window.held.length >= count", arg=2 * HELD_MESSAGES)
    post_watch(job.id)
    job.dismiss()
    deliver(page)
    open_result(page)
    post_watch(job.id, records=7)
    expect(records_read(page)).to_contain_text("7")
    expect(page.get_by_text("Waiting for the first edges")).to_be_visible()


@pytest.mark.services
def test_a_late_poll_does_not_bring_back_the_watch_that_was_left(page, address, post_watch):
    post_watch("first")
    post_watch("second")
    page.goto(f"{address}/live?run=first")
    expect(page.get_by_role("heading", name="first.log")).to_be_visible()
    settled(page)

    stall(page)
    page.get_by_role("combobox", name="Watch").click()
    page.get_by_role("option", name="second").click()
    # The choice is the first message to name the watch. The polls after it have the old address.
    page.wait_for_function(
        """() => {
            window.choice = heldTexts.findIndex(text => text.includes('second'));
            window.poll = heldTexts.findLastIndex(text => text.includes('run=first'));
            return choice >= 0 && poll > choice;
        }"""
    )
    page.evaluate("held[choice]()")
    expect(page.get_by_role("heading", name="second.log")).to_be_visible()
    post_watch("second", state="ended")
    page.evaluate("held[poll]()")
    expect(page.get_by_role("heading", name="second.log Ended")).to_be_visible()
    assert parameter(page, "run") == "second"


@pytest.mark.services
def test_a_late_poll_does_not_undo_a_click_on_a_case(page, address, home, web_run, post_watch):
    shutil.copytree(web_run.path, home / "runs/polled")
    post_watch("polled")
    page.goto(f"{address}/live?run=polled&case=1")
    settled(page, 2)

    stall(page)
    click = "heldTexts.findIndex(text => text.includes('[[1,'))"  # a cell of the second row
    click_at(page, *cell(page, "cases", 1, 150), state=lambda: page.evaluate(click))
    page.wait_for_function(f"held.length > {click} + 1")
    page.evaluate(f"window.latePoll = held.at(-1); held[{click}]()")
    expect(page.get_by_role("heading", name="Case 2")).to_be_visible()
    post_watch("polled", state="ended")
    page.evaluate("latePoll()")
    expect(page.get_by_role("heading", name="polled.log Ended")).to_be_visible()
    settled(page, 2)
    expect(page.get_by_role("heading", name="Case 2")).to_be_visible()
    assert parameter(page, "case") == "2"


@pytest.mark.services
def test_the_menu_of_watches_holds_still_while_they_write(page, address, post_watch):
    for name in ("first", "second", "third"):
        post_watch(name)
    page.goto(f"{address}/live?run=first")
    settled(page)
    page.get_by_role("combobox", name="Watch").click()
    options = page.get_by_role("option").filter(has_text=re.compile("^(first|second|third)$"))
    expect(options).to_have_text(["first", "second", "third"])

    post_watch("second")
    post_watch("first").alert_log.write_text("\n")  # which has the page redrawn
    post_watch("first", records=7)
    expect(records_read(page)).to_contain_text("7")
    expect(options).to_have_text(["first", "second", "third"])
    options.last.click()
    expect(page.get_by_role("heading", name="third.log")).to_be_visible()
    assert parameter(page, "run") == "third"


@pytest.mark.services
def test_a_click_on_an_alert_counts_once(page, address, home, post_watch):
    source, out = ROOT / "data/messenger.csv", home / "runs/alerted"
    assert furlscope("watch", source, "--out", out, "--until-idle", 1).returncode == 0
    post_watch("alerted")
    page.goto(f"{address}/live?run=alerted&node=user3083")
    settled(page, 2)
    seen = records_read(page)
    for turn in (1, 2):
        click_row(page, "alerts", 0)
        settled(page, 2)
        row = 2 if parameter(page, "case") == "2" else 1
        click_row(page, "cases", row)
        expect(page.get_by_role("heading", name=f"Case {row + 1}")).to_be_visible()
        for records in (turn * 100, turn * 101):  # two polls, each with the state of both tables
            post_watch("alerted", records=records)
            expect(seen).to_contain_text(str(records))
        assert parameter(page, "case") == str(row + 1)


@pytest.mark.services
def test_a_step_that_arrives_late_leaves_the_page_usable(page, address, messenger_run):
    def arrive_at(case):
        expect(page.get_by_text(re.compile(rf"^{case} of \d+ in the queue"))).to_be_visible()
        settled(page, 2)

    page.goto(f"{address}/cases?run=messenger&case=3")
    arrive_at(3)
    button(page, "Previous").click()
    arrive_at(2)
    stall(page)
    button(page, "Next").click()  # which says that the browser still has the charts of case 3
    page.wait_for_function("window.held.length")
    page.evaluate("window.unstall()")
    for label, case in [("Previous", 1), ("Next", 2)] * 2:
        button(page, label).click()
        arrive_at(case)
    deliver(page)
    arrive_at(3)
    assert spyplot_names(page, "spyplot")[0] in messenger_run.cases()[2]["nodes"]
    expect(page.get_by_role("dialog")).to_be_hidden()


@pytest.mark.services
def test_a_verdict_just_after_a_tick_is_kept(page, address, home, web_run):
    run = Run(shutil.copytree(web_run.path, home / "runs/ticked"))
    case = next(case for case in run.cases() if len(case["nodes"]) > 2)
    page.goto(f"{address}/cases?run=ticked&case={case['id']}")
    settled(page, 2)
    page.wait_for_function("window.guardsVerdictKeys")

    stall(page)
    click_at(page, *cell(page, "members", 0, TICK), state=lambda: page.evaluate("held.length"))
    page.keyboard.press("s")
    page.wait_for_function("held.length == 2")
    page.evaluate("held.shift()()")
    # Once it is redrawn, the table says that it has no edits left, right behind the verdict.
    page.wait_for_function("held.length == 2")
    page.evaluate("unstall(); held.forEach(send => send())")
    expect(page.get_by_text(re.compile(r"· 1 of \d+ reviewed"))).to_be_visible()
    assert set(run.verdicts().node) == set(case["nodes"][1:])
