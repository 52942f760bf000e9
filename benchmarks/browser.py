"""Start the dashboard and drive it in real Chromium. The browser tests use this too."""

import os
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.harness import FURLSCOPE, ROOT

_CHROMIUM_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


def chromium_path() -> str | None:
    """Find Chromium: ``FURLSCOPE_CHROMIUM``, or the first on the PATH."""
    paths = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    return os.environ.get("FURLSCOPE_CHROMIUM") or next(filter(None, paths), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """Launch a headless browser."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=_CHROMIUM_FLAGS)


def free_port() -> int:
    """Find a port that is free on the loopback interface."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def serving(
    runs: Path, *options: object, password: str = "", program: Sequence[str] = FURLSCOPE
) -> Iterator[str]:
    """Run a new dashboard server on a free loopback port, and give its address."""
    port = free_port()
    command = [*program, *map(str, ("--port", port, "--runs", runs, "--no-browser", *options))]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "FURLSCOPE_PASSWORD": password}
    with subprocess.Popen(command, cwd=runs.parent, env=environment) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def open_page(page: Page, title: str) -> None:
    """Go to a page by the top bar, or by its menu."""
    link = page.get_by_role("link", name=title, exact=True).locator("visible=true")
    if not link.count():
        link = page.get_by_role("menuitem", name=title)
        page.get_by_test_id("stTopNavSection").locator("visible=true").first.click()
    link.first.click()


def settled(page: Page, charts: int = 0) -> None:
    """Wait until the script has run and that many charts are drawn."""
    page.wait_for_function(
        """charts => document.querySelector('[data-test-script-state=notRunning]')
            && !document.querySelector('[data-stale=true]')
            && (!window.furlscopeTab || furlscopeTab.isDrawn() && !furlscopeTab.hasUnsaved())
            && document.querySelectorAll('.js-plotly-plot .cartesianlayer > g').length
                + [...document.querySelectorAll('.network')].filter(n => n.drawn).length
                >= charts""",
        arg=charts,
    )
    # Keys are bound, and legends laid out, only after what they belong to has been drawn.
    page.evaluate("new Promise(done => requestIdleCallback(done, {timeout: 2000}))")
