import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import COMMAND, ENVIRONMENT, ROOT, SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The browser fills a small machine, so one worker runs those tests in turn."""
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Nothing may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "expected.tsv").is_file():
        pytest.skip(f"the real graphs are not in {SHARED}; set FURLSCOPE_SHARED")
    return SHARED


@pytest.fixture
def write(tmp_path):
    def write(content, name="edges.txt") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def messenger_run(tmp_path_factory):
    import analysis

    return analysis.scan(
        ROOT / "data/messenger.csv", tmp_path_factory.mktemp("runs") / "messenger", fraction=0.1
    )


@pytest.fixture(scope="session")
def web_run(tmp_path_factory):
    import analysis

    return analysis.scan(ROOT / "data/web.csv", tmp_path_factory.mktemp("runs") / "web")


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """The dashboard's runs folder, empty."""
    (folder := tmp_path / "runs").mkdir()
    monkeypatch.setenv("FURLSCOPE_RUNS", str(folder))
    return folder


@pytest.fixture(scope="session")
def payments_run(tmp_path_factory):
    import analysis

    return analysis.scan(ROOT / "data/payments.csv", tmp_path_factory.mktemp("runs") / "payments")


@pytest.fixture
def watching(tmp_path):
    """Start watches on ``edges`` into ``run``; all are killed at the end."""
    started = []

    def start(*options, source=tmp_path / "edges", **streams):
        command = map(str, [*COMMAND, "watch", source, "-o", tmp_path / "run", *options])
        with (tmp_path / "stdout").open("ab") as out, (tmp_path / "stderr").open("ab") as err:
            started.append(
                subprocess.Popen(list(command), stdout=out, stderr=err, env=ENVIRONMENT, **streams)
            )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def webhook():
    from tests.webhook import Webhook

    yield (hook := Webhook())
    hook.close()
