"""Windows will not replace, rename or delete a file that is open. That rule is simulated here."""

import ctypes
import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest

import analysis
from analysis.reading.options import ReadOptions
from analysis.settings import Settings
from analysis.streams.following import FileFeed
from analysis.watch.options import WatchOptions
from analysis.watch.output import publishing
from analysis.watch.output.files import WatchFiles
from analysis.watch.watching import watch
from furl import InputError
from furl.runtime import safe_writing, sharing
from tests.support import append, wait_until


@pytest.fixture
def held(monkeypatch):
    """Paths that some other process has open: they, and the folders above them, cannot go."""
    paths = set()

    def guard(name):
        real = getattr(os, name)

        def guarded(*touched, **options):
            places = [Path(own) for own in touched]
            if (folder := options.get("dir_fd")) is not None:
                places = [Path(f"/proc/self/fd/{folder}").resolve() / own for own in places]
            if any(own.is_relative_to(place) for own in list(paths) for place in places):
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*touched, **options)

        monkeypatch.setattr(os, name, guarded)

    for name in ("replace", "rename", "unlink"):
        guard(name)
    real_open = Path.open

    def opened(path, mode="r", *rest, **options):
        if path in paths and "r+" in mode:  # as with a file that Excel has open
            raise PermissionError(errno.EACCES, "Access is denied")
        return real_open(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", opened)
    return paths


def test_a_file_is_replaced_once_its_reader_is_done(held, write, monkeypatch):
    held.add(path := write("old"))
    monkeypatch.setattr(safe_writing.time, "sleep", lambda _: held.clear())
    with safe_writing.atomic_write(path) as file:
        file.write(b"new")
    assert path.read_text() == "new"


def test_a_run_that_stays_open_is_replaced_once_it_is_let_go(held, write, tmp_path, monkeypatch):
    monkeypatch.setattr(safe_writing, "_RETRY_DELAYS_SECONDS", [0])
    run = analysis.scan(write("a b\n"), tmp_path / "run").path
    held.add(run / "nodes.parquet")
    assert len(analysis.scan(write("a b\nb c\n"), run, overwrite=True).nodes()) == 3
    with pytest.raises(InputError, match="Cannot write to"):
        analysis.scan(write("x y\n"), run, overwrite=True)
    held.clear()
    assert analysis.Run(run).summary.edges == 2
    assert len(pd.read_parquet(run / "nodes.parquet")) == 3


@pytest.mark.parametrize("lets_go", [True, False])
def test_a_watch_goes_on_while_its_files_are_read(lets_go, held, write, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.watch.output.publishing._GRACE_SECONDS", 0)
    edges, run = write("a b\n"), tmp_path / "run"

    def read_meanwhile():
        try:
            wait_until((run / "summary.json").exists)
            held.update([run / "nodes.parquet", *run.glob("live/snapshot-*/nodes.parquet")])
            for count, line in enumerate(["b c\n", "c a\n"], 2):
                append(edges, line)
                wait_until(lambda count=count: analysis.Run(run).summary.edges == count)
            if lets_go:
                held.clear()
        finally:
            WatchFiles(run).request("stop")

    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(read_meanwhile)
        done = watch(str(edges), run, Settings.of(), WatchOptions(), print, print)
    reader.result()
    assert list(done.nodes().triangles) == [1, 1, 1]
    assert (run / "live/current").exists() != lets_go


def test_a_watch_ends_well_while_its_last_files_are_open(held, tmp_path):
    (snapshot := tmp_path / "live/snapshot-1").mkdir(parents=True)
    (snapshot / "flags.csv").write_text("node")
    publishing.publish(tmp_path, snapshot)
    held.add(tmp_path / "flags.csv")
    publishing.settle(tmp_path)
    assert ((tmp_path / "flags.csv").read_text(), snapshot.exists()) == ("node", False)


def test_a_full_alert_log_waits_for_its_reader(held, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.watch.output.files._MAX_LOG_BYTES", 1)
    (board := WatchFiles(tmp_path)).folder.mkdir()
    held.add(board.alert_log)
    board.log('{"kind": "red", "node": "a"}')
    held.clear()
    board.log('{"kind": "red", "node": "b"}')
    assert [alert["node"] for alert in board.alerts()] == ["a", "b"]
    assert not board.alert_log.exists()


def test_a_followed_log_is_opened_so_that_it_can_be_renamed(write, monkeypatch):
    create = mock.Mock(side_effect=lambda name, *_: os.open(name, os.O_RDONLY))
    kernel32 = SimpleNamespace(CreateFileW=create)
    monkeypatch.setattr(sharing, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "WinDLL", lambda *_, **__: kernel32, raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(open_osfhandle=lambda own, _: own))
    feed = FileFeed(write("a b\nb c\n"), ReadOptions(), {}, print)
    assert [batch.size for batch in feed.poll()] == [2]
    feed.close(interrupted=False)
    file_share_write, file_share_delete = 2, 4
    assert create.call_args.args[2] & 6 == file_share_write | file_share_delete
