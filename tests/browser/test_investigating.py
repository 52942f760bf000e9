import csv
import io
import re
from urllib.parse import quote

import networkx as nx
import pytest
from playwright.sync_api import expect

import analysis
from analysis import Run
from benchmarks.browser import serving, settled
from tests.browser.actions import (
    button,
    click_at,
    click_marker,
    click_row,
    download,
    open_result,
    parameter,
    spyplot_names,
    upload,
)
from tests.support import ROOT, planted


def test_upload_click_a_point_and_find_its_spyplot(page, address, messenger_run):
    page.goto(address)
    upload(page, ROOT / "data/messenger.csv")
    page.get_by_text("Advanced").click()
    page.get_by_text("Share of the edges").click()
    page.get_by_text("Edges kept in memory, %").wait_for()
    button(page, "Find anomalies").click()
    open_result(page)
    expect(page.get_by_text("estimated from 10% of the edges").first).to_be_visible()
    settled(page, 2)
    for place in (1, 2):
        name = click_marker(page, "Green", place)
        expect(page.get_by_role("heading", name=name)).to_be_visible()
        settled(page, 2)
        assert spyplot_names(page, "spyplot")[0] == parameter(page, "node") == name
    assert name in planted("messenger")["stars"]
    page.get_by_text("Raw FURL-SX").click()
    page.get_by_text("Open this node").click()
    expect(page.get_by_text(re.compile(r"90% interval of \d+ to \d+"))).to_be_visible()
    expect(page.get_by_text(f"{messenger_run.egonet(name).degree} neighbours in")).to_be_visible()


@pytest.mark.parametrize(
    ("sample", "words"), [("Web", "a periphery of 160"), ("Les Misérables", "Counts are exact")]
)
def test_a_sample_in_one_click(page, address, sample, words):
    page.goto(address)
    button(page, f"Scan {sample}").click()
    open_result(page)
    expect(page.get_by_text(words).first).to_be_visible()
    settled(page, 1)


def test_the_table_and_the_sensitivity_are_linked_to_the_view(page, address, messenger_run):
    page.goto(f"{address}/overview?run=messenger")
    settled(page, 2)
    click_row(page, "cases", 1)
    expect(page.get_by_role("heading", name="Case 2")).to_be_visible()
    settled(page, 2)
    assert spyplot_names(page, "spyplot")[:1] == messenger_run.cases()[1]["nodes"]
    page.get_by_role("slider").press("Home")
    red = (messenger_run.flags(0.25).kind == "red").sum()
    expect(page.get_by_test_id("stMetric").filter(has_text="Red nodes")).to_have_text(
        re.compile(rf"\D{red}$")
    )
    assert (parameter(page, "sensitivity"), parameter(page, "case")) == ("0.25", "2")


def test_search_judge_and_export(page, address, messenger_run):
    star = planted("messenger")["stars"][3]
    page.goto(f"{address}/egonet?run=messenger")
    settled(page, 3)
    page.get_by_placeholder("Find a node").fill(star.upper())
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name=star)).to_be_visible()
    settled(page, 3)
    page.get_by_label("Note").fill("=writes to strangers")
    page.get_by_role("button", name="Suspicious S").click()
    expect(page.get_by_text(re.compile(r"\b1 of \d+ reviewed"))).to_be_visible()
    page.reload()
    expect(page.get_by_label("Note")).to_have_value("=writes to strangers")
    settled(page, 3)
    egonet = messenger_run.egonet(star)
    assert (
        nx.read_graphml(io.BytesIO(download(page, "GraphML"))).to_undirected().degree[star]
        == egonet.degree
    )

    click_row(page, "neighbours", 2)
    expect(page.get_by_role("heading", name=egonet.neighbours[2])).to_be_visible()
    settled(page, 3)
    page.get_by_role("link", name="Overview").click()
    button(page, "Export").click()
    rows = {
        row["node"]: row
        for row in csv.DictReader(io.StringIO(download(page, "Flags and verdicts").decode()))
    }
    assert (rows[star]["verdict"], rows[star]["note"]) == ("suspicious", "'=writes to strangers")
    assert parameter(page, "node") == egonet.neighbours[2]
    assert b"=writes to strangers" in download(page, "Report")


def test_from_an_upload_to_a_groups_rows_a_verdict_and_its_export(page, address, home):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(address)
    upload(page, ROOT / "data/payments.csv")
    expect(page.get_by_text("value is column 4")).to_be_visible()
    button(page, "Find anomalies").dblclick()
    open_result(page)
    expect(page.get_by_text("Counts are exact")).to_be_visible()
    settled(page, 2)
    run = parameter(page, "run")

    def press(key, words):
        page.keyboard.press(key)
        expect(page.get_by_text(re.compile(words)).first).to_be_visible()
        settled(page, 2)

    truth = planted("payments")
    cores = [set(case["nodes"]) for case in Run(home / "runs" / run).cases()]
    place = 1 + cores.index(set(truth["core"]))
    for step in range(1, place + 1):
        press("n", f"{step} of {len(cores)} in the queue")
    rows = list(csv.DictReader(io.StringIO(download(page, "Records (CSV)").decode())))
    assert {row["payer"] for row in rows} == {*truth["core"], *truth["periphery"]}
    assert list(rows[0]) == ["payer", "payee", "time", "amount", "memo"]
    press("s", r"\b1 of \d+ reviewed")
    page.get_by_label("Note").press_sequentially("mules, then a ring")
    button(page, "Next").click()
    expect(page.get_by_text(f"{place + 1} of {len(cores)} in the queue")).to_be_visible()
    settled(page, 2)
    press("b", r"\b2 of \d+ reviewed")
    press("p", f"{place} of {len(cores)} in the queue")
    expect(page.get_by_label("Note")).to_have_value("mules, then a ring")

    page.get_by_role("link", name="Overview").click()
    button(page, "Export").click()
    rows = csv.DictReader(io.StringIO(download(page, "Flags and verdicts").decode()))
    assert ("Group 1", "suspicious", "mules, then a ring") in [
        (r["finding"], r["verdict"], r["note"]) for r in rows
    ]
    assert [path.name for path in (home / "runs").glob("payments*")] == [run]


def test_a_group(page, address):
    page.goto(f"{address}/cases?run=web&case=1")
    settled(page, 2)
    for label in ("Core (40)", "Periphery (160)"):
        expect(page.get_by_text(label).first).to_be_visible()
    assert len(nx.read_graphml(io.BytesIO(download(page, "GraphML")))) == 200
    page.get_by_role("link", name="Overview").click()
    page.locator(".st-key-scatter .point").first.wait_for()
    settled(page, 2)
    click_marker(page, "Red")  # the strongest is in the periphery
    expect(page.get_by_text("Periphery of group 1: tied to")).to_be_visible()


@pytest.mark.services
def test_names_stay_text(page, address, home, tmp_path):
    names = [
        "<img src=x>",
        "**a**",
        "[a](b)",
        "=1+1",
        "</script><b>:smile:",
        "www.example.org",
        str(2**64 + 1),
    ]
    graph = nx.powerlaw_cluster_graph(1000, 3, 0.3, seed=0)
    graph.add_edges_from(nx.complete_graph([*names, *"abcdefghijkl"]).edges)
    graph.add_edges_from((name, 10 * i + j + 500) for i, name in enumerate(names) for j in range(i))
    (source := tmp_path / "**<i>x.csv").write_text("".join(f"{u},{v}\n" for u, v in graph.edges))
    analysis.scan(source, home / "runs" / "<b>run")
    markup = (
        "img[src='x'], a[href='b'], a[href*='//www.example'], strong:text-is('a'), i:text('x.csv')"
    )
    for name in names:
        page.goto(f"{address}/egonet?run={quote('<b>run')}&node={quote(name)}")
        settled(page, 3)
        expect(page.get_by_role("heading", level=2)).to_contain_text(name)
        assert not page.locator(markup).count()
    page.get_by_role("link", name="Case 1").click()
    page.wait_for_function("document.querySelector('.network')?.drawn?.includes('<img src=x>')")
    settled(page, 2)
    assert not page.locator(markup).count()
    page.goto(f"{address}/overview?run={quote('<b>run')}&node={quote('[a](b) **a**')}")
    expect(page.get_by_role("alert")).to_contain_text("[a](b) **a**")
    settled(page, 1)
    button(page, "Export").click()
    (report := tmp_path / "report.html").write_bytes(download(page, "Report"))
    page.keyboard.press("Escape")
    texts = page.evaluate(
        "document.querySelector('.js-plotly-plot').data.flatMap(trace => trace.text ?? [])"
    )
    assert "<b>&lt;img src=x&gt;</b>" in texts or "<b>&lt;/script&gt;&lt;b&gt;:smile:</b>" in texts
    assert not page.locator(markup).count()
    page.goto(report.as_uri())
    expect(page.locator(".js-plotly-plot .point").first).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_have_text(source.name)
    assert not page.locator(markup).count()


def test_every_page_asks_for_the_password_and_a_link_works_as_the_first_visit(page, home):
    with serving(home / "runs", password="sésame") as address:
        for path in ("cases", "overview", "runs", "live", "accuracy", "", "egonet"):
            page.goto(f"{address}/{path}?run=messenger&node=user0007")
            expect(page.get_by_label("Password", exact=True)).to_be_visible()
            assert "messenger" not in page.inner_text("body").lower()
        page.get_by_label("Name").fill("Ann")
        for guess, words in (("guess", "not the password"), ("sésame", "user0007")):
            page.get_by_label("Password", exact=True).fill(guess)
            button(page, "Open").click()
            expect(page.get_by_text(words).first).to_be_visible()
        page.reload()
        other = page.context.new_page()
        other.goto(f"{address}/cases?run=messenger&case=2")
        expect(other.get_by_role("heading", name="Case 2")).to_be_visible()
        page.get_by_role("link", name="Log out").click()
        button(page, "Log out").click()
        for tab in (page, other):
            expect(tab.get_by_label("Password", exact=True)).to_be_visible()
        assert "Case 2" not in other.inner_text("body")
        other.get_by_label("Name").fill("<b>Bo")
        other.get_by_label("Password", exact=True).fill("sésame")
        button(other, "Open").click()
        expect(other.get_by_role("heading", name="Case 2")).to_be_visible()
        expect(other.get_by_text("<b>Bo (unverified)")).to_be_visible()
        other.close()


@pytest.mark.services
def test_from_a_sample_to_an_episode_and_a_window(page, address):
    page.goto(address)
    button(page, "Scan Payments").click()
    open_result(page)
    expect(page.get_by_text("Counts are exact")).to_be_visible()
    settled(page, 2)
    page.get_by_role("link", name="Timeline").click()
    page.locator(".st-key-windows .point").first.wait_for()
    settled(page, 1)

    def click(trace, place):
        spot = page.evaluate(
            """([number, place]) => {
                const plot = document.querySelector('.st-key-windows .js-plotly-plot');
                const trace = plot._fullData[number], box = plot.getBoundingClientRect();
                const {xaxis: x, [trace.yaxis.replace('y', 'yaxis')]: y} = plot._fullLayout;
                return [box.x + x._offset + x.d2p(trace.x[place]),
                        box.y + y._offset + y._length / 2];
            }""",
            [trace, place],
        )
        click_at(page, *spot)

    click(2, 1)
    expect(page.get_by_text("Episode 2, ")).to_be_visible()
    settled(page, 3)
    during = spyplot_names(page, "spyplot")
    assert set(during) == set(planted("payments")["episode"])
    for period in ("Before", "After"):
        page.get_by_role("radio", name=period).click()
        expect(page.get_by_role("radio", name=period)).to_be_checked()
        settled(page, 3)
        assert spyplot_names(page, "spyplot") == during
    page.get_by_role("link", name="Timeline").click()
    page.locator(".st-key-windows .point").first.wait_for()
    settled(page, 1)
    click(0, 10)
    expect(page.get_by_role("heading", name="1 day from 2025-01-11")).to_be_visible()
    page.reload()
    expect(page.get_by_text("This window alone")).to_be_visible()
