import pytest
from playwright.sync_api import expect

import analysis
from benchmarks.browser import settled
from tests.analysis.leads.worlds import alike, bad_names
from tests.browser.actions import button, click_marker, click_row, download, parameter, rows


def test_from_an_uploaded_list_to_judged_leads(page, address, home, write):
    run = analysis.scan(alike(600, seed=0), home / "runs/leads")
    known = bad_names()[:6]
    leads = run.leads(known).node.tolist()
    page.goto(f"{address}/leads?run=leads")
    settled(page)
    page.locator("input[type=file]").set_input_files(write("\n".join(known), "known.csv"))
    expect(page.get_by_text("known.csv")).to_be_visible()
    settled(page)
    button(page, "Find leads").click()
    expect(page.get_by_text("Lead 1 of 50")).to_be_visible()
    settled(page, 5)

    page.locator(".st-key-triage").evaluate("bar => bar.scrollIntoView()")
    top = rows(page, "leads").first.bounding_box()["y"]
    for key, words in (
        ("s", "1 judged"),
        ("n", "Lead 2 of 50"),
        ("b", "2 judged"),
        ("l", "learned from 2"),
    ):
        page.keyboard.press(key)
        expect(page.get_by_text(words)).to_be_visible()
        settled(page, 5)
    assert (
        abs(rows(page, "leads").first.bounding_box()["y"] - top) < 1
    )  # nothing has moved under the pointer
    assert run.verdicts().verdict.tolist() == ["suspicious", "benign"]
    assert run.verdicts().node.tolist() == leads[:2]

    click_row(page, "leads", 0)
    assert parameter(page, "lead") == leads[0]
    settled(page, 5)
    page.locator(".st-key-scatter").scroll_into_view_if_needed()
    lines = download(page, "Leads (CSV)").decode().splitlines()
    assert lines[1].startswith(f"{leads[0]},1,")
    assert lines[1].endswith("suspicious,")
    click_marker(page, "Lead", 5)
    assert parameter(page, "lead") != leads[0]


@pytest.mark.services
def test_a_verdict_stays_however_soon_next_follows(page, address, home):
    run = analysis.scan(alike(600, seed=0), home / "runs/quick")
    run.judge("suspicious", nodes=bad_names()[:6])
    page.goto(f"{address}/leads?run=quick")
    button(page, "Start from the suspicious verdicts").click()
    for place, pause in enumerate([0, 30, 100, 250], start=1):
        expect(page.get_by_text(f"Lead {place} of 50")).to_be_visible()
        settled(page, 5)
        page.keyboard.press("b")
        page.wait_for_timeout(pause)
        page.keyboard.press("n")
    expect(page.get_by_text("Lead 5 of 50 · 4 judged")).to_be_visible()
