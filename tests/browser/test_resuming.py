"""A watch that the dashboard began goes on after Stop, and after its process is killed."""

import os
import re
import signal
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect

import analysis
from analysis.watch.output.files import WatchFiles
from benchmarks.browser import serving, settled
from tests.browser.actions import button, open_result, parameter, records_read, select
from tests.support import append, social, stream_of, wait_until


@pytest.fixture
def server(tmp_path):
    """A dashboard of its own. Its watches would outlive it, so they are stopped."""
    (tmp_path / "data").mkdir()
    with serving(tmp_path / "runs", "--data-dir", tmp_path / "data") as url:
        yield url
        for worker in workers(tmp_path):
            os.kill(worker, signal.SIGKILL)


def workers(folder):
    """The ids of the processes that work on the jobs under a test's folder."""
    found = []
    for command in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if f"furlscope.worker\0{folder}/runs/".encode() in command.read_bytes():
                found.append(int(command.parent.name))
    return found


def lines_of(edges):
    return "".join(f"{left} {right}\n" for left, right in edges)


def clique(first):
    return lines_of(combinations(range(first, first + 30), 2))


def choose_log(page, server):
    page.goto(f"{server}/live")
    settled(page)
    if not page.get_by_text("Data folder").first.is_visible():
        page.get_by_text("Start a watch or a replay").click()
    page.get_by_role("radio", name="Data folder").click()
    select(page, "Files under the data folder", "calls.log")
    page.keyboard.press("Escape")


@pytest.mark.services
def test_resuming_after_stop_and_after_a_kill(page, server, tmp_path):
    log = tmp_path / "data/calls.log"
    log.write_text(lines_of(stream_of(social(2000, 4))) + clique(5000))

    def expect_all_read():
        records = len(log.read_text().splitlines())
        expect(records_read(page)).to_have_text(re.compile(rf"\D{records:,}$"))
        expect(page.get_by_text("Running", exact=True)).to_be_visible()

    def stop():
        def has_landed():  # a click is lost if the page is redrawn for a new snapshot just then
            if not files.requested("stop"):
                with suppress(PlaywrightTimeoutError):
                    button(page, "Stop and save").click(timeout=2000)
                page.wait_for_timeout(200)
            return files.requested("stop")

        wait_until(has_landed)
        expect(page.get_by_text("Ended, and saved as a run")).to_be_visible()
        expect(button(page, "Resume")).to_be_visible()
        settled(page)

    def alerts_on(node):
        return [alert for alert in files.alerts() if str(node) in alert.get("core", ())]

    choose_log(page, server)
    button(page, "Follow as it grows").click()
    open_result(page)
    expect_all_read()
    files = WatchFiles(tmp_path / "runs" / parameter(page, "run"))
    wait_until(lambda: alerts_on(5000))
    stop()
    analysis.Run(files.run).judge("suspicious", nodes="5000")

    append(log, clique(6000))
    button(page, "Resume").click()
    open_result(page)
    expect_all_read()
    wait_until(lambda: alerts_on(6000))

    (worker,) = workers(tmp_path)
    os.kill(worker, signal.SIGKILL)
    append(log, clique(7000))
    expect(page.get_by_text("Its process is gone")).to_be_visible()
    settled(page)
    button(page, "Resume").click()
    open_result(page)
    expect_all_read()
    expect(page.get_by_text("failed: see why")).to_be_hidden()
    wait_until(lambda: alerts_on(7000))
    stop()

    append(log, "1 7000\n")
    choose_log(page, server)
    expect(page.get_by_text("A new one starts over")).to_be_visible()
    settled(page)
    button(page, "Resume").click()
    open_result(page)
    expect_all_read()
    stop()

    assert [len(alerts_on(node)) for node in (5000, 6000, 7000)] == [1, 1, 1]
    assert [path.name for path in files.run.parent.glob("[!.]*")] == [files.run.name]
    assert list(analysis.Run(files.run).verdicts().node) == ["5000"]
