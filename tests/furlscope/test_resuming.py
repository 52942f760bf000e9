"""A stopped watch goes on in its own run, from the terminal or from the dashboard."""

import shutil
from dataclasses import replace

import pytest

import analysis
from analysis.watch.output.files import WatchFiles, WatchStatus
from analysis.watch.stream.checkpoint import SavedWatch
from furlscope.jobs import Job, Request, Status
from furlscope.samples import SAMPLES
from furlscope.stopped_watch import StoppedWatch
from furlscope.widgets.starting.sources import Source
from furlscope.workspace import Workspace
from tests.analysis.watch.streams import watch_until_idle
from tests.support import FIXTURES, append, drawn, furlscope, text_of, wait_until

ROWS = "from,to,cc,amount\na,b,,5\nb,c,,5\nc,a,,5\n"


@pytest.fixture
def workspace(runs, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.setenv("FURLSCOPE_DATA_DIR", str(tmp_path / "data"))
    yield Workspace.current()
    for job in Job.all(Workspace.current()).values():
        job.cancel()


@pytest.fixture
def log(workspace):
    (workspace.data / "calls.csv").write_text(ROWS)
    return workspace.data / "calls.csv"


def resumed(source, run, *options):
    return furlscope("watch", source, "-o", run, "--until-idle", 0.1, *options)


def stopped(workspace, run_id):
    return StoppedWatch.of(workspace, run_id, workspace.watches()[run_id])


def resume_buttons(app):
    return [button for button in app.button if button.label == "Resume"]


def test_options_that_are_left_out_are_the_checkpoints(log, runs, write):
    options = "--targets", "to,cc", "--where", "amount>1", "--memory", "3GB", "--journal-cap", "1MB"
    assert not resumed(log, runs / "w", *options, "--ignore", write("hub\n", "hub.txt")).returncode
    before = analysis.Run(runs / "w").summary.settings
    append(log, "d,e,f,5\nhub,a,,5\ng,h,,0\n")
    done = resumed(log, runs / "w")
    assert done.returncode == 0, done.stderr
    run = analysis.Run(runs / "w")
    assert (set(run.nodes().node), run.summary.settings) == (set("abcdef"), before)

    assert "seed was 0 and is now 1" in resumed(log, runs / "w", "--seed", 1).stderr
    assert not resumed(log, runs / "w", "--memory", "2GB").returncode
    assert SavedWatch.of(runs / "w").options["memory"] == "2GB"


@pytest.mark.parametrize("options", [(), ("--window", "auto")], ids=["none", "as in the form"])
def test_the_terminal_resumes_what_the_dashboard_began(options, log, runs, tmp_path):
    watch_until_idle(log, runs / "w", window="if-timed", source_column="from", target_column="to")
    append(log, "c,d,,5\n")
    (tmp_path / "link").symlink_to(log.parent)
    done = resumed(tmp_path / "link" / log.name, runs / "w", *options)
    assert done.returncode == 0, done.stderr
    assert analysis.Run(runs / "w").summary.records == 4


@pytest.mark.parametrize("name", [path.name for path in sorted(FIXTURES.glob("watch-v*"))])
def test_a_watch_of_any_version_needs_no_options(name, runs):
    run = shutil.copytree(FIXTURES / name, runs / name)
    before = analysis.Run(run).summary
    done = furlscope("watch", "-", "-o", run)
    assert done.returncode == 0, done.stderr
    after = analysis.Run(run).summary
    assert after.records >= before.records
    for option in ("memory", "buffer"):
        assert getattr(after.settings, option) == getattr(before.settings, option)


@pytest.mark.parametrize("page", ["live", "runs"])
def test_a_file_under_the_data_folder_is_resumed_by_a_button(page, workspace, log, runs):
    watch_until_idle(log, runs / "w", where=["amount>1"]).run.judge("benign", nodes="a")
    append(log, "g,h,,0\nc,d,,5\n")
    (button,) = resume_buttons(drawn(page))
    button.click().run()
    assert not resume_buttons(drawn(page))
    files = WatchFiles(runs / "w")
    wait_until(lambda: files.status().records == 4)
    files.request("stop")
    wait_until(lambda: not Job.all(workspace))
    assert workspace.run_ids() == ["w"]
    assert set(analysis.Run(runs / "w").nodes().node) == set("abcd")
    assert list(analysis.Run(runs / "w").verdicts().node) == ["a"]


@pytest.mark.parametrize("page", ["live", "runs"])
def test_any_other_source_gets_the_command(page, workspace, runs, write):
    outside = write(ROWS, "my calls.csv")
    watch_until_idle(outside, runs / "w")
    app = drawn(page)
    assert not resume_buttons(app)
    assert [code.value for code in app.code] == [f"furlscope watch '{outside}' -o {runs / 'w'}"]


@pytest.mark.parametrize(
    "source",
    [
        "-",
        "kafka://127.0.0.1:1/calls",
        "{data}/../out.csv",
        "{data}/link.csv",
        "{run}/source/0/link.csv",
    ],
)
def test_a_checkpoint_leads_nowhere_outside_the_data_folder(source, workspace, log, runs, write):
    watch_until_idle(log, runs / "w")
    (workspace.data / "-").write_text(ROWS)
    (runs / "w/source/0").mkdir(parents=True)
    for folder in (workspace.data, runs / "w/source/0"):
        (folder / "link.csv").symlink_to(write(ROWS, "out.csv"))
    watch = stopped(workspace, "w")
    assert watch.file == log
    saved = replace(watch.saved, source=source.format(data=workspace.data, run=runs / "w"))
    assert replace(watch, saved=saved).file is None


def test_a_damaged_checkpoint_is_an_alert(workspace, log, runs):
    watch_until_idle(log, runs / "w")
    (runs / "w/live/checkpoint.npz").write_bytes(b"half")
    assert "is damaged" in drawn("live").error[0].value


@pytest.mark.parametrize(("sample", "pace"), [("les-miserables", 2), ("web", 100)])
def test_a_replay_goes_on_to_its_end(sample, pace, workspace):
    """The first sample is written out as an upload is, and the second is read where it lies."""
    job = Source([SAMPLES[sample]])._start_new(workspace, "watch", {"pace": pace})
    files = WatchFiles(job.run_folder)
    wait_until(lambda: (status := files.status()) and status.records)
    files.request("stop")
    wait_until(lambda: not Job.all(workspace))
    watch = stopped(workspace, job.id)
    assert (watch.saved.pace, watch.file.read_bytes()) == (pace, SAMPLES[sample].content())

    replace(watch, saved=replace(watch.saved, pace=1e6)).resume(watch.file)
    wait_until(lambda: not Job.all(workspace))
    assert files.status().records == len(
        analysis.scan(SAMPLES[sample].file(workspace.data)).records()
    )
    assert stopped(workspace, job.id) is None
    assert not (job.run_folder / "source").exists()


def test_a_replay_that_is_refused_leaves_no_upload(workspace):
    options = {"pace": 1000, "source_column": "no such column"}
    job = Source([SAMPLES["les-miserables"]])._start_new(workspace, "watch", options)
    wait_until(lambda: job.status().state == "failed")
    assert not list(workspace.runs.rglob("*.csv"))
    assert not job.run_folder.exists()
    app = drawn("job", job=job.id)
    assert "no such column" in app.error[0].value
    assert "Replay" in [button.label for button in app.button]


@pytest.mark.parametrize(
    ("records", "seconds", "words"),
    [(0, 1, "Cancel"), (5, 1, "Open the watch"), (0, 60, "Open the watch")],
)
def test_a_watch_has_started_once_it_has_records_or_has_waited_for_some(
    records, seconds, words, workspace, monkeypatch
):
    job = Job.create(workspace, "calls.log")
    (job.run_folder / "live").mkdir(parents=True)
    monkeypatch.setattr(WatchFiles, "status", lambda _: WatchStatus("calls.log", records=records))
    monkeypatch.setattr(Job, "status", lambda _: Status(seconds=seconds))
    monkeypatch.setattr(Job, "request", lambda _: Request("watch", "calls.log", [], {}))
    (job.folder / "request.json").touch()
    assert words in text_of(drawn("job", job=job.id))
    job.dismiss()


@pytest.mark.parametrize(
    ("state", "behind", "unit", "shown"),
    [
        ("running", 0, "bytes", "caught up"),
        ("paused", 0, "bytes", "0kB"),
        ("paused", 5000, "bytes", "5kB"),
        ("paused", 12, "messages", "12 messages"),
    ],
)
def test_a_paused_watch_shows_its_backlog(state, behind, unit, shown, runs, monkeypatch):
    (runs / "w/live").mkdir(parents=True)
    status = WatchStatus("calls.log", state, behind=behind, behind_unit=unit)
    monkeypatch.setattr(WatchFiles, "status", lambda _: status)
    app = drawn("live")
    assert {metric.label: metric.value for metric in app.metric}["Behind the source"] == shown
    assert ("caught up" in text_of(app)) == (state == "running")
