"""What a watch has read from a pipe survives a kill."""

import os
import stat
import subprocess
import threading

import pytest

import analysis
from analysis.reading.options import ReadOptions
from analysis.streams import pipe, pipe_log
from analysis.streams.pipe import PipeFeed
from analysis.watch.output.files import WatchFiles
from tests.analysis.streams.test_following import rows
from tests.support import furlscope, wait_until


def started(folder, position, text):
    """A feed of a new named pipe, to which some text is written."""
    os.mkfifo(fifo := folder / f"fifo-{len(list(folder.glob('fifo-*')))}")
    threading.Thread(target=fifo.write_text, args=(text,), daemon=True).start()
    return PipeFeed(str(fifo), ReadOptions(), position, print, folder)


def numbers(batches):
    return [int(source[1:]) for batch in batches for source, _ in batch.pairs()]


def drain(feed):
    while not feed.ended:
        yield from feed.poll()


@pytest.mark.parametrize("can_splice", [True, False])
@pytest.mark.parametrize("count", [2, 150, 30_000])
def test_kills_before_and_after_checkpoints(count, can_splice, tmp_path, monkeypatch):
    monkeypatch.setattr(pipe_log, "_FILE_BYTES", 50_000)
    monkeypatch.setattr(pipe, "_MAX_READS_PER_POLL", 1)
    if not can_splice:
        monkeypatch.delattr(os, "splice", raising=False)
    saved, position = [], {}
    for start, polls in enumerate([1, 0, 0, 3, 1]):
        text = "from,to\n" + rows(range(start * count, (start + 1) * count)) + "n0,cu"
        feed = started(tmp_path, position, text)
        for _ in range(polls):
            saved += numbers(feed.poll())
            position = feed.position()
            feed.release()
        list(drain(feed))  # and then it is killed
    feed = started(tmp_path, position, "")
    saved += numbers([*drain(feed), *feed.close(interrupted=False)])
    assert saved == list(range(5 * count))
    assert feed.withheld() == (5, 0, 0)
    feed.release()
    assert not list(tmp_path.glob("pipe-*"))


def test_the_log_is_bounded_and_private(tmp_path, monkeypatch):
    monkeypatch.setattr(pipe_log, "_FILE_BYTES", 50_000)
    monkeypatch.setattr(pipe, "_MAX_UNSAVED_BYTES", 100_000)
    monkeypatch.setattr(pipe, "_MAX_QUEUED_READS", 2)
    monkeypatch.setattr(pipe, "_MAX_READS_PER_POLL", 1)
    feed = started(tmp_path, {}, rows(range(200_000)))
    for _ in drain(feed):
        files = [path.stat() for path in tmp_path.glob("pipe-*")]
        assert sum(file.st_size for file in files) < 700_000
        assert {stat.S_IMODE(file.st_mode) for file in files} == {0o600}
        if feed.needs_checkpoint:
            feed.release()


def test_kill_9_loses_nothing_that_was_read(watching, tmp_path):
    files = WatchFiles(tmp_path / "run")
    process = watching("--checkpoint-every", 1e9, source="-", stdin=subprocess.PIPE)
    for start, stop in ((0, 200), (200, 5000)):
        process.stdin.write(("from,to\n" * (not start) + rows(range(start, stop))).encode())
        process.stdin.flush()
        wait_until(lambda stop=stop: files.status() and files.status().records == stop)
    process.kill()
    process.wait()
    furlscope("watch", "-", "-o", files.run, stdin=rows(range(5000, 5003)).encode())
    summary = analysis.Run(files.run).summary
    assert (summary.records, summary.edges, summary.account["malformed"]) == (5003, 5003, 0)
    assert not list(files.folder.glob("pipe-*"))
