import os
import signal

import pytest

import furlscope.jobs
from furl import InputError
from furlscope.jobs import Job, Request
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
