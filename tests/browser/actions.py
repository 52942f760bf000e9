"""What an analyst does in the dashboard."""

from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import TimeoutError as WaitedTooLongError

from benchmarks.browser import settled


def parameter(page, name):
    return parse_qs(urlsplit(page.url).query).get(name, [None])[0]


def button(page, name):
    return page.get_by_role("button", name=name).locator("visible=true").first


def open_result(page):
    """Wait for a job, and follow the link that its page ends in."""
    page.locator(".st-key-result a").click()
    page.wait_for_url(lambda url: urlsplit(url).path != "/job")


def log_in(page, name, password):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password", exact=True).fill(password)
    page.keyboard.press("Enter")


def records_read(page):
    return page.get_by_test_id("stMetric").filter(has_text="Records read")


def upload(page, path):
    settled(page)
    # By its label, as the node table's uploader may be drawn first.
    uploader = page.get_by_test_id("stFileUploader").filter(has_text="Files of who dealt")
    uploader.locator("input[type=file]").set_input_files(path)
    page.get_by_text("Source column").wait_for()
    settled(page)


def select(page, label, option):
    """An open menu closes whenever the page under it moves, and is then opened again."""
    settled(page)
    box, choice = (
        page.get_by_role("combobox", name=label),
        page.get_by_role("option", name=option).last,
    )
    for _ in range(10):
        box.scroll_into_view_if_needed()
        if not choice.is_visible():
            box.click()
        with suppress(WaitedTooLongError):
            choice.click(timeout=10_000)
            return settled(page)
    raise AssertionError(f"{label} has no option {option}")


def marker(page, trace, place=0):
    """A marker on the scatter: the node's name as its hover has it, and its spot on the screen."""
    return page.evaluate(
        """([name, place]) => {
            const plot = document.querySelector('.st-key-scatter .js-plotly-plot');
            const trace = plot._fullData.find(trace => trace.name.startsWith(name));
            const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
            return [trace.text[place].split('<br>')[0].replace(/<[^>]*>/g, ''),
                    box.x + xaxis._offset + xaxis.d2p(trace.x[place]),
                    box.y + yaxis._offset + yaxis.d2p(trace.y[place])];
        }""",
        [trace, place],
    )


def network_node(page, name, key="network"):
    """The spot on the screen of a node in a network. The name may be an element's id."""
    box = page.locator(f".st-key-{key} .network")
    box.scroll_into_view_if_needed()
    return box.evaluate(
        """(box, name) => {
            const one = box.cy.$id(`node ${name}`)[0] ?? box.cy.$id(name)[0];
            const {x, y} = one.isNode() ? one.renderedPosition() : one.renderedMidpoint();
            return [box.getBoundingClientRect().x + x, box.getBoundingClientRect().y + y];
        }""",
        name,
    )


def click_at(page, x, y):
    """Click once, which must change the address, and wait for that page."""
    before = page.url
    page.mouse.click(x, y)
    page.wait_for_function("before => location.href != before", arg=before)
    settled(page)


def click_marker(page, trace, place=0):
    """Click a marker on the scatter, and give its node's name."""
    page.locator(".st-key-scatter").scroll_into_view_if_needed()
    name, *spot = marker(page, trace, place)
    click_at(page, *spot)
    return name


def spyplot_names(page, key):
    return page.evaluate(
        "key => document.querySelector(`.st-key-${key} .js-plotly-plot`)?.data[0].x", key
    )


def rows(page, key):
    return page.locator(f".st-key-{key} tbody tr")


def click_row(page, key, row):
    rows(page, key).nth(row).locator("td").last.click()
    settled(page)


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path().read_bytes()
