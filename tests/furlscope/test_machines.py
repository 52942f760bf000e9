"""What differs on other people's machines."""

import signal
import subprocess

import pytest

from tests.support import COMMAND, ENVIRONMENT, ROOT, furlscope, wait_until

WINDOWS = {"PYTHONIOENCODING": "cp1252"}


def test_a_code_page_crashes_nothing_and_data_stays_utf_8(tmp_path):
    edges = "東京,b\nb,c\nc,東京\n".encode()
    assert "東京,2,1" in furlscope("count", "-", stdin=edges, env=WINDOWS).stdout
    assert "δ" in furlscope("scan", "--help", env=WINDOWS).stdout
    done = furlscope("scan", ROOT / "data/web.csv", "-o", tmp_path / "東京", env=WINDOWS)
    assert (done.returncode, "≈" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    ("command", "output"), [("scan", "run"), ("watch", "run"), ("count", "nodes.csv")]
)
def test_a_url_as_output_is_refused_before_any_work(command, output, tmp_path):
    done = furlscope(command, "-", "-o", f"s3a://bucket/{output}", stdin=b"a b\n", cwd=tmp_path)
    assert (done.returncode, "not a s3a:// address" in done.stderr) == (2, True)
    assert not any(tmp_path.iterdir())


def test_a_closed_terminal_leaves_nothing(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "scan", "-", "-o", tmp_path / "run"],
        stdin=subprocess.PIPE,
        env=ENVIRONMENT,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: any(tmp_path.rglob("arrivals.bin")))
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 128 + signal.SIGHUP
    assert not any(tmp_path.iterdir())
