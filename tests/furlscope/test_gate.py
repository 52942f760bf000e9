"""A real server with a password, and a user's careless Streamlit settings."""

import re
from http.client import HTTPConnection
from unittest.mock import MagicMock
from urllib.parse import urlencode

import pytest

from benchmarks.browser import serving
from furlscope import gate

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
    response = ask("/login", "POST", {"name": "Ann", "password": "sésame", "next": wanted})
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
    assert ask("/login", "POST", {"name": "Ann", "password": "guess"}).status == 401
    assert ask("/login", "POST", {"name": " ", "password": "sésame"}).status == 401
    response, cookie = log_in(ask, "/cases?run=a")
    assert response.getheader("location") == "/cases?run=a"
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
