import shutil

import pytest
from playwright.sync_api import expect

from benchmarks.browser import chromium, chromium_path, serving

# Long, as the first scan on a fresh machine compiles the kernels.
TIMEOUT_MS = 120_000


@pytest.fixture(scope="package")
def browser():
    if chromium_path() is None:
        pytest.skip("Chromium is not on the PATH; set FURLSCOPE_CHROMIUM")
    expect.set_options(timeout=TIMEOUT_MS / 2)
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def home(tmp_path_factory, messenger_run, web_run):
    folder = tmp_path_factory.mktemp("home")
    (folder / "data").mkdir()
    for run in (messenger_run, web_run):
        shutil.copytree(run.path, folder / "runs" / run.path.name)
    return folder


@pytest.fixture(scope="package")
def address(home):
    with serving(home / "runs", "--data-dir", home / "data") as url:
        yield url


@pytest.fixture(scope="package")
def context(browser):
    """One for all tests, so that Streamlit's scripts are fetched and compiled once."""
    shared = browser.new_context(viewport={"width": 1280, "height": 1400})
    shared.set_default_timeout(TIMEOUT_MS)
    return shared


@pytest.fixture
def page(context):
    """A tab that must raise no exception in the app and ask nothing of any other host."""
    tab, requests = context.new_page(), []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("pageerror", print)  # shown if the test fails, as it may be why the page is blank
    yield tab
    exceptions = tab.get_by_test_id("stException").all_inner_texts()
    tab.close()
    context.clear_cookies()
    assert not exceptions
    own = "http://127.0.0.1:", "data:", "blob:", "file:"
    assert not [url for url in requests if not url.startswith(own)]
