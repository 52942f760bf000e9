"""Every click and key does what the user meant, however busy the machine or slow the network."""

import re
import shutil
import subprocess
import sys
import threading
from itertools import combinations

import pytest
from playwright.sync_api import expect

import analysis
from analysis import Run
from benchmarks.browser import settled
from tests.browser.actions import (
    button,
    click_marker,
    click_row,
    marker,
    parameter,
    records_read,
    rows,
    spyplot_names,
)
from tests.support import COMMAND, ENVIRONMENT, ROOT, append, published, wait_until


@pytest.fixture
def busy_machine():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        yield
        process.kill()


@pytest.fixture
def run(request, home, messenger_run):
    name = re.sub(r"\W", "", request.node.name)[5:]
    return Run(shutil.copytree(messenger_run.path, home / "runs" / name))


def delay_messages(page, milliseconds):
    page.add_init_script(
        f"""const send = WebSocket.prototype.send;
        WebSocket.prototype.send = function (message) {{
            const copy = message.slice();
            setTimeout(() => send.call(this, copy), {milliseconds});
        }};"""
    )


def opened(page, address, charts=2):
    page.goto(address)
    page.wait_for_function("window.furlscopeTab?.isDrawn()")
    settled(page, charts)


def markers(page):
    """The trace and the place of every marker on the scatter."""
    return page.evaluate(
        """() => document.querySelector('.st-key-scatter .js-plotly-plot').data
            .flatMap(trace => (trace.text ?? []).map((_, place) => [trace.name, place]))"""
    )


def decided(run, case):
    """The verdicts and notes of a case's main nodes."""
    verdicts = run.verdicts()
    verdicts = verdicts[verdicts.node.isin(run.cases()[case - 1]["nodes"])]
    return set(zip(verdicts.verdict, verdicts.note, strict=True))


@pytest.mark.services
@pytest.mark.parametrize("graph", ["CollegeMsg.txt.gz", "soc-sign-bitcoinotc.csv"])
def test_every_marker_names_and_opens_its_node(page, address, home, shared, graph, busy_machine):
    run = analysis.scan(shared / "graphs" / graph, home / "runs" / graph[:7])
    page.set_viewport_size({"width": 1280, "height": 900})
    opened(page, f"{address}/overview?run={run.path.name}")
    assert len(markers(page)) > 10
    for trace, place in markers(page):
        name, x, y = marker(page, trace, place)
        page.mouse.move(x, y)
        expect(page.locator(".st-key-scatter .hovertext tspan").first).to_have_text(name)
        assert click_marker(page, trace, place) == parameter(page, "node") == name
        settled(page, 2)
        if trace == "Core":
            (case,) = (case for case in run.cases() if name in case["nodes"])
            expect(page.get_by_role("link", name=f"Open case {case['id']}")).to_be_visible()
            assert set(spyplot_names(page, "spyplot")) <= set(case["roles"])


@pytest.mark.services
def test_clicks_land_on_live_while_records_arrive(page, address, home, busy_machine):
    log, out = shutil.copy(ROOT / "data/messenger.csv", home / "live.csv"), home / "runs/arriving"
    _, *lines = log.read_text().splitlines()
    rest = "".join(f",{cell}" for cell in lines[-1].split(",")[2:])
    clique = [f"new{u},new{v}{rest}\n" for u, v in combinations(range(40), 2)]
    done = threading.Event()

    def write():
        for number in range(10**6):
            if done.wait(0.05):
                return
            append(log, f"user0001,caller{number % 7}{rest}\n")

    with subprocess.Popen([*COMMAND, "watch", log, "-o", out], env=ENVIRONMENT) as watch:
        try:
            published(out, len(lines))
            wait_until((out / "live/alerts.jsonl").exists)
            threading.Thread(target=write).start()
            opened(page, f"{address}/live?run=arriving", 3)
            before = records_read(page).inner_text()
            for turn in range(10):
                name = click_marker(page, "Green", turn % 3)
                expect(page.get_by_role("heading", name=name)).to_be_visible()
                number = rows(page, "cases").nth(turn % 4).locator("a").inner_text()
                click_row(page, "cases", turn % 4)
                expect(page.get_by_role("heading", name=f"Case {number}")).to_be_visible()
                settled(page, 3)
            assert records_read(page).inner_text() != before
            append(log, "".join(clique))
            expect(page.get_by_text(re.compile("new alert.* new"))).to_be_visible()
            button(page, "Show the latest").click()
            rows(page, "alerts").filter(has_text="40 nodes").filter(has_text="new").click()
            expect(page.get_by_text(re.compile(r"Group \d+: A near-clique of 40"))).to_be_visible()
        finally:
            done.set()
            watch.kill()
    shutil.rmtree(out)


@pytest.mark.parametrize(
    ("start", "delay"),
    [
        ("cases", 0),
        pytest.param("cases", 400, marks=pytest.mark.services),
        pytest.param("egonet", 0, marks=pytest.mark.services),
        pytest.param("egonet", 400, marks=pytest.mark.services),
    ],
)
def test_typing_at_full_speed_across_a_change_of_case(
    page, address, run, start, delay, busy_machine
):
    delay_messages(page, delay)
    opened(page, f"{address}/{start}?run={run.path.name}")
    page.keyboard.type("snt")
    page.keyboard.type("same bots as before, but not suspicious", delay=15)
    page.keyboard.type("\nntand these\n")
    expect(page.get_by_text(re.compile(r"^3 of \d+ in the queue"))).to_be_visible()
    settled(page, 2)
    assert decided(run, 1) == {("suspicious", "")}
    assert decided(run, 2) == {("", "same bots as before, but not suspicious")}
    assert decided(run, 3) == {("", "and these")}
    page.keyboard.press("p")
    expect(page.get_by_label("Note")).to_have_value("same bots as before, but not suspicious")


@pytest.mark.services
def test_a_key_judges_only_what_is_on_the_screen(page, address, run):
    delay_messages(page, 1000)
    opened(page, f"{address}/cases?run={run.path.name}&case=1")
    page.evaluate(
        """() => ['n', 's'].forEach(key => dispatchEvent(new KeyboardEvent('keydown', {key})))"""
    )
    settled(page, 2)
    assert (parameter(page, "case"), len(run.verdicts())) == ("2", 0)
    rows(page, "members").first.get_by_role("checkbox").click()
    rows(page, "members").first.get_by_role("checkbox").click()
    button(page, "Benign B").dblclick()
    page.keyboard.type("bt")
    page.keyboard.press("Escape")
    settled(page, 2)
    assert decided(run, 2) == {("benign", "")}
    button(page, "Take back").click()
    settled(page, 2)
    assert not decided(run, 2)
    page.keyboard.press("u")
    settled(page, 2)
    assert decided(run, 2) == {("benign", "")}


def test_one_step_is_one_entry_in_the_history_and_a_tab_returns(page, address, run):
    def expect_case(number):
        expect(page.get_by_role("heading", name=f"Case {number}")).to_be_visible()
        settled(page, 2)

    def open_tab(title):
        page.get_by_test_id("stTopNavLink").filter(has_text=title).click()
        page.wait_for_url(f"**/{title.lower()}?*")
        settled(page)

    opened(page, f"{address}/overview?run={run.path.name}")
    entries = page.evaluate("history.length")
    open_tab("Cases")
    page.keyboard.press("n")
    expect_case(2)
    button(page, "Find more like").click()
    expect(page.get_by_text("Lead 1 of")).to_be_visible()
    settled(page)
    assert page.evaluate("history.length") == entries + 3
    page.go_back()
    expect_case(2)
    page.go_forward()
    expect(page.get_by_text("Lead 1 of")).to_be_visible()
    open_tab("Cases")
    expect_case(2)
    assert page.evaluate("history.length") == entries + 4


def test_a_row_brings_its_case_into_sight(page, address):
    page.set_viewport_size({"width": 1280, "height": 720})
    opened(page, f"{address}/cases?run=messenger&case=1")
    click_row(page, "cases", 3)
    expect(page.get_by_role("heading", name="Case 4")).to_be_in_viewport()


def test_a_note_is_saved_if_the_top_bar_is_tapped_and_back_ends_the_typing(page, address, run):
    opened(page, f"{address}/cases?run={run.path.name}&case=1")
    page.keyboard.type("tabc")
    page.get_by_role("link", name="Overview").click(delay=0)
    expect(page.get_by_text("The strongest")).to_be_visible()
    settled(page)
    page.go_back()
    expect(page.get_by_label("Note")).to_have_value("abc")
    settled(page, 2)
    page.keyboard.type("td")
    page.go_forward()
    expect(page.get_by_text("The strongest")).to_be_visible()
    settled(page)
    page.keyboard.press("n")  # which starts the review
    page.wait_for_url("**/cases?*")
    settled(page, 2)
    assert set(run.verdicts().note) == {"abcd"}
