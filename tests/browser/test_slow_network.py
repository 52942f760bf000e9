"""A browser whose messages are still on their way when the server turns to another page."""

import json
import os
import shutil
import time

from playwright.sync_api import expect

from benchmarks.browser import settled
from furlscope.jobs import Job, Request, Status

HELD_MESSAGES = 6


def stall(page):
    """Hold back what the tab sends to the server, until several messages wait."""
    page.evaluate(
        """() => {
            const send = WebSocket.prototype.send;
            window.held = [];
            WebSocket.prototype.send = function (message) {
                const copy = message.slice();
                window.held.push(() => send.call(this, copy));
            };
            window.unstall = () => { WebSocket.prototype.send = send; };
        }"""
    )
    page.wait_for_function("count => window.held.length >= count", arg=HELD_MESSAGES)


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


def job_under_way(runs):
    """A scan with no process, which stays half done."""
    job = Job(runs / ".jobs/stalled")
    job.folder.mkdir(parents=True)
    job.report(Status("running", "Reading", 1, 2))
    tomorrow = time.time() + 86_400  # so that it is never taken for dead
    os.utime(job.folder / "status.json", (tomorrow, tomorrow))
    (job.folder / "request.json").write_text(json.dumps(vars(Request("scan", "stalled", [], {}))))
    return job


def test_a_progress_bar_gives_way_to_its_run(page, address, home, web_run):
    job = job_under_way(home / "runs")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(f"{address}/?job={job.id}")
    expect(page.get_by_role("progressbar")).to_be_in_viewport()
    expect(page.get_by_text("Reading: 50%")).to_be_visible()

    stall(page)
    shutil.copytree(web_run.path, home / job.id).rename(job.run_folder)
    job.dismiss()
    deliver(page)
    page.wait_for_url("**/overview*")
    settled(page, 2)
    expect(page.get_by_text("a periphery of 160").first).to_be_visible()
