"""A watch that a release began, and that was stopped or killed, opens and goes on today.

Nothing here depends on speed: each step waits until the watch's own files show that it is done.
"""

import json
import shutil
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest

import analysis
from tests.releases import checks, reviews, streams
from tests.releases.history import RELEASES, TODAY, cases
from tests.support import alerts_in, append, jaccard, wait_until

pytestmark = pytest.mark.services

# Only there to end a hang. A step may include compiling the kernels on a busy machine.
HANG_SECONDS = 1800


@dataclass(frozen=True)
class Watch:
    """`lengths` are the records in each of the stream's three parts.

    The release checkpoints the first. If it is `killed`, it has also read the second, which its
    journal then has and its checkpoint lacks. Today's code reads the rest.
    """

    options: str
    lengths: tuple[int, int, int] = (20_000, 5000, 10_000)
    nodes: int = 3000
    killed: bool = False
    details: bool = False  # whether records have times, amounts and memos
    exact: bool = False  # whether the final counts are
    outgrows_memory: bool = False  # whether its names do, so that the memory model shapes counts
    needs: tuple[str, ...] = ()


LONG = {"lengths": (400_000, 10_000, 40_000), "nodes": 30_000}
MANY_NAMES = {"lengths": (100_000, 10_000, 40_000), "nodes": 60_000, "outgrows_memory": True}
WATCHES = {
    "default": Watch("", details=True, exact=True),
    # Release 1.0 leaves more edges waiting here than a batch of 1.1 takes.
    "500MB": Watch("--memory 500MB", exact=True, **LONG),
    "large-buffer-killed": Watch("--buffer 150000", killed=True, **LONG),
    "small-buffer": Watch(
        "--buffer 2000 --method furl-sx --decay 0.6 --bucket 500 --seed 4 --sensitivity 1.2"
        " --source source --target 2 --delimiter , --header --encoding utf-8"
    ),
    "past-the-journal": Watch("--buffer 5000 --journal-cap 100KB", details=True),
    # The journal is whole at the checkpoint, with repeats in it, and outgrown afterwards.
    "filling-the-journal-killed": Watch("--buffer 5000 --journal-cap 320KB", killed=True),
    # Release 1.0 has room for these names beside its buffer, and 1.1 has not.
    "tight-memory": Watch("--memory 310MB", **MANY_NAMES),
    "tight-memory-and-buffer": Watch("--memory 400MB --buffer 750000", **MANY_NAMES),
    "forgetting-killed": Watch("--memory 290MB", killed=True, needs=("forgetting",), **MANY_NAMES),
    "windows": Watch("--window 1d", details=True, exact=True, needs=("windows",)),
    "windows-past-the-journal-killed": Watch(
        "--window 1d --buffer 5000 --journal-cap 400KB",
        details=True,
        killed=True,
        needs=("windows",),
    ),
}


class SortedStream:
    """A file that grows by a part at a time, and the run that watches it."""

    def __init__(self, watch, folder):
        self.watch = watch
        self.file = folder / "edges.csv"
        self.run = folder / "run"
        self.parts = streams.planted_edges(watch.lengths, watch.nodes)
        self.records = 0
        self.file.write_bytes(streams.csv_header(watch.details))

    @property
    def command(self):
        return "watch", self.file, "-o", self.run, *self.watch.options.split()

    def grow(self, *numbers):
        for number in numbers:
            part = self.parts[number]
            append(self.file, streams.csv_lines(part, self.records, self.watch.details))
            self.records += len(part)

    @contextmanager
    def _watching(self, code, is_done, *options, may_end=False):
        """Start a watch, and wait until a condition holds."""
        stderr = self.run.with_name("stderr")
        with self.run.with_name("stdout").open("wb") as out, stderr.open("wb") as err:
            process = code.start("-m", "furlscope", *self.command, *options, stdout=out, stderr=err)
        try:
            wait_until(lambda: process.poll() is not None or is_done(), HANG_SECONDS)
            assert process.poll() is None or (may_end and not process.poll()), stderr.read_text()
            yield process
        finally:
            process.kill()
            process.wait()

    def watch_and_stop(self, code):
        """Read to the file's end, and stop in good order. Return the alerts that were printed."""
        with self._watching(code, lambda: self._has_all("live/status.json")) as process:
            process.terminate()
            assert process.wait(HANG_SECONDS) == 0, self.run.with_name("stderr").read_text()
        return alerts_in(self.run.with_name("stdout").read_text())

    def replay_and_stop(self, code, records):
        """Replay the file until some records are read, and stop at whatever place it is then."""

        def has_read_them():
            return self._records_in("live/status.json") >= records

        with self._watching(code, has_read_them, "--pace", records / 2, may_end=True) as process:
            process.terminate()
            process.wait(HANG_SECONDS)

    def watch_and_kill_at_checkpoint(self, code):
        with self._watching(code, self._is_checkpointed, "--checkpoint-every", 0.1):
            pass

    def watch_and_kill_before_checkpoint(self, code):
        with self._watching(code, lambda: self._has_all("summary.json"), "--checkpoint-every", 1e9):
            pass
        assert not self._is_checkpointed()

    def logged_alerts(self):
        with suppress(FileNotFoundError):
            return alerts_in((self.run / "live/alerts.jsonl").read_text())
        return []

    def _has_all(self, file):
        return self._records_in(file) == self.records

    def _records_in(self, file):
        with suppress(FileNotFoundError):
            return json.loads((self.run / file).read_bytes())["records"]
        return 0

    def _is_checkpointed(self):
        with suppress(FileNotFoundError), np.load(self.run / "live/checkpoint.npz") as checkpoint:
            position = json.loads(checkpoint["header"].tobytes())["extra"]["position"]
            return position["offset"] == self.file.stat().st_size
        return False


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """Gives the run of a watch in which today's code has read the whole stream."""

    @cache
    def unbroken(watch):
        stream = SortedStream(watch, tmp_path_factory.mktemp("unbroken"))
        stream.grow(0, 1, 2)
        stream.watch_and_stop(TODAY)
        return analysis.Run(stream.run)

    return unbroken


def main_nodes(alert):
    return alert.get("nodes") or alert.get("core") or [alert["node"]]


def is_repeat(alert, earlier):
    """Whether two alerts share their kind, most of their nodes and, if of windows, some time."""
    both_of_windows = "nodes" in alert and "nodes" in earlier
    if both_of_windows and (alert["start"] > earlier["end"] or earlier["start"] > alert["end"]):
        return False
    return (
        alert["kind"] == earlier["kind"] and jaccard(main_nodes(alert), main_nodes(earlier)) > 0.5
    )


def assert_right_counts(stream, release, unbroken):
    run = analysis.Run(stream.run)
    watch = stream.watch
    edges = np.concatenate(stream.parts)
    truth = streams.true_counts(edges)
    counts = run.nodes().set_index("node")[["degree", "triangles"]]
    assert run.summary.records == len(edges)
    assert run.summary.self_loops == np.sum(edges[:, 0] == edges[:, 1])
    if run.summary.evidence == "all":
        assert run.summary.nodes == len(truth)
        assert run.summary.edges == truth.degree.sum() / 2
        assert counts.degree.tolist() == truth.degree[counts.index].tolist()
    if watch.outgrows_memory and "forgetting" not in release.features:
        # Its buffer yields to its names later than an unbroken watch's, so its sample is another.
        assert run.summary.evidence == "all"
        assert run.summary.triangles == pytest.approx(truth.triangles.sum() / 3, rel=0.2)
    elif watch.exact:
        assert run.summary.exact
        assert counts.triangles.tolist() == truth.triangles[counts.index].tolist()
    else:
        assert run.summary.evidence == unbroken(watch).summary.evidence
        assert run.summary.forgotten == unbroken(watch).summary.forgotten
        pd.testing.assert_frame_equal(run.nodes(), unbroken(watch).nodes(), rtol=1e-6)


@pytest.mark.parametrize(("release", "name"), cases(WATCHES))
def test_a_watch_opens_whole_and_goes_on(release, name, code_of, unbroken, tmp_path):
    code, watch = code_of(release), WATCHES[name]
    stream = SortedStream(watch, tmp_path)
    stream.grow(0)
    if watch.killed:
        stream.watch_and_kill_at_checkpoint(code)
        stream.grow(1)
        stream.watch_and_kill_before_checkpoint(code)
    else:
        stream.watch_and_stop(code)
    review = reviews.review(stream.run, release, code)
    released = checks.assert_opens_whole(stream.run, release, code)
    review.assert_unchanged(stream.run)
    earlier_alerts = stream.logged_alerts()

    alerts = []
    if not watch.killed:
        # With nothing new to read, it has only the release's checkpoint and journal to go by.
        alerts += alerts_in(TODAY.furlscope(*stream.command, "--until-idle", 0.1))
        assert analysis.Run(stream.run).summary.records == released["records"]
        stream.grow(1)
    stream.grow(2)
    alerts += stream.watch_and_stop(TODAY)

    assert_right_counts(stream, release, unbroken)
    review.assert_kept(stream.run)
    assert stream.logged_alerts() == earlier_alerts + alerts
    assert not [alert for alert in alerts if any(is_repeat(alert, e) for e in earlier_alerts)]
    last_clique = [streams.name_of(node) for node in streams.clique(2, watch.nodes)]
    assert any(set(main_nodes(alert)) & set(last_clique) for alert in alerts)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)
def test_a_replay_goes_on(release, code_of, unbroken, tmp_path):
    """A replay's position is a number of records, where a followed file's is a byte."""
    stream = SortedStream(WATCHES["default"], tmp_path)
    stream.grow(0, 1, 2)
    stream.replay_and_stop(code_of(release), records=3000)
    TODAY.furlscope(*stream.command, "--pace", 1e9)
    assert_right_counts(stream, release, unbroken)


@dataclass(frozen=True)
class Layout:
    """A form of file that releases read in different ways, when left to choose."""

    header: str
    row: str  # with places for three random numbers below 200, and two below 5
    options: str = ""
    only_in: str | None = None  # the one release that takes it


LAYOUTS = {
    # Release 1.0 takes columns 1 and 2, and 1.1 columns 2 and 3.
    "other-columns": Layout("", "{3} {0} {1} {4}"),
    # Release 1.0 takes columns 1 and 2, and 1.1 asks.
    "unclear-columns": Layout("rater,rated,by\n", "user{0},user{1},user{2}", only_in="1.0"),
    # Release 1.0 takes a cell for one name, and 1.1 for a list.
    "lists": Layout("from,to\n", "p{0}@x.org,p{1}@x.org;p{2}@x.org", "--source from --target to"),
}


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.version}-{name}")
        for release in RELEASES
        for name, layout in LAYOUTS.items()
        if layout.only_in in (None, release.version)
    ],
)
def test_a_file_goes_on_being_read_as_it_was(release, name, code_of, tmp_path):
    code, layout, file = code_of(release), LAYOUTS[name], tmp_path / "edges.csv"
    numbers = np.random.default_rng(0).integers(0, [200, 200, 200, 5, 5], (3, 2000, 5))
    first, *later = ("".join(layout.row.format(*row) + "\n" for row in part) for part in numbers)

    def watch(code, run):
        options = "--until-idle", 0.1, *layout.options.split()
        code.furlscope("watch", file, "-o", tmp_path / run, *options)
        return analysis.Run(tmp_path / run).nodes()

    append(file, layout.header + first)
    watch(code, "released")
    shutil.copytree(tmp_path / "released", tmp_path / "today", symlinks=True)
    for part in later:  # the second time, from a checkpoint of today's
        append(file, part)
        today = watch(TODAY, "today")
    checks.assert_includes(today, watch(code, "released"), "the node table")
