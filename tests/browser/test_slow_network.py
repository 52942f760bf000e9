"""A browser whose messages are still on their way when the server has moved on."""

import json
import os
import re
import shutil
import time

import pytest
from playwright.sync_api import expect

from analysis.live.output.files import WatchFiles, WatchStatus
from benchmarks.browser import settled
from furlscope.jobs import Job, Request, Status
from tests.browser.actions import button, parameter, spyplot_names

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
    """Makes watches with no process and no edges, and removes them after the test."""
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
    page.goto(f"{address}/?job={job.id}")
    expect(page.get_by_role("progressbar")).to_be_in_viewport()
    expect(page.get_by_text("Reading: 50%")).to_be_visible()

    stall(page)
    page.wait_for_function("count => window.held.length >= count", arg=HELD_MESSAGES)
    shutil.copytree(web_run.path, home / job.id).rename(job.run_folder)
    job.dismiss()
    deliver(page)
    page.wait_for_url("**/overview*")
    settled(page, 2)
    expect(page.get_by_text("a periphery of 160").first).to_be_visible()


@pytest.mark.services
def test_a_progress_bar_gives_way_to_a_watch_with_no_edges_yet(page, address, home, post_watch):
    post_watch("earlier", state="ended")  # with two, a menu of watches takes the bar's place
    job = job_under_way(home / "runs", "watch")
    page.goto(f"{address}/live?run={job.id}")
    expect(page.get_by_text("Reading: 50%")).to_be_visible()

    stall(page)
    page.wait_for_function("count => window.held.length >= count", arg=2 * HELD_MESSAGES)
    post_watch(job.id)
    job.dismiss()
    deliver(page)
    post_watch(job.id, records=7)
    expect(page.get_by_test_id("stMetric").filter(has_text="Records read")).to_contain_text("7")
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
