"""Running an upload again: with less in it, and then on a newer file."""

import pytest
from playwright.sync_api import expect

import analysis
from benchmarks.browser import settled
from tests.browser.actions import button, open_result, parameter, upload


def finished(page, home):
    open_result(page)
    return analysis.Run(home / "runs" / parameter(page, "run"))


def type_in(page, label, text):
    page.get_by_role("textbox", name=label).fill(text)
    page.keyboard.press("Control+Enter")
    settled(page)


@pytest.mark.services
def test_an_upload_runs_again_without_negative_ratings_and_a_hub(page, address, write, home):
    ratings = "1,2,5\n2,3,1\n3,1,2\n4,1,-3\n9,1,1\n9,2,1\n"
    page.goto(address)
    upload(page, write(ratings, "ratings.csv"))
    button(page, "Find anomalies").click()
    first = finished(page, home)
    first.judge("suspicious", nodes=["2"])
    with first.casebook.deciding("ann") as deciding:
        deciding.ignore(["9"], on=True)

    page.goto(f"{address}/runs")
    page.locator(f"a[href*='again?run={first.path.name}']").click()
    expect(page.get_by_role("textbox", name="Names to ignore")).to_have_value("9")
    type_in(page, "Keep only the rows where", "7 > 0")
    button(page, "Run again").click()
    expect(button(page, "Dismiss")).to_be_visible()  # there is no such column
    expect(page.get_by_role("textbox", name="Keep only the rows where")).to_have_value("7 > 0")
    type_in(page, "Keep only the rows where", "3 > 0")
    button(page, "Run again").click()
    second = finished(page, home)
    assert sorted(second.nodes().node) == ["1", "2", "3"]

    page.goto(f"{address}/again?run={second.path.name}")
    page.get_by_role("radio", name="Upload").click()
    upload(page, write(ratings + "5,2,4\n6,2,-1\n", "newer.csv"))
    button(page, "Run again").click()
    third = finished(page, home)
    assert sorted(third.nodes().node) == ["1", "2", "3", "5"]
    assert third.verdicts().node.tolist() == ["2"]

    page.get_by_role("link", name="Run again").click()
    expect(page.get_by_role("textbox", name="Names to ignore")).to_have_value("9")
    page.get_by_role("link", name="New run").click()
    expect(page.get_by_text("Try a sample")).to_be_visible()


def test_a_run_with_no_cases_seeks_rings_in_one_click(page, address, write, home):
    page.goto(address)
    upload(page, write("a,b\nb,c\nc,a\nc,d\n", "few.csv"))
    button(page, "Find anomalies").click()
    first = finished(page, home)
    expect(page.get_by_text("did not look for episodes in windows, rings")).to_be_visible()
    settled(page)
    button(page, "Scan again for rings").click()
    assert "rings" not in finished(page, home).summary.not_run
    assert "rings" in first.summary.not_run
