"""Who may read a run, and what is left when a scan replaces one or dies."""

import os
import shutil
import stat
import subprocess

import pytest

import analysis
from analysis.settings import Settings
from analysis.store import run_folder
from analysis.watch.options import WatchOptions
from analysis.watch.watching import watch
from furl import InputError
from tests.support import COMMAND, ENVIRONMENT, wait_until

OLD = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]
NEW = [("x", "y"), ("y", "z"), ("c", "x"), ("a", "z"), ("a", "y")]


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def modes(folder):
    """The modes of the files in a folder, and of the folders."""
    paths = list(folder.rglob("*"))
    return [
        {stat.S_IMODE(path.stat().st_mode) for path in paths if path.is_dir() == wanted}
        for wanted in (False, True)
    ]


def used(run):
    run.judge("suspicious", nodes="a")
    with run.casebook.deciding("ann") as deciding:
        deciding.ignore(["c"], on=True)
    run.leads()
    return run


@pytest.mark.parametrize("existing", [None, 0o755])
@pytest.mark.parametrize("command", ["scan", "watch"])
def test_a_run_is_its_owners_alone(command, existing, write, tmp_path):
    source, out = write("".join(f"{u},{v}\n" for u, v in OLD)), tmp_path / "run"
    if existing:
        out.mkdir(existing)
    if command == "scan":
        used(analysis.scan(source, out))
    else:
        used(watch(str(source), out, Settings.of(), WatchOptions(until_idle=0.01), print, print))
    assert modes(out) == [{0o600}, {0o700}]
    assert stat.S_IMODE(out.stat().st_mode) == (existing or 0o700)


@pytest.mark.parametrize(
    ("change", "file", "folder"), [("go-rwx", 0o600, 0o700), ("g+rX", 0o640, 0o750)]
)
def test_overwriting_keeps_the_modes_and_the_users_files(change, file, folder, tmp_path):
    out = analysis.scan(OLD, tmp_path / "run").path
    (out / "mine.txt").write_text("mine")
    subprocess.run(["chmod", "-R", f"go=,{change}", out], check=True)
    identity = out.stat().st_ino
    used(analysis.scan(NEW, out, overwrite=True))
    assert modes(tmp_path) == [{file}, {folder}]
    assert (out.stat().st_ino, (out / "mine.txt").read_text()) == (identity, "mine")


@pytest.mark.parametrize("warmed", [False, True])
@pytest.mark.parametrize(
    "read",
    [
        lambda run: run.egonet("c").neighbours,
        lambda run: run.records("c").to_dict(),
        lambda run: run.nodes().to_dict(),
        lambda run: run.leads(["a"]).to_dict(),
    ],
    ids=["egonet", "records", "nodes", "leads"],
)
def test_an_open_run_never_reads_its_successors_files(read, warmed, tmp_path):
    run = analysis.Run(analysis.scan(OLD, tmp_path / "run").path)
    if warmed:
        read(run)
    analysis.scan(NEW, run.path, overwrite=True)
    with pytest.raises(InputError, match="Open it again"):
        read(run)
    run.judge("benign", nodes="x")
    assert run.verdicts().node.tolist() == ["x"]


@pytest.mark.parametrize("step", range(12))
def test_a_scan_that_dies_while_replacing_leaves_one_whole_run(step, tmp_path, monkeypatch):
    out = analysis.scan(OLD, tmp_path / "run").path
    analysis.Run(out).judge("benign", nodes="a")
    moves, move = iter(range(100)), run_folder.move

    def dying(source, target):
        if next(moves) == step:
            raise KeyboardInterrupt
        move(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(run_folder, "move", dying)
        analysis.scan(NEW, out, overwrite=True)
    run = analysis.Run(out)
    pairs = run.records()[["source", "target"]].itertuples(index=False, name=None)
    assert list(pairs) == (NEW if step else OLD)
    assert run.egonet("c").degree == (1 if step else 3)
    assert run.verdicts().node.tolist() == ["a"]
    assert [path.name for path in out.glob(".*")] == [".lock"]


def test_the_next_scan_clears_what_a_killed_one_left_but_not_a_running_ones(tmp_path):
    command = [*COMMAND, "scan", "-", "-o", tmp_path / "killed"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=ENVIRONMENT) as process:
        try:
            wait_until(lambda: any(tmp_path.glob(".*/*/run")))
            analysis.scan(OLD, tmp_path / "first")
            assert any(tmp_path.glob(".*/*/run"))
        finally:
            process.kill()
    analysis.scan(OLD, tmp_path / "second")
    assert {path.name for path in tmp_path.iterdir()} == {"first", "second"}


def test_an_open_run_that_was_deleted_says_so(tmp_path):
    run = analysis.scan(OLD, tmp_path / "run")
    shutil.rmtree(run.path)
    with pytest.raises(InputError, match="deleted or moved"):
        run.egonet("a")
