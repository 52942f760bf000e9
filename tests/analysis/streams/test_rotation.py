"""A followed log under the real logrotate: each line is read once, or its loss is told."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest

from analysis.reading.options import ReadOptions
from analysis.streams import following
from analysis.streams.following import FileFeed
from tests.analysis.streams.test_following import rows
from tests.support import append

pytestmark = pytest.mark.services

LOGROTATE = shutil.which("logrotate", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
NAMINGS = {
    "numbered": "",
    "compress": "compress",
    "delaycompress": "compress;delaycompress",
    "dateext": "dateext;dateformat -%Y%m%d-{count:03}",
    "dateext, compress": "dateext;dateformat -%Y%m%d-{count:03};compress;extension .log",
    "extension": "extension .log",
}


class Log:
    """A log, its writer, logrotate, and a feed that can be stopped."""

    def __init__(self, folder, directives, appends=True):
        (folder / "logs").mkdir(mode=0o700)
        self.path, self.directives, self.appends = folder / "logs/calls.log", directives, appends
        self.rotations, self.written, self.read, self.told = 0, 0, [], []
        self.writer, self.position, self.feed = self.open(), {}, None

    def open(self):
        return self.path.open("ab" if self.appends else "wb", buffering=0)

    def reopen(self):
        self.writer.close()
        self.writer = self.open()

    def rows(self, count):
        self.written += count
        return rows(range(self.written - count, self.written)).encode()

    def write(self, count):
        self.writer.write(self.rows(count))

    def rotate(self):
        self.rotations += 1
        lines = f"rotate 50;{self.directives}".format(count=self.rotations).replace(";", "\n")
        config = self.path.parent.with_name("logrotate.conf")
        config.write_text(f'"{self.path}" {{\n{lines}\n}}\n')
        config.chmod(0o600)
        subprocess.run([LOGROTATE, "-f", "-s", config.with_name("state"), config], check=True)

    def poll(self, times=None):
        """Start the feed if need be, and poll it, by default until it is idle."""
        self.feed = self.feed or FileFeed(self.path, ReadOptions(), self.position, self.told.append)
        for _ in range(times or 10_000):
            heard_at = self.feed.last_data
            self.take(self.feed.poll())
            if not times and self.feed.last_data == heard_at:
                return

    def take(self, batches):
        self.read += [pair for batch in batches for pair in batch.pairs()]

    def stop(self, interrupted=True):
        if self.feed:
            self.take(self.feed.close(interrupted))
            self.position, self.feed = json.loads(json.dumps(self.feed.position())), None

    def assert_all_is_read_once(self):
        self.poll()
        assert sorted(self.read) == sorted((f"n{n}", f"m{n}") for n in range(self.written))
        assert (*self.feed.withheld(), self.feed.unreachable, self.feed.behind) == (0, 0, 0, "", 0)
        assert not [text for text in self.told if "Warning" in text]


@pytest.fixture
def make_log(tmp_path, monkeypatch):
    if not LOGROTATE:
        pytest.skip("logrotate is not on the PATH")
    monkeypatch.setattr(following, "CHUNK_BYTES", 5000)
    monkeypatch.setattr(following, "POLL_SECONDS", 0)
    logs = []

    def make(*arguments, **options):
        logs.append(Log(tmp_path, *arguments, **options))
        return logs[-1]

    yield make
    for log in logs:
        log.writer.close()
        for file in getattr(log.feed, "_files", ()):
            file.handle.close()


@pytest.mark.parametrize("late", [1, 30, 1700])
@pytest.mark.parametrize("is_stopped", [False, True])
@pytest.mark.parametrize("naming", ["numbered", "delaycompress", "dateext", "extension"])
def test_a_writer_that_is_slow_to_leave_the_renamed_log(naming, is_stopped, late, make_log):
    log = make_log(f"create;{NAMINGS[naming]}")
    for _ in range(3):
        log.write(200)
        log.poll()
        log.rotate()
        append(log.path, log.rows(5))  # from a worker that has moved on
        log.poll()
        if is_stopped:
            log.stop()
        log.write(late)
        log.reopen()
    log.assert_all_is_read_once()


def test_a_writer_that_stays_with_a_log_that_was_compressed_and_deleted(make_log):
    log = make_log("create;compress")
    log.write(200)
    log.poll()
    log.rotate()
    for _ in range(3):
        append(log.path, log.rows(5))
        log.poll()
        log.write(300)
    log.assert_all_is_read_once()


@pytest.mark.parametrize("count", [3, 1000])
@pytest.mark.parametrize("state", ["running", "behind", "stopped"])
@pytest.mark.parametrize("how", ["create", "copytruncate", "copytruncate without O_APPEND"])
@pytest.mark.parametrize("naming", NAMINGS)
def test_several_rotations(naming, how, state, count, make_log):
    log = make_log(f"{how.split()[0]};{NAMINGS[naming]}", appends="without" not in how)
    log.write(count)
    log.poll(1)
    if state == "stopped":
        log.stop()
    for _ in range(3):
        log.write(count)
        log.rotate()
        if how == "create":
            log.reopen()
        if state == "running":
            log.poll()
    log.write(count)
    log.assert_all_is_read_once()
    assert log.read == [(f"n{n}", f"m{n}") for n in range(log.written)]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("appends", [True, False])
def test_a_buffered_writer_has_its_lines_cut_by_copytruncate(appends, seed, make_log):
    random = np.random.default_rng(seed)
    log = make_log(f"copytruncate;{NAMINGS[random.choice(list(NAMINGS))]}", appends=appends)
    log.writer.write(b"from,to\n" * (seed % 2) + log.rows(20))
    log.poll()
    text = log.rows(20_000)
    for action in random.choice(["write", "write", "rotate", "poll", "stop"], 40):
        if action == "write":
            size = random.choice([100, 4096, 8192])
            log.writer.write(text[:size])
            text = text[size:]
        elif action == "poll":
            log.poll(random.choice([1, 2, 20]))
        else:
            getattr(log, action)()
    log.writer.write(text)
    log.assert_all_is_read_once()


@pytest.mark.parametrize("is_stopped", [False, True])
@pytest.mark.parametrize("how", ["create", "copytruncate"])
@pytest.mark.parametrize(
    "name", ["calls-2.log", "calls.2.log", "calls_8080.log", "calls-2-20240301.log", "calls2.log.1"]
)
def test_another_log_beside_it_is_left_alone(name, how, is_stopped, make_log):
    log = make_log(how)
    for _ in range(3):
        append(log.path.with_name(name), "other,log\nof,another\nprogram,still\n")
        log.poll()
        log.write(150)
        log.poll()
        if is_stopped:
            log.stop()
        log.rotate()
        log.reopen()
    log.assert_all_is_read_once()


@pytest.mark.parametrize("is_stopped", [False, True])
@pytest.mark.parametrize("how", ["create", "copytruncate"])
def test_files_that_were_rotated_away_unread_are_told(how, is_stopped, make_log):
    log = make_log(f"{how};rotate 1")
    log.write(150)
    log.poll()
    if is_stopped:
        log.stop()
    for _ in range(3):
        log.rotate()
        log.reopen()
        log.write(150)
    log.poll()
    assert len(log.read) == len(set(log.read)) == 450
    assert "lost" in log.feed.uncounted_loss


@pytest.mark.parametrize("seen", [0, 40, 100])
@pytest.mark.parametrize("appends", [True, False])
def test_lines_between_the_copy_and_the_truncation(appends, seen, make_log):
    log = make_log("copy", appends=appends)
    log.written = 1000  # for lines of one length
    log.write(500)
    log.poll()
    log.rotate()
    log.write(seen)
    log.poll()
    log.write(100 - seen)
    os.truncate(log.path, 0)
    log.write(500)
    log.poll()
    assert len(log.read) == len(set(log.read)) == 1000 + seen
    if appends:
        assert bool(log.feed.uncounted_loss) == bool(seen)
    else:
        assert (log.feed.withheld().lost, log.feed.uncounted_loss) == (100 - seen, "")


@pytest.mark.parametrize("how", ["create", "copytruncate"])
def test_the_backlog_is_measured_without_reading(how, make_log):
    log = make_log(how)
    log.write(150)
    log.poll()
    backlog = 0
    for _ in range(3):
        backlog += log.writer.write(log.rows(200))
        log.feed.measure_backlog()
        assert log.feed.behind == backlog
        log.rotate()
        log.reopen()
    log.assert_all_is_read_once()


@pytest.mark.parametrize("how", ["create", "copytruncate"])
def test_a_last_line_that_was_taken_is_not_taken_again_after_a_rotation(how, make_log):
    log = make_log(how)
    log.writer.write(log.rows(150).rstrip())
    log.poll()
    log.stop(interrupted=False)
    log.rotate()
    log.writer.write(b"\n")
    log.reopen()
    log.write(5)
    log.assert_all_is_read_once()
