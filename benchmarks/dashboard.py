"""How long each page takes on the cnr-2000 run, and how much the server sends for it."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import analysis
from analysis.findings.kinds import GROUP
from benchmarks.browser import chromium, serving, settled
from benchmarks.harness import print_table, real_graph

_PAUSE_MS = 1000  # between steps, so that none is charged with the end of the one before


def timings(run: analysis.Run) -> Iterator[tuple[object, ...]]:
    """Walk through the pages, and give each step's name, seconds and megabytes sent.

    Each page and node is new to the server, but the Overview caches its markers once drawn.
    """
    degrees = run.graph.adjacency.offsets[1:] - run.graph.adjacency.offsets[:-1]
    (hub,) = run.graph.names([int(degrees.argmax())])
    with serving(run.path.parent) as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(600_000)
        frame_sizes: list[int] = []
        page.on(
            "websocket",
            lambda link: link.on("framereceived", lambda data: frame_sizes.append(len(data))),
        )

        def step(
            name: str, action: Callable[[], Any], text: str, charts: int
        ) -> tuple[object, ...]:
            """Time an action until the page shows ``text`` and that many charts."""
            page.wait_for_timeout(_PAUSE_MS)
            frame_sizes.clear()
            started = time.perf_counter()
            action()
            page.get_by_text(text).first.wait_for()
            settled(page, charts)
            return name, time.perf_counter() - started, sum(frame_sizes) / 1e6

        def open_page(title: str) -> Callable[[], Any]:
            return page.get_by_test_id("stTopNavLink").filter(has_text=title).click

        def find_hub() -> None:
            page.get_by_placeholder("Find a node").fill(hub)
            page.keyboard.press("Enter")

        def next_case() -> None:
            before = page.url
            page.get_by_role("button", name="Next").click()
            page.wait_for_function("before => location.href != before", arg=before)

        def pick_point() -> None:
            box = (
                page.locator(".st-key-scatter .trace")
                .last.locator("xpath=preceding-sibling::*[1]")
                .locator(".point")
                .first.bounding_box()
            )
            assert box is not None
            before = page.url
            page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=50)
            page.wait_for_function("before => location.href != before", arg=before)

        yield step(
            "First visit after the server starts", lambda: page.goto(address), "Try a sample", 0
        )
        yield step(
            "Overview, which also loads the chart library",
            open_page("Overview"),
            "The strongest",
            2,
        )
        yield step("A click on the scatter", pick_point, "Open this node", 2)
        yield step("Egonet", open_page("Egonet"), "Sizes of the separate groups", 3)
        yield step(
            f"A hub of {degrees.max():,} neighbours",
            find_hub,
            f"of the {degrees.max():,} neighbours",
            3,
        )
        yield step("Next case", next_case, "A verdict falls on the ticked ones", 2)
        group_case = run.case_list.of_kind(GROUP)[0][1].number
        yield step(
            "The first case of a group",
            lambda: page.goto(f"{address}/cases?run={run.path.name}&case={group_case}"),
            "A verdict falls on the ticked ones",
            2,
        )
        yield step("Overview again", open_page("Overview"), "The strongest", 2)
        for title, text in (
            ("Runs", "saved, taking"),
            ("Live", "Start a watch"),
            ("Accuracy", "Compare the methods"),
        ):
            yield step(title, open_page(title), text, 0)


def main() -> None:
    """Scan the graph at a 10% buffer, and walk the pages."""
    with tempfile.TemporaryDirectory() as folder:
        run = analysis.scan(
            real_graph("cnr-2000.txt.gz"), Path(folder, "runs", "cnr"), fraction=0.1
        )
        print_table("cnr-2000 in Chromium", ("step", "seconds", "MB sent"), timings(run))


if __name__ == "__main__":
    main()
