"""A followed file loses no line and repeats none, however it is rotated."""

import gzip
import itertools
import json
import os
import shutil

import numpy as np
import pytest

from analysis.reading.options import ReadOptions
from analysis.streams import following, rotation
from analysis.streams.following import FileFeed
from tests.support import append


@pytest.fixture(autouse=True)
def small_reads(monkeypatch):
    monkeypatch.setattr(following, "CHUNK_BYTES", 3000)
    monkeypatch.setattr(following, "POLL_SECONDS", 0)


def rotate(log, how):
    """Do as logrotate does: number the old files up, and compress all but the newest."""
    numbered = {
        int(path.name.split(".")[-2 if path.suffix == ".gz" else -1]): path
        for path in log.parent.glob(f"{log.name}.*")
    }
    for number, path in sorted(numbered.items(), reverse=True):
        target = log.with_name(f"{log.name}.{number + 1}.gz")
        if path.suffix == ".gz":
            path.rename(target)
        else:
            target.write_bytes(gzip.compress(path.read_bytes()))
            shutil.copystat(path, target)
            path.unlink()
    newest = log.with_name(f"{log.name}.1")
    if how == "rename":
        log.rename(newest)
    else:
        shutil.copy(log, newest)
    log.write_bytes(b"")


def rows(numbers):
    return "".join(f"n{number},m{number}\n" for number in numbers)


def sources(feed, polls):
    batches = (batch for _ in range(polls) for batch in feed.poll())
    return [int(source[1:]) for batch in batches for source, _ in batch.pairs()]


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_rotations_backlogs_and_restarts(seed, tmp_path):
    random, log = np.random.default_rng(seed), tmp_path / "calls.log"
    header, told = "from,to\n" * (seed % 2), []
    (tmp_path / "calls.log.1").write_text(rows(range(90_000, 90_010)))  # from before the watch
    os.utime(tmp_path / "calls.log.1", (1e9, 1e9))
    log.write_text(header + rows(range(150)))
    feed = FileFeed(log, ReadOptions(), {}, told.append)
    written, read = 150, sources(feed, 1)
    for action in random.choice(["write", "read", "rename", "copy", "restart"], 25):
        if action == "write":
            count = int(random.choice([3, 200, 1500]))
            append(log, rows(range(written, written := written + count)))
        elif action == "read":
            read += sources(feed, random.choice([1, 2, 30]))
        elif action == "restart":
            position = json.loads(json.dumps(feed.position()))
            feed.close(interrupted=True)
            if random.random() < 0.5:
                rotate(log, "copy")
                append(log, header)
            feed = FileFeed(log, ReadOptions(), position, told.append)
        else:
            rotate(log, action)
            append(log, header)
    append(log, rows([written]))
    read += sources(feed, 200)
    feed.close(interrupted=False)
    assert read == list(range(written + 1))
    assert (*feed.withheld(), feed.unreachable) == (0, 0, 0, "")
    assert not [text for text in told if "Warning" in text]


@pytest.mark.parametrize("restart", [False, True])
def test_lines_that_are_truncated_away_are_counted_as_lost(restart, tmp_path):
    log, told = tmp_path / "log", []
    log.write_text(rows(range(1000, 7000)))
    feed = FileFeed(log, ReadOptions(), {}, told.append)
    read = sources(feed, 4)
    log.write_text(rows([1, 2]))
    if restart:
        feed = FileFeed(log, ReadOptions(), feed.position(), told.append)
    assert sources(feed, 5) == [1, 2]
    assert feed.withheld().lost == 6000 - len(read) == 5000
    assert "about 5,000 lines" in " ".join(told)


def test_a_rotated_file_that_cannot_be_opened_is_unreachable(tmp_path):
    (log := tmp_path / "log").write_text(rows([1, 2]))
    feed = FileFeed(log, ReadOptions(), {}, print)
    sources(feed, 1)
    log.rename(tmp_path / "log.2")
    os.utime(tmp_path / "log.2", (1e9, 1e9))
    (tmp_path / "log.1.zst").write_bytes(b"\x28\xb5\x2f\xfd")
    log.write_text(rows([5, 6]))
    assert sources(feed, 5) == [5, 6]
    assert "log.1.zst was rotated out before it was read" in feed.unreachable


@pytest.mark.parametrize("old", [0, 3, 2000])
def test_from_the_newest_line_on(old, tmp_path):
    (log := tmp_path / "log").write_text("to,from\n" + rows(range(old)) + "n7,")
    feed = FileFeed(log, ReadOptions(), {}, print, from_newest=True)
    append(log, "m7\nbroken\n")
    assert sources(feed, 3) == [7]
    append(log, rows([8]))
    feed = FileFeed(log, ReadOptions(), feed.position(), print)
    assert (
        [pair for batch in feed.poll() for pair in batch.pairs()],
        feed.withheld().malformed,
    ) == ([("m8", "n8")], 1)


@pytest.mark.parametrize("how", ["rename", "copy"])
def test_a_file_is_idle_only_once_all_of_it_has_been_read(how, tmp_path):
    (log := tmp_path / "calls.log").write_text(rows(range(1000)))
    feed = FileFeed(log, ReadOptions(), {}, print)
    read = sources(feed, 1)
    rotate(log, how)
    append(log, rows(range(1000, 1500)))
    while not feed.idle_seconds():
        read += sources(feed, 1)
    assert read == list(range(1500))


def read_until_idle(log, position, told):
    feed = FileFeed(log, ReadOptions(), json.loads(json.dumps(position)), told.append)
    batches = [batch for _ in range(20) for batch in feed.poll()]
    batches += feed.close(interrupted=False)
    return [pair for batch in batches for pair in batch.pairs()], feed


@pytest.mark.parametrize("before", [0, 1, 30, 1000])
@pytest.mark.parametrize(
    ("start", "rest", "target", "is_warned"),
    [
        pytest.param("x1,y1", "\n", "y1", False, id="whole"),
        pytest.param("x1,y1", "\r\n", "y1", False, id="whole, with CRLF"),
        pytest.param("x1,y1", "23\n", "y1", True, id="cut in a name"),
        pytest.param("x1", ",y123\n", "y123", False, id="cut too short for a record"),
    ],
)
def test_a_last_line_with_no_line_break_gives_one_record(
    start, rest, target, is_warned, before, tmp_path
):
    (log := tmp_path / "log").write_text("from,to\n" + rows(range(before)) + start)
    read, position, told = [], {}, []
    for more in ("", rest, rows([before]), rows([before + 1]), ""):
        pairs, feed = read_until_idle(log, position, told)
        read, position = read + pairs, feed.position()
        assert (("x1", "y1") in read) == ("," in start)
        append(log, more)
    expected = [(f"n{n}", f"m{n}") for n in range(before + 2)]
    assert read == [*expected[:before], ("x1", target), *expected[before:]]
    assert feed.withheld() == (0, 0, 0)
    assert sum("has gone on since" in text for text in told) == is_warned


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_copy_that_is_compressed_while_it_is_sought(is_stopped, tmp_path, monkeypatch):
    (log := tmp_path / "calls.log").write_text(rows(range(1000)))
    feed = FileFeed(log, ReadOptions(), {}, print)
    read, position, namesakes = sources(feed, 1), feed.position(), rotation.namesakes
    rotate(log, "copy")
    copy, calls = tmp_path / "calls.log.1", itertools.count()

    def list_and_compress(path):
        listed = namesakes(path)
        if next(calls) == is_stopped:  # a new feed lists them once before it seeks
            copy.with_suffix(".1.gz").write_bytes(gzip.compress(copy.read_bytes()))
            copy.unlink()
        return listed

    monkeypatch.setattr(rotation, "namesakes", list_and_compress)
    if is_stopped:
        feed = FileFeed(log, ReadOptions(), position, print)
    assert read + sources(feed, 20) == list(range(1000))


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("", {}),
        ("kunde,laden\n", {"header": True}),
        ("from,to\n", {}),
        ("from,to\n", {"header": True, "source_column": "from", "target_column": "to"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("repeats_header", [False, True])
@pytest.mark.parametrize("first", ["x5,y5", "alice,bob"])
def test_a_later_files_first_record_is_no_header(first, repeats_header, header, options, tmp_path):
    numbers = "".join(f"{number},{number + 1}\n" for number in range(200))
    (log := tmp_path / "calls.log").write_text(header + numbers)
    feed = FileFeed(log, ReadOptions(**options), {}, print)
    records = sum(batch.size for batch in feed.poll())
    rotate(log, "rename")
    append(log, f"{header * repeats_header}{first}\n{numbers}")
    records += sum(batch.size for _ in range(5) for batch in feed.poll())
    assert (records, feed.withheld()) == (401, (0, 0, 0))
