"""The dashboard behind the nginx configuration that the manual gives."""

import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from benchmarks.browser import free_port, serving
from furlscope.accounts import Accounts
from tests.browser.actions import log_in, upload
from tests.browser.conftest import TIMEOUT_MS
from tests.support import ROOT, wait_until


@pytest.mark.services
def test_the_manuals_proxy(browser, tmp_path):
    if not shutil.which("nginx"):
        pytest.skip("nginx is not on the PATH")
    public = f"https://localhost:{(port := free_port())}"
    make_key = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout graphs.key"
    subprocess.run([*make_key.split(), "-out", "graphs.crt"], cwd=tmp_path, check=True)
    Accounts(tmp_path / "runs").put("Zoë", "open sésame")
    with serving(tmp_path / "runs", "--public-url", public) as address:
        server = re.search(
            r"```nginx\n(.*?)```", (ROOT / "docs/using/sharing.md").read_text(), re.DOTALL
        )[1]
        server = server.replace("443", f"127.0.0.1:{port}").replace("/etc/ssl", str(tmp_path))
        kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
        folders = "".join(f"{kind}_temp_path {tmp_path};" for kind in kinds)
        (config := tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{"
            f" access_log off; {folders} {server.replace('http://127.0.0.1:8501', address)} }}"
        )
        with subprocess.Popen(["nginx", "-e", "stderr", "-c", config]) as proxy:
            try:
                wait_until((tmp_path / "pid").exists)
                page = browser.new_page(ignore_https_errors=True)
                page.set_default_timeout(TIMEOUT_MS)
                page.goto(public)
                log_in(page, "zoë", "open sésame")
                expect(page.get_by_text("Zoë · Log out")).to_be_visible()
                upload(page, ROOT / "data/web.csv")
                expect(page.get_by_text("comma-separated text")).to_be_visible()
                (cookie,) = (
                    cookie
                    for cookie in page.context.cookies()
                    if cookie["name"].startswith("furlscope-")
                )
                assert cookie["secure"]
                page.close()
            finally:
                proxy.terminate()
