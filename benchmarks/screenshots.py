"""Take the manual's pictures, in ``docs/images``."""

import tempfile
from pathlib import Path

from playwright.sync_api import Page

import analysis
from benchmarks.browser import chromium, serving, settled
from benchmarks.harness import FURLSCOPE, ROOT, measure, real_graph

_WIDTH = 1360
_DRAWING_MS = 1500  # for what is drawn after the page has settled


def _make_runs(runs: Path) -> dict[str, tuple[str, int]]:
    """Scan some graphs, and give each picture's address and height."""
    payments, bitcoin = ROOT / "data/payments.csv", real_graph("soc-sign-bitcoinotc.csv")
    otc = analysis.scan(bitcoin, runs / "otc", window="auto")
    circle = next(
        case for case in otc.cases() if "accuser" in case["roles"].values() and case["nodes"][4:]
    )
    otc.judge("suspicious", case=circle["id"], by="ann")
    analysis.scan(ROOT / "data/devices.csv", runs / "devices", window="auto")
    early = analysis.scan(payments, runs / "early", window="auto", until="2025-05-01")
    early.judge("suspicious", nodes=["acct1925", "acct0058"], by="ann")
    own = early.new_case("Tip-off from the branch", ["acct0011", "acct0031", "acct0058"], by="ann")
    early.change_case(own, summary="All three give the same phone number.", owner="bo", by="ann")
    analysis.scan(payments, runs / "pay", window="auto", until="2025-06-05", previous=early)
    measure(*FURLSCOPE, "watch", payments, "--pace", 5000, "--window", "auto", "-o", runs / "live")
    return {
        "overview": (f"overview?run=otc&case={circle['id']}", 900),
        "cases": (f"cases?run=otc&case={circle['id']}", 1000),
        "egonet": (f"egonet?run=otc&node={circle['nodes'][0]}", 1000),
        "timeline": ("timeline?run=otc", 800),
        "leads": ("leads?run=otc", 1100),
        "rings": ("cases?run=devices&case=1", 950),
        "news": ("overview?run=pay", 800),
        "own-case": (f"cases?run=pay&case={own}", 950),
        "explore": ("explore?run=pay&node=acct1925&follow=forward", 1000),
        "live": ("live?run=live", 950),
    }


def _shoot(page: Page, name: str, height: int) -> None:
    page.set_viewport_size({"width": _WIDTH, "height": height})
    settled(page)
    page.wait_for_timeout(_DRAWING_MS)
    page.screenshot(path=ROOT / f"docs/images/{name}.png")


def main() -> None:
    """Take every picture anew."""
    with tempfile.TemporaryDirectory() as folder:
        pictures = _make_runs(runs := Path(folder, "runs"))
        with serving(runs) as address, chromium() as browser:
            page = browser.new_page()
            for name, (path, height) in pictures.items():
                page.goto(f"{address}/{path}")
                if name == "leads":
                    page.get_by_role("button", name="Start from the suspicious").click()
                settled(page, 1)
                _shoot(page, name, height)
            page.goto(address)
            page.locator("input[type=file]").first.set_input_files(
                real_graph("soc-sign-bitcoinotc.csv")
            )
            page.get_by_text("Source column").wait_for()
            _shoot(page, "start", 1250)


if __name__ == "__main__":
    main()
