"""What an analyst does in the dashboard."""

from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

import playwright.sync_api

from benchmarks.browser import settled
from tests.support import wait_until


def parameter(page, name):
    return parse_qs(urlsplit(page.url).query).get(name, [None])[0]


def button(page, name):
    return page.get_by_role("button", name=name).locator("visible=true").first


def upload(page, path):
    settled(page)
    # By its label, as the node table's uploader may be drawn first.
    uploader = page.get_by_test_id("stFileUploader").filter(has_text="Edge files")
    uploader.locator("input[type=file]").set_input_files(path)
    page.get_by_text("Source column").wait_for()
    settled(page)


def select(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    settled(page)


def marker(page, trace, place=0):
    """A marker on the scatter: the node's name as its hover has it, and its spot on the screen."""
    return page.evaluate(
        """([name, place]) => {
            const plot = document.querySelector('.st-key-scatter .js-plotly-plot');
            const trace = plot._fullData.find(trace => trace.name.startsWith(name));
            const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
            return [trace.text[place].replace(/<[^>]*>/g, ''),
                    box.x + xaxis._offset + xaxis.d2p(trace.x[place]),
                    box.y + yaxis._offset + yaxis.d2p(trace.y[place])];
        }""",
        [trace, place],
    )


def click_at(page, x, y):
    """Charts and tables drop a click while they are redrawing, so try until one lands."""
    before = page.url

    def landed():
        page.mouse.move(x, y)
        page.wait_for_timeout(400)  # Plotly clicks what it last hovered over
        page.mouse.click(x, y, delay=50)
        with suppress(playwright.sync_api.TimeoutError):
            page.wait_for_url(lambda url: url != before, timeout=4000)
        return page.url != before

    wait_until(landed, seconds=40)


def spyplot_names(page, key):
    return page.evaluate(
        "key => document.querySelector(`.st-key-${key} .js-plotly-plot`)?.data[0].x", key
    )


def click_row(page, key, row):
    page.locator(f".st-key-{key}").scroll_into_view_if_needed()
    box = page.locator(f".st-key-{key} canvas").first.bounding_box()
    click_at(page, box["x"] + 150, box["y"] + 33 * (row + 1.5))


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path().read_bytes()
