import os
import signal
import stat
from unittest.mock import Mock

import pytest

import furlscope.jobs
from furl import InputError
from furlscope.jobs import Job, Request, Status
from furlscope.workspace import Workspace
from tests.support import wait_until


@pytest.fixture
def workspace(tmp_path):
    (tmp_path / "data/logs").mkdir(parents=True)
    for name in ("data/logs/a.csv", "secret.csv"):
        (tmp_path / name).write_text("a,b\n")
    (tmp_path / "data/link.csv").symlink_to(tmp_path / "secret.csv")
    return Workspace(tmp_path / "runs", tmp_path / "data")


def test_only_files_under_the_data_folder_open(workspace, tmp_path):
    assert workspace.data_path("logs/a.csv") == tmp_path / "data/logs/a.csv"
    for name in ("../secret.csv", str(tmp_path / "secret.csv"), "link.csv", "logs", "a\0b"):
        with pytest.raises(InputError, match="no file"):
            workspace.data_path(name)
    with pytest.raises(InputError, match="no file"):
        Workspace(workspace.runs, None).data_path("logs/a.csv")


def test_a_killed_job_is_reported_as_failed(workspace, monkeypatch):
    started, popen = [], furlscope.jobs.subprocess.Popen
    monkeypatch.setattr(
        furlscope.jobs.subprocess,
        "Popen",
        lambda *a, **k: started.append(popen(*a, **k)) or started[-1],
    )
    job = Job.create(workspace, "../a.csv")
    os.mkfifo(never := job.inputs / "never")
    job.start(Request("scan", "a.csv", [str(never)], {}))
    started[0].send_signal(signal.SIGKILL)
    wait_until(lambda: job.status().state == "failed")
    assert "killed" in job.status().message
    assert list(Job.all(workspace)) == [job.id]
    assert workspace.run_ids() == []


def test_a_run_cannot_be_deleted_while_it_is_being_run_again(workspace, monkeypatch):
    monkeypatch.setattr(furlscope.jobs.subprocess, "Popen", Mock(**{"return_value.wait": int}))
    job = Job.create(workspace, "a.csv")
    job.start(Request("scan", "a.csv", [], {}, {"previous": str(workspace.runs / "earlier")}))
    Job.check_none_follows(workspace, "another")
    with pytest.raises(InputError, match="being run again"):
        Job.check_none_follows(workspace, "earlier")
    job.report(Status("cancelled"))
    Job.check_none_follows(workspace, "earlier")


def test_uploads_are_private_and_a_dead_jobs_are_cleared(workspace):
    job = Job.create(workspace, "a.csv")
    folders = workspace.runs, workspace.jobs, job.folder, job.inputs
    assert {stat.S_IMODE(folder.stat().st_mode) for folder in folders} == {0o700}
    (job.folder / "request.json").touch()
    job.report(Status())
    Job.create(workspace, "b.csv")
    assert job.inputs.exists()
    os.utime(job.folder / "status.json", (0, 0))
    Job.create(workspace, "c.csv")
    assert not job.inputs.exists()
