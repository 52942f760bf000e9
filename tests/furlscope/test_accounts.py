"""Accounts, and logins on a clock of our own."""

import shutil

import pytest
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

import analysis
from furl import InputError
from furlscope import gate, guess_queue
from furlscope.accounts import ACCOUNTS, Accounts, is_password_of
from furlscope.logins import LOGIN_SECONDS, Logins
from furlscope.widgets.person import Person
from furlscope.workspace import Workspace
from tests.support import FIXTURES, drawn, furlscope, text_of

PHRASE = "open sésame"


class Site:
    """The gate, before an app that says what it was told of the visitor."""

    def __init__(self, runs, password=""):
        async def socket(websocket):
            await websocket.accept()
            while (await websocket.receive())["type"] == "websocket.receive":
                await websocket.send_json(
                    {k: v for k, v in websocket.headers.items() if "furlscope" in k}
                )
            await websocket.close()

        self.now, self.accounts = 0.0, Accounts(runs)
        logins = Logins(self.accounts, password, clock=lambda: self.now)
        self.app = Starlette(
            routes=[Route("/", lambda _: PlainTextResponse("in")), WebSocketRoute("/ws", socket)],
            middleware=[Middleware(gate.Gate, logins=logins, allowed_hosts=[], public_origin="")],
        )

    def visitor(self, name="", password=PHRASE):
        client = TestClient(self.app)
        if name:
            client.post("/login", data={"name": name, "password": password})
        return client


def is_in(client):
    return client.get("/").text == "in"


def told(client, **headers):
    with client.websocket_connect("/ws", headers=headers) as socket:
        socket.send_text("")
        return socket.receive_json()


@pytest.fixture
def site(runs, monkeypatch):
    monkeypatch.setattr(guess_queue, "_PAUSE_SECONDS", 0)
    made = Site(runs, password="the shared one")
    made.accounts.put("Zoë", PHRASE)
    return made


def test_only_a_right_name_and_password_get_in(site):
    assert is_in(site.visitor(" ZOË "))
    for name, password in (
        ("Zoë", "wrong"),
        ("Zoë", ""),
        ("bo", PHRASE),
        ("bo", ""),
        ("Zoë", "the shared one"),
    ):
        assert not is_in(site.visitor(name, password))


def test_a_login_ends_after_twelve_hours_even_on_an_open_socket(site):
    client = site.visitor("Zoë")
    site.now = LOGIN_SECONDS - 1
    assert LOGIN_SECONDS == 12 * 3600
    with client.websocket_connect("/ws") as socket:
        socket.send_text("")
        assert socket.receive_json() == {gate.ACCOUNT_HEADER: "Zo%C3%AB"}
        site.now = LOGIN_SECONDS
        socket.send_text("")
        with pytest.raises(WebSocketDisconnect):
            socket.receive_json()
    assert not is_in(client)


def test_a_cookie_cannot_be_used_again_after_logging_out_or_a_restart(site, runs):
    client, thief, elsewhere = site.visitor("Zoë"), site.visitor(), Site(runs).visitor()
    thief.cookies = elsewhere.cookies = dict(client.cookies)
    assert (is_in(thief), is_in(elsewhere)) == (True, False)
    client.post("/logout")
    assert not is_in(thief)


@pytest.mark.parametrize("change", ["password", "removed", "removed and added", "damaged"])
def test_a_change_logs_an_account_out_everywhere(site, runs, change):
    tabs = site.visitor("Zoë"), site.visitor("Zoë")
    assert all(map(is_in, tabs))
    if "removed" in change:
        site.accounts.remove("zoë")
    if change in ("password", "removed and added"):
        site.accounts.put("zoë", PHRASE)
    if change == "damaged":
        (runs / ACCOUNTS).write_text("{")
    assert not any(map(is_in, [*tabs, site.visitor(), site.visitor("Zoë", "the shared one")]))


def test_a_browser_cannot_say_who_it_is(runs):
    claim = {gate.ACCOUNT_HEADER: "admin"}
    assert told(Site(runs).visitor(), **claim) == {}
    site = Site(runs, PHRASE)
    assert told(guest := site.visitor("ann"), **claim) == {gate.GUEST_HEADER: "ann"}
    assert Person("ann", is_guest=True).author == "ann (unverified)"
    site.accounts.put("ann", PHRASE)
    assert not is_in(guest)


def test_the_command(runs):
    def users(*arguments, password=""):
        done = furlscope("users", *arguments, "--runs", runs, stdin=password.encode())
        return done.returncode, done.stdout + done.stderr

    assert users("add", "ann", "--admin", password=f"{PHRASE}\n")[0] == 0
    assert "Changed the password of ann, an admin" in users("add", "Ann", password="another one")[1]
    assert users("add", "bo", password="short") == (
        2,
        "Error: Give a password of 8 to 256 characters.\n",
    )
    assert users("add", "bo (unverified)", password=PHRASE)[0] == users("remove", "bo")[0] == 2
    assert users("list") == (0, "ann (admin)\n")
    stored = Accounts(runs).find("ann")
    assert stored.hash.startswith("$argon2id$")
    assert is_password_of(stored, "another one")
    assert (runs / ACCOUNTS).stat().st_mode & 0o777 == 0o600
    with pytest.raises(InputError, match="no file"):
        Workspace(runs, data=runs).data_path(ACCOUNTS)


def test_the_stored_form_of_version_1(runs):
    shutil.copy(FIXTURES / "accounts-v1.json", runs / ACCOUNTS)
    account = Accounts(runs).find("Zoë")
    assert account.is_admin
    assert is_password_of(account, "a synthetic phrase")


@pytest.mark.parametrize("meanwhile", ["nothing", "demoted", "decided"])
def test_only_an_admin_deletes_and_only_what_they_were_told_of(runs, monkeypatch, meanwhile):
    run = analysis.scan([("a", "b"), ("b", "c")], runs / "run")
    run.judge("benign", nodes=["a", "b"])
    Accounts(runs).put("ann", PHRASE, is_admin=True)
    monkeypatch.setattr(Person, "current", lambda: Person("ann", has_account=True))
    app = drawn("runs")
    assert "**1 decision**" in text_of(app)
    if meanwhile == "demoted":
        Accounts(runs).put("ann", PHRASE, is_admin=False)
    elif meanwhile == "decided":
        run.new_case("tip", "a")
    app.button(key="delete run").click().run()
    assert run.path.exists() == bool(app.toast) == (meanwhile != "nothing")
    assert any(button.label == "Delete this run" for button in app.button) == (
        meanwhile == "decided"
    )
