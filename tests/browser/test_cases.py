"""Reviewing cases, where the layout or a click on a chart or a table matters."""

import csv
import io
import re
import shutil

import pytest
from playwright.sync_api import expect

from analysis import Run
from benchmarks.browser import settled
from tests.browser.actions import (
    button,
    click_at,
    click_row,
    download,
    network_node,
    parameter,
    rows,
)
from tests.support import planted, wait_until


def test_overview_has_the_scatter_and_five_cases_in_view(page, address, messenger_run):
    assert len(messenger_run.cases()) >= 5
    page.set_viewport_size({"width": 1440, "height": 900})
    page.goto(f"{address}/overview?run=messenger")
    settled(page, 2)
    expect(page.locator(".st-key-scatter .js-plotly-plot")).to_be_in_viewport(ratio=1)
    expect(rows(page, "cases").nth(4)).to_be_in_viewport(ratio=0.9)
    table = page.locator(".st-key-cases .links")
    assert table.evaluate("table => table.scrollWidth - table.clientWidth") <= 1
    button(page, "Review").click()
    expect(page.get_by_text("A verdict falls on the ticked ones")).to_be_visible()


@pytest.mark.services
def test_judging_ticking_and_opening_a_cases_nodes(page, address, home, payments_run):
    run = Run(shutil.copytree(payments_run.path, home / "runs/judged"))
    (case,) = (c for c in run.cases() if set(c["nodes"]) == set(planted("payments")["core"]))
    core, bystander = case["nodes"], case["others"][0]

    def stored():
        verdicts = run.verdicts()
        return dict(zip(verdicts.node, verdicts.verdict, strict=True))

    def tick(row):
        rows(page, "members").nth(row).get_by_role("checkbox").click()
        settled(page, 3)

    page.goto(f"{address}/cases?run=judged&case={case['id']}")
    settled(page, 3)
    tick(0)
    expect(page.get_by_text(f"Judges the {len(core) - 1} ticked nodes")).to_be_visible()
    settled(page, 3)
    page.keyboard.press("s")
    expect(page.get_by_text("1 of 3 reviewed")).to_be_visible()
    settled(page, 3)
    assert stored() == dict.fromkeys(core[1:], "suspicious")

    tick(1)
    assert stored() == dict.fromkeys(core[2:], "suspicious")
    tick(1)
    assert stored() == dict.fromkeys(core[1:], "suspicious")
    # Another tab ticks the first node back in and the second out. This one must undo neither.
    run.judge("suspicious", case=case["id"], nodes=[core[0], *core[2:]])
    tick(len(core))
    assert stored() == dict.fromkeys([core[0], *core[2:], bystander], "suspicious")

    click_row(page, "members", len(core))
    title = page.get_by_role("heading", level=2)
    expect(title).to_contain_text(re.compile(f"{bystander} Periphery .* suspicious"))
    settled(page, 2)
    link = page.get_by_role("link", name=case["headline"])
    assert link.bounding_box()["y"] < page.locator(".js-plotly-plot").first.bounding_box()["y"]
    link.click()
    expect(page.get_by_role("heading", name=case["headline"])).to_be_visible()
    settled(page, 3)

    click_at(page, *network_node(page, core[1]))
    expect(title).to_contain_text(core[1])
    settled(page, 2)
    assert parameter(page, "node") == core[1]
    assert "suspicious" not in title.inner_text()
    button(page, "Ignore this node").click()
    expect(button(page, "Ignored next run")).to_be_visible()
    assert (run.path / "ignore-next.txt").read_text().split() == [core[1]]

    page.get_by_role("link", name="Overview").click()
    button(page, "Export").click()
    table = csv.DictReader(io.StringIO(download(page, "nodes and verdicts").decode()))
    exported = {row["node"]: row["verdict"] for row in table if row["case"] == str(case["id"])}
    assert exported == dict.fromkeys(core + case["others"], "") | stored()


@pytest.mark.services
def test_a_cleared_note_is_not_replaced_by_an_earlier_one(page, address, home, messenger_run):
    run = Run(shutil.copytree(messenger_run.path, home / "runs/clearing"))
    for note in ("first", "second"):
        run.judge("benign", case=1, note=note)
    page.goto(f"{address}/cases?run=clearing&case=1")
    settled(page, 2)
    box = page.get_by_role("textbox", name="Note")
    expect(box).to_have_value("second")
    box.click()
    page.keyboard.press("Control+a")
    page.keyboard.press("Delete")
    expect(page.get_by_text("UTC): first")).to_be_visible()
    page.keyboard.type("ticket 9", delay=80)
    wait_until(lambda: set(run.verdicts().note) == {"first / ticket 9"})
    expect(box).to_have_value("ticket 9")
