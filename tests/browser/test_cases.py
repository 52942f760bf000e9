"""Reviewing cases, where the layout or a click on a chart or a table matters."""

import csv
import io
import re
import shutil

import pytest
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from analysis import Run
from benchmarks.browser import settled
from tests.browser.actions import (
    OPEN,
    ROW_PIXELS,
    TICK,
    button,
    cell,
    click_at,
    download,
    network_node,
    parameter,
)
from tests.support import planted, wait_until


def test_overview_has_the_scatter_and_five_cases_in_view(page, address, messenger_run):
    assert len(messenger_run.cases()) >= 5
    page.set_viewport_size({"width": 1440, "height": 900})
    page.goto(f"{address}/overview?run=messenger")
    settled(page, 2)
    expect(page.locator(".st-key-scatter .js-plotly-plot")).to_be_in_viewport(ratio=1)
    table = page.locator(".st-key-cases")
    box = table.locator("canvas").first.bounding_box()
    header_and_five_rows = 6 * ROW_PIXELS
    assert header_and_five_rows <= min(box["height"], 900 - box["y"])
    scroller = table.locator(".dvn-scroller")
    assert scroller.evaluate("table => table.scrollWidth - table.clientWidth") <= 1

    page.mouse.move(box["x"] + 300, box["y"] + 50)
    toolbar = table.get_by_test_id("stElementToolbar")
    expect(toolbar).to_have_css("opacity", "1")
    review = button(page, "Review").bounding_box()
    assert review["x"] + review["width"] <= toolbar.bounding_box()["x"]
    page.mouse.click(review["x"] + review["width"] / 2, review["y"] + review["height"] / 2)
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
        click_at(page, *cell(page, "members", row, TICK), state=run.casebook.verdicts)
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
    scrolled = len(core) - 5
    page.locator(".st-key-members .dvn-scroller").evaluate(
        "(table, pixels) => table.scrollTo(0, pixels)", scrolled * ROW_PIXELS
    )
    tick(len(core) - scrolled)
    assert stored() == dict.fromkeys([core[0], *core[2:], bystander], "suspicious")

    click_at(page, *cell(page, "members", len(core) - scrolled, OPEN))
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
    rows = csv.DictReader(io.StringIO(download(page, "nodes and verdicts").decode()))
    exported = {row["node"]: row["verdict"] for row in rows if row["case"] == str(case["id"])}
    assert exported == dict.fromkeys(core + case["others"], "") | stored()


@pytest.mark.services
@pytest.mark.parametrize("pause", [0, 100, 250])
def test_a_key_just_after_next_never_judges_the_case_that_was_left(
    page, address, home, messenger_run, pause
):
    run = Run(shutil.copytree(messenger_run.path, home / f"runs/hasty-{pause}"))
    first = set(run.cases()[0]["nodes"])
    page.goto(f"{address}/cases?run={run.path.name}&case=1")
    settled(page, 2)
    page.wait_for_function("window.guardsVerdictKeys")
    page.keyboard.press("n")
    page.wait_for_timeout(pause)
    page.keyboard.press("s")
    expect(page.get_by_text(re.compile(r"^2 of \d+ in the queue"))).to_be_visible()
    settled(page, 2)
    assert parameter(page, "case") == "2"
    assert not first & set(run.verdicts().node)


@pytest.mark.services
def test_tab_leaves_a_nodes_note_so_that_the_keys_work(page, address, home, messenger_run):
    run = Run(shutil.copytree(messenger_run.path, home / "runs/tabbing"))
    page.goto(f"{address}/egonet?run=tabbing")
    settled(page, 3)
    page.wait_for_function("window.guardsVerdictKeys")
    page.get_by_label("Note").fill("seen")
    wait_until(lambda: list(run.verdicts().note) == ["seen"])
    settled(page, 3)
    page.keyboard.press("Tab")
    page.keyboard.press("b")
    wait_until(lambda: list(run.verdicts().verdict) == ["benign"])
    expect(page.get_by_placeholder("Find a node")).to_have_value("")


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


@pytest.mark.services
def test_a_tick_box_is_not_outweighed_by_an_earlier_click_on_the_chosen_row(page, address):
    received = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda m: received.append(m)))

    def drawings():
        return sum(ForwardMsg.FromString(frame).HasField("script_finished") for frame in received)

    page.goto(f"{address}/overview?run=messenger&case=1")
    settled(page, 2)
    click_at(page, *cell(page, "cases", 0, 150), state=drawings)
    settled(page, 2)
    click_at(page, *cell(page, "cases", 2, 15), state=drawings)
    expect(page.get_by_role("heading", name="Case 3")).to_be_visible()
