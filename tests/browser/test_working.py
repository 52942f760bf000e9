"""Reading files, background jobs and live streams."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import analysis
from analysis.watch.output.files import WatchFiles
from benchmarks.browser import open_page, settled
from benchmarks.synthetic import write_edges
from tests.browser.actions import button, open_result, parameter, records_read, select, upload
from tests.support import FIXTURES, social, stream_of, wait_until


def test_preview_columns_bad_rows_and_labels(page, address, write, home):
    page.goto(address)
    upload(page, write("p;a;b\nq;b;c\nr;c;a\ns;;a\nt;p;q\n", "odd.csv"))
    expect(page.get_by_text("line 4").first).to_be_visible()
    select(page, "Source column", "Column 2")
    select(page, "Target column", "Column 3")
    button(page, "Find anomalies").click()
    expect(page.get_by_role("alert").filter(has_text="Skip bad rows").last).to_be_in_viewport()
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("blank endpoint")
    job = home / "runs/.jobs" / parameter(page, "job")
    assert job.exists()
    settled(page)

    page.get_by_text("Skip bad rows", exact=True).click()
    expect(page.get_by_text("semicolon-separated text; source is column 2")).to_be_visible()
    page.get_by_text("Node table").first.click()
    page.locator("input[type=file]").last.set_input_files(
        write("id,name\na,Ann Lee\n", "people.csv")
    )
    expect(page.get_by_text("people.csv")).to_be_visible()
    settled(page)
    button(page, "Find anomalies").click()
    open_result(page)
    assert not job.exists()
    for words in ("Skipped 1 bad row", "There is no law to fit"):
        expect(page.get_by_text(words).first).to_be_visible()
    page.get_by_placeholder("Find a node").fill("lee")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Ann Lee · a")).to_be_visible()


def test_a_setting_out_of_range_is_an_alert(page, address):
    page.goto(address)
    upload(page, FIXTURES / "stream.csv")
    page.get_by_text("Advanced").click()
    page.get_by_label("Peak memory").fill("plenty")
    page.keyboard.press("Enter")
    settled(page)
    button(page, "Find anomalies").click()
    expect(page.get_by_role("alert").last).to_contain_text("must be a size")


@pytest.mark.services
def test_a_job_outlives_a_reload_and_can_be_cancelled(page, address, home):
    page.goto(f"{address}/accuracy")
    upload(page, FIXTURES / "stream.csv")
    page.get_by_label("Runs at each budget").fill("100")
    page.keyboard.press("Enter")
    settled(page)
    button(page, "Compare").click()
    expect(page.get_by_text(re.compile("Comparing methods.* left"))).to_be_visible()
    open_page(page, "Runs")
    page.get_by_role("link", name="Comparing the methods on stream.csv").click()
    page.wait_for_url("**/job*")
    page.reload()
    button(page, "Cancel").click()
    expect(page.get_by_text("Cancelled. Nothing was saved.")).to_be_visible()
    button(page, "Dismiss").click()
    expect(page.get_by_text("Cancelled. Nothing was saved.")).to_be_hidden()

    page.goto(f"{address}/accuracy")
    upload(page, FIXTURES / "stream.csv")
    page.get_by_label("Runs at each budget").fill("1")
    page.keyboard.press("Enter")
    settled(page)
    button(page, "Compare").click()
    open_result(page)
    expect(page.get_by_text("FURL-SX, δ = 0.7").first).to_be_visible()
    page.get_by_text("Weighted", exact=True).click()
    expect(page.get_by_text("FURL-MXW, δ = 0.7").first).to_be_visible()


@pytest.mark.services
def test_a_clique_shows_while_a_replay_runs(page, address, tmp_path, home):
    base, members = stream_of(social(20_000, 4)), np.arange(19_900, 19_940)
    clique = members[np.column_stack(np.triu_indices(40, 1))]
    page.goto(f"{address}/live")
    upload(
        page,
        write_edges(tmp_path / "stream.txt", np.concatenate([base[:3000], clique, base[3000:]])),
    )
    button(page, "Replay").click()
    open_result(page)
    expect(page.get_by_text("Running")).to_be_visible()
    board = WatchFiles(home / "runs" / parameter(page, "run"))
    wait_until(
        lambda: any(set(alert.get("core", ())) & set(map(str, members)) for alert in board.alerts())
    )

    page.goto(f"{address}/live?run={board.run.name}&node=19900")
    drawn = len(WatchFiles(board.run).history()["19900"])
    wait_until(lambda: len(board.history()["19900"]) > drawn + 2)
    button(page, "Show the latest").click()
    page.wait_for_function(
        "n => document.querySelector('.st-key-history .js-plotly-plot')?.data[0].x.length > n",
        arg=drawn,
    )
    expect(page.get_by_role("heading", name="19900")).to_be_visible()
    button(page, "Pause").click()
    expect(page.get_by_text("Paused")).to_be_visible()
    paused = board.status().records
    assert paused < len(base)
    button(page, "Resume").click()
    wait_until(lambda: board.status().records > paused)
    button(page, "Stop and save").click()
    expect(page.get_by_text("Ended, and saved as a run")).to_be_visible()
    assert analysis.Run(board.run).summary.records == board.status().records


@pytest.mark.services
def test_a_replays_question_is_answered_with_no_second_upload(page, address, write):
    page.goto(f"{address}/live")
    settled(page)
    if not page.get_by_text("Data folder").first.is_visible():
        page.get_by_text("Start a watch or a replay").click()
    upload(page, write("user_id,item_id\n1,2\n2,3\n3,1\n", "asks.csv"))
    button(page, "Replay").click()
    expect(button(page, "Dismiss")).to_be_visible()
    settled(page)
    select(page, "Two-sided", "Yes")
    button(page, "Replay").click()
    open_result(page)
    expect(records_read(page)).to_have_text(re.compile(r"\D3$"))


@pytest.mark.services
def test_following_a_file_under_the_data_folder(page, address, home):
    (log := home / "data/calls.log").write_text("a b\nb c\n")
    page.goto(f"{address}/live")
    settled(page)
    if not page.get_by_text("Data folder").first.is_visible():
        page.get_by_text("Start a watch or a replay").click()
    page.get_by_role("radio", name="Data folder").click()
    select(page, "Files under the data folder", "calls.log")
    page.keyboard.press("Escape")
    button(page, "Follow as it grows").click()
    open_result(page)
    seen = records_read(page)
    expect(seen).to_have_text(re.compile(r"\D2$"))
    with log.open("a") as file:
        file.write("c a\n")
    expect(seen).to_have_text(re.compile(r"\D3$"))
    button(page, "Stop and save").click()
    expect(page.get_by_text("Ended, and saved as a run")).to_be_visible()
