"""How long each page takes on cnr-2000 and with 70,000 cases, and the first beside release 1.2."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
from playwright.sync_api import Page

import analysis
from analysis.findings.kinds import GROUP
from benchmarks.browser import chromium, open_page, serving, settled
from benchmarks.harness import ROOT, measure, print_table, real_graph
from benchmarks.release import release_and_now
from benchmarks.synthetic import crowded_graph, write_edges

_PAUSE_MS = 1000  # between steps, so that none is charged with the end of the one before
_READING_MS = 3000  # spent on the start page, before the first Overview
_REPEATS = 3
_WINDOW: Any = {"width": 1280, "height": 900}
_STARS, _HUB_DEGREE = 70_000, 80_000
_FIRST_MARKER = """() => {
    const plot = document.querySelector('.st-key-scatter .js-plotly-plot');
    const trace = plot._fullData.find(trace => trace.name.startsWith('Green'));
    const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.d2p(trace.x[0]),
            box.y + yaxis._offset + yaxis.d2p(trace.y[0])];
}"""


def _seconds(page: Page, action: Callable[[], Any], text: str, charts: int) -> float:
    """Time an action until the page shows ``text`` and that many charts."""
    started = time.perf_counter()
    action()
    page.get_by_text(text).first.wait_for()
    settled(page, charts)
    return time.perf_counter() - started


def _opening(page: Page, title: str) -> Callable[[], Any]:
    return lambda: open_page(page, title)


def timings(run: analysis.Run) -> Iterator[tuple[str, float, float]]:
    """Walk through the pages, and give each step's name, seconds and megabytes sent.

    Each page and node is new to the server, but the Overview caches its markers once drawn.
    """
    degrees = run.graph.adjacency.offsets[1:] - run.graph.adjacency.offsets[:-1]
    (hub,) = run.graph.names([int(degrees.argmax())])
    group_case = run.case_list.of_kind(GROUP)[0][1].number
    with serving(run.path.parent) as address, chromium() as browser:
        page = browser.new_page(viewport=_WINDOW)
        page.set_default_timeout(600_000)
        frame_sizes: list[int] = []
        page.on(
            "websocket",
            lambda link: link.on("framereceived", lambda data: frame_sizes.append(len(data))),
        )

        def step(
            name: str, action: Callable[[], Any], text: str, charts: int
        ) -> tuple[str, float, float]:
            page.wait_for_timeout(_PAUSE_MS)
            frame_sizes.clear()
            return name, _seconds(page, action, text, charts), sum(frame_sizes) / 1e6

        def find_hub() -> None:
            page.get_by_placeholder("Find a node").fill(hub)
            page.keyboard.press("Enter")

        def next_case() -> None:
            before = page.url
            page.get_by_role("button", name="Next").click()
            page.wait_for_function("before => location.href != before", arg=before)

        def pick_point() -> None:
            before = page.url
            page.mouse.click(*page.evaluate(_FIRST_MARKER), delay=50)
            page.wait_for_function("before => location.href != before", arg=before)

        yield step(
            "First visit after the server starts", lambda: page.goto(address), "Try a sample", 0
        )
        page.wait_for_timeout(_READING_MS - _PAUSE_MS)
        yield step("The first Overview", _opening(page, "Overview"), "The strongest", 2)
        yield step("A click on the scatter", pick_point, "Open this node", 2)
        yield step("Egonet", _opening(page, "Egonet"), "Sizes of the separate groups", 3)
        yield step(
            "The largest hub",
            find_hub,
            f"of the {degrees.max():,} neighbours",
            3,
        )
        yield step("Next case", next_case, "A verdict falls on the ticked ones", 2)
        yield step(
            "The first case of a group",
            lambda: page.goto(f"{address}/cases?run={run.path.name}&case={group_case}"),
            "A verdict falls on the ticked ones",
            2,
        )
        yield step("Overview again", _opening(page, "Overview"), "The strongest", 2)
        for title, text in (
            ("Runs", "saved, taking"),
            ("Live", "Start a watch"),
            ("Accuracy", "Compare the methods"),
        ):
            yield step(title, _opening(page, title), text, 0)


def _by_size(folder: Path) -> None:
    """Scan both graphs at a 10% buffer, and give the best of a few walks of each, in turns."""
    crowded = write_edges(folder / "edges", crowded_graph(_STARS, _HUB_DEGREE))
    runs = [
        analysis.scan(source, folder / name / "run", fraction=0.1)
        for name, source in (("cnr", real_graph("cnr-2000.txt.gz")), ("crowded", crowded))
    ]
    walks = [[list(timings(run)) for run in runs] for _ in range(_REPEATS)]
    small, large = (map(min, zip(*own, strict=True)) for own in zip(*walks, strict=True))
    rows = [(*one, *other[1:], other[1] / one[1]) for one, other in zip(small, large, strict=True)]
    cases = f"{len(runs[1].case_list.cases()):,} cases, s"
    print_table(
        "In Chromium", ("step", "`cnr-2000`, s", "MB sent", cases, "MB sent", "ratio"), rows
    )


def _first_overview(program: Sequence[str], runs: Path) -> tuple[float, float]:
    """Time a new server's start page from when it listens, and then its Overview."""
    with chromium() as browser, serving(runs, program=program) as address:
        page = browser.new_page(viewport=_WINDOW)
        visit = _seconds(page, lambda: page.goto(address), "Try a sample", 0)
        page.wait_for_timeout(_READING_MS)
        return visit, _seconds(page, _opening(page, "Overview"), "The strongest", 2)


def _by_release(folder: Path) -> None:
    """Have the release and today's code each scan a sample, and show it a few times, in turns."""
    programs = dict(zip((folder / "old", folder / "new"), release_and_now(folder), strict=True))
    for runs, program in programs.items():
        measure(*program, "scan", ROOT / "data/web.csv", "-o", runs / "run")
    turns = [[_first_overview(programs[runs], runs) for runs in programs] for _ in range(_REPEATS)]
    old, new = (map(min, zip(*own, strict=True)) for own in zip(*turns, strict=True))
    steps = "First visit after the server starts", "The first Overview"
    rows = [(step, then, now, now / then) for step, then, now in zip(steps, old, new, strict=True)]
    print_table("A small run", ("step", "release 1.2, s", "now, s", "ratio"), rows)


_TABLES = {"size": _by_size, "release": _by_release}


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(list(_TABLES)))
def main(tables: tuple[str, ...]) -> None:
    """Print the tables of docs/measurements/speed.md on the dashboard, or one of them."""
    with tempfile.TemporaryDirectory() as folder:
        for name in tables or _TABLES:
            _TABLES[name](Path(folder))


if __name__ == "__main__":
    main()
