"""Following money on the canvas, as an analyst would."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import analysis
from benchmarks.browser import settled
from tests.browser.actions import button, click_at, network_node, parameter


@pytest.fixture(scope="module")
def run(home):
    rows = [("thief", "<b>mule", 1, 900), ("<b>mule", "exchange", 2, 800), ("late", "thief", 3, 5)]
    rows += [("exchange", f"customer {number}", 4, number) for number in range(1, 301)]
    frame = pd.DataFrame(rows, columns=["source", "target", "time", "amount"])
    frame["time"] = [f"2024-03-{day:02} 12:00" for day in frame.time]
    return analysis.scan(frame, home / "runs/theft")


def places(page):
    settled(page, 1)
    return page.locator(".network").evaluate(
        "box => Object.fromEntries(box.cy.nodes().map(one => [one.data('text'), one.position()]))"
    )


def press(page, label):
    before = page.url
    button(page, label).click()
    page.wait_for_url(lambda url: url != before)
    return places(page)


def click(page, name):
    click_at(page, *network_node(page, name, "canvas"))
    return places(page)


def test_nodes_are_expanded_in_place_and_the_view_survives_a_reload(page, address, run):
    page.goto(f"{address}/nodes?run=theft")
    page.get_by_placeholder("Find a node").fill("mule")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Explore it").click()
    assert set(places(page)) == {"thief", "<b>mule", "exchange"}
    x, y = network_node(page, "exchange", "canvas")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y + 60, steps=4)
    page.mouse.up()
    first = click(page, "exchange")
    assert first["exchange"]["y"] > 30
    expanded = press(page, "Expand sent")
    assert set(expanded) - set(first) == {
        "and 290 more",
        *(f"customer {300 - n}" for n in range(10)),
    }
    more = click(page, "more sent exchange")
    assert "and 280 more" in more
    assert all(more[name] == first[name] for name in first)
    page.reload()
    assert places(page) == more
    assert set(press(page, "Undo step")) == set(expanded)

    button(page, "Suspicious").click()
    page.wait_for_function("document.querySelector('.network').drawn.includes('⚑ exchange')")
    assert list(run.verdicts().node) == ["exchange"]
    assert "⚑ exchange" not in press(page, "Hide")
    button(page, "Fit").click()
    click(page, "link 10 node thief node <b>mule")
    expect(page.get_by_role("heading", name="thief → <b>mule")).to_contain_text("900")
    run.judge(None, nodes="exchange")


def test_money_is_followed_to_a_hub_and_two_nodes_are_connected(page, address, run):
    page.goto(f"{address}/explore?run=theft&node=thief")
    places(page)
    followed = press(page, "Follow forward")
    assert sorted(followed, key=lambda name: followed[name]["x"]) == [
        "thief",
        "<b>mule: 100 stayed",
        "exchange (hub): 800 stayed",
    ]
    expect(page.locator(".st-key-reached tbody tr").first).to_contain_text("exchange800")
    press(page, "Go through hubs")
    with page.expect_download() as download:
        button(page, "Records (CSV)").click()
    assert list(pd.read_csv(download.value.path()).hop) == list(run.trace("thief").hop)

    page.goto(f"{address}/explore?run=theft&node=late")
    page.get_by_placeholder("Connect to").fill("customer 7")
    page.keyboard.press("Enter")
    expect(page.get_by_text("There is no path in time order.")).to_be_visible()
    assert len(press(page, "Find one in any order")) == 5
    assert parameter(page, "order") == "any"
