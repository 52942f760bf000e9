"""A real server with a password, and a user's careless Streamlit settings."""

import re
import shutil
import subprocess
from http.client import HTTPConnection
from unittest.mock import MagicMock
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from benchmarks.browser import chromium, free_port, serving
from furlscope import gate
from tests.browser.actions import upload
from tests.support import ROOT, wait_until

pytestmark = pytest.mark.xdist_group("gate")
SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STREAMLIT_SERVER_ENABLE_CORS", "false")
        patch.setenv("STREAMLIT_SERVER_ENABLE_XSRF_PROTECTION", "false")
        with serving(tmp_path_factory.mktemp("home") / "runs", password="sésame") as address:

            def ask(path, method="GET", form=None, **headers):
                connection = HTTPConnection(address.removeprefix("http://"))
                connection.request(method, path, form and urlencode(form), headers)
                response = connection.getresponse()
                connection.close()
                return response

            yield ask


def log_in(ask, wanted="/"):
    response = ask("/login", "POST", {"password": "sésame", "next": wanted})
    return response, response.getheader("set-cookie").split(";")[0]


def test_every_route_but_the_health_check_needs_the_password(ask):
    from streamlit.web.server.starlette.starlette_app import create_streamlit_routes

    paths = {
        re.sub(r"{.*?}", "x", route.path) or "/" for route in create_streamlit_routes(MagicMock())
    }
    assert {"/_stcore/metrics", "/_stcore/stream", "/media/x", "/_stcore/upload_file/x/x"} <= paths
    for path in paths - {gate.HEALTH} | {"/", "/overview", "/static/js/x.js"}:
        methods = "GET", "POST", "PUT", "DELETE", "OPTIONS"
        assert {ask(path, method).status for method in methods} == {401}, path
    assert ask("/_stcore/stream", **SOCKET).status == 403
    assert ask(gate.HEALTH).status == 200


def test_a_login_is_a_cookie_that_ends_with_logging_out(ask):
    assert ask("/login", "POST", {"password": "guess"}).status == 401
    response, cookie = log_in(ask, "/groups?run=a")
    assert response.getheader("location") == "/groups?run=a"
    assert re.search("HttpOnly; Max-Age=43200", response.getheader("set-cookie"))
    assert ask("/_stcore/metrics", Cookie=cookie).status == 200
    assert ask("/_stcore/stream", Cookie=cookie, **SOCKET).status == 101
    assert ask("/", Cookie=cookie.replace("=", "=0", 1)).status == 401
    assert ask("/logout", "POST", Cookie=cookie).status == 303
    assert ask("/", Cookie=cookie).status == 401


@pytest.mark.parametrize("wanted", ["//other.example", "/\\other.example", "https://other.example"])
def test_a_login_leads_to_no_other_site(ask, wanted):
    assert log_in(ask, wanted)[0].getheader("location") == "/"


def test_other_sites_are_refused_whatever_the_users_settings(ask):
    cookie = log_in(ask)[1]
    for foreign in ({"Origin": "http://other.example"}, {"Host": "other.example"}):
        assert ask("/_stcore/stream", Cookie=cookie, **SOCKET, **foreign).status == 403
        assert ask("/_stcore/host-config", Cookie=cookie, **foreign).status == 403


@pytest.mark.services
def test_the_guides_proxy(tmp_path):
    if not shutil.which("nginx"):
        pytest.skip("nginx is not on the PATH")
    public = f"https://localhost:{(port := free_port())}"
    make_key = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout graphs.key"
    subprocess.run([*make_key.split(), "-out", "graphs.crt"], cwd=tmp_path, check=True)
    with serving(tmp_path / "runs", "--public-url", public, password="sésame") as address:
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
        with (
            subprocess.Popen(["nginx", "-e", "stderr", "-c", config]) as proxy,
            chromium() as browser,
        ):
            try:
                wait_until((tmp_path / "pid").exists)
                page = browser.new_page(ignore_https_errors=True)
                page.goto(public)
                page.get_by_label("Password").fill("sésame")
                page.keyboard.press("Enter")
                upload(page, ROOT / "data/web.csv")
                expect(page.get_by_text("comma-separated text")).to_be_visible(timeout=45_000)
                (cookie,) = (
                    cookie
                    for cookie in page.context.cookies()
                    if cookie["name"].startswith("furlscope-")
                )
                assert cookie["secure"]
            finally:
                proxy.terminate()
