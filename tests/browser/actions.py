"""What an analyst does in the dashboard."""

from urllib.parse import parse_qs, urlsplit

from benchmarks.browser import settled
from tests.support import wait_until

ROW_PIXELS = 33
# How far into a row of a case's nodes its tick and its Open button are, in pixels.
TICK, OPEN = 40, 115


def parameter(page, name):
    return parse_qs(urlsplit(page.url).query).get(name, [None])[0]


def button(page, name):
    return page.get_by_role("button", name=name).locator("visible=true").first


def open_result(page):
    """Wait for a job, and follow the link that its page ends in."""
    page.locator(".st-key-result a").click()
    page.wait_for_url(lambda url: urlsplit(url).path != "/job")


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


def network_node(page, name):
    """The spot on the screen of a node in a case's network."""
    page.locator(".st-key-network").scroll_into_view_if_needed()
    return page.evaluate(
        """name => {
            const plot = document.querySelector('.st-key-network .js-plotly-plot');
            const place = trace => trace.text.findIndex(text => text.includes(`>${name}<`));
            const trace = plot._fullData.find(t => t.customdata && t.text && place(t) >= 0);
            const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.d2p(trace.x[place(trace)]),
                    box.y + yaxis._offset + yaxis.d2p(trace.y[place(trace)])];
        }""",
        name,
    )


def click_at(page, x, y, state=None):
    click_until_it_lands(page, lambda: (x, y), state)


def click_marker(page, trace, place=0):
    """Click a marker on the scatter, which moves when the legend wraps. Gives its node's name."""
    name = marker(page, trace, place)[0]
    click_until_it_lands(page, lambda: marker(page, trace, place)[1:])
    return name


def click_until_it_lands(page, spot, state=None):
    """Click until the address, or else what ``state`` gives, changes.

    Charts and tables drop a click while they are redrawing.
    """
    state = state or (lambda: page.url)
    before = state()

    def landed():
        x, y = spot()
        page.mouse.move(x, y)
        page.wait_for_timeout(400)  # Plotly clicks what it last hovered over
        if [x, y] != list(spot()):
            return False
        page.mouse.click(x, y, delay=50)
        for _ in range(80):
            if state() != before:
                return True
            page.wait_for_timeout(50)
        return False

    wait_until(landed, seconds=40)


def spyplot_names(page, key):
    return page.evaluate(
        "key => document.querySelector(`.st-key-${key} .js-plotly-plot`)?.data[0].x", key
    )


def cell(page, key, row, x):
    """The spot on the screen that is ``x`` pixels into a row of a table."""
    canvas = page.locator(f".st-key-{key} canvas").first
    canvas.evaluate("canvas => canvas.scrollIntoView({block: 'center'})")
    box = canvas.bounding_box()
    return box["x"] + x, box["y"] + ROW_PIXELS * (row + 1.5)


def click_row(page, key, row):
    click_at(page, *cell(page, key, row, 150))


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path().read_bytes()
