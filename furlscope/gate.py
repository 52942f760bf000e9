"""The one check before every route of the server: the host, the origin, and any password."""

import html
import re
from dataclasses import dataclass, field
from urllib.parse import parse_qs, quote, urlsplit

from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from furl.errors import InputError
from furlscope.accounts import checked_name
from furlscope.guess_queue import GuessQueue
from furlscope.logins import LOGIN_SECONDS, Login, Logins

LOGIN = "/login"
LOGOUT = "/logout"
HEALTH = "/_stcore/health"  # open without a password, for a proxy or a supervisor to poll
# The gate tells the pages who is there in one of these, and drops any that a browser sends.
ACCOUNT_HEADER, GUEST_HEADER = "x-furlscope-account", "x-furlscope-guest"
# The login form is read into memory before the sender is known.
_MAX_FORM_BYTES = 8192
# The WebSocket close code for "policy violation" (RFC 6455).
_POLICY_VIOLATION = 1008
# Only a path of ours is followed after a login. A browser takes "//" or "/\" for another site.
_RETURN_PATH = re.compile(r"/(?![/\\]|log(in|out))[!-~]*")
# For every page of the dashboard. A tab reloads, and so asks for the password, once its login has
# ended. It checks when another tab shows the login form, when it comes into view, and now and then.
LOGOUT_LINK = f"""<a href="{LOGOUT}" style="color: inherit">Log out</a><script>
if (!window.logins) {{
  const check = () => fetch("{LOGOUT}", {{method: "HEAD", cache: "no-store"}})
    .then(answer => answer.status === 401 && location.reload(), () => {{}});
  window.logins = new BroadcastChannel("logins");
  window.logins.onmessage = check;
  document.addEventListener("visibilitychange", check);
  setInterval(check, 5000);
}}</script>"""
_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>furlscope</title>
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<style>form{{font:15px system-ui;display:grid;gap:.8rem;max-width:20rem;margin:20vh auto}}
input,button{{font:inherit;padding:.5rem}}</style>
<form method="post" action="{action}"><h1>furlscope</h1>{fields}</form></html>"""


@dataclass
class Gate:
    """ASGI middleware that turns away foreign sites and asks for any login that is needed.

    With no ``allowed_hosts``, any Host header is taken. ``public_origin`` is a proxy's, or "".
    A login is a random token in a cookie.
    """

    app: ASGIApp
    logins: Logins
    allowed_hosts: list[str]
    public_origin: str
    _guesses: GuessQueue = field(default_factory=GuessQueue)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await self._serve_websocket(scope, receive, send)
        else:
            handler = await self._handler_for(Request(scope, receive))
            await handler(scope, receive, send)

    async def _serve_websocket(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a WebSocket on to the app, for only as long as its login lasts."""
        connection = HTTPConnection(scope)

        async def receive_while_logged_in() -> Message:
            message = await receive()
            if self._needs_login(connection):
                return {"type": "websocket.disconnect", "code": _POLICY_VIOLATION}
            return message

        if self._is_foreign(connection) or self._needs_login(connection):
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
            return
        ours = ACCOUNT_HEADER.encode(), GUEST_HEADER.encode()
        headers = [(name, value) for name, value in scope["headers"] if name.lower() not in ours]
        if login := self.logins.find(_token(connection)):
            headers.append((ours[login.account is None], quote(login.name).encode()))
        await self.app({**scope, "headers": headers}, receive_while_logged_in, send)

    async def _handler_for(self, request: Request) -> ASGIApp:
        """Choose what answers an HTTP request: the app, or a response of the gate's."""
        path = request.scope["path"]
        if self._is_foreign(request):
            advice = "Behind a proxy, start it with --public-url."
            return PlainTextResponse(f"furlscope does not answer to this site. {advice}", 403)
        if self.logins.are_needed and path == LOGIN and request.method == "POST":
            return await self._log_in(request)
        if self._needs_login(request) and path != HEALTH:
            query = request.scope["query_string"].decode("latin-1")
            return self._login_form(f"{path}?{query}" if query else path)
        if self.logins.are_needed and path == LOGOUT:
            return self._log_out(request)
        return self.app

    def _is_foreign(self, connection: HTTPConnection) -> bool:
        """Test for DNS rebinding, by the Host header, or another site's page, by the Origin."""
        host = connection.headers.get("host", "")
        host_name = re.sub(r":\d+$", "", host).strip("[]").lower()
        if self.allowed_hosts and host_name not in self.allowed_hosts:
            return True
        origin = connection.headers.get("origin")
        return origin not in (None, self.public_origin or None, f"http://{host}", f"https://{host}")

    def _needs_login(self, connection: HTTPConnection) -> bool:
        return self.logins.are_needed and self.logins.find(_token(connection)) is None

    async def _log_in(self, request: Request) -> Response:
        """Check a posted name and password. If they are right, set the cookie and go back."""
        body = b""
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MAX_FORM_BYTES:
                return PlainTextResponse("That is too long for a password.", 413)
        form = {name: values[0] for name, values in parse_qs(body.decode("latin-1")).items()}
        return_path = form.get("next", "/")
        if not _RETURN_PATH.fullmatch(return_path):
            return_path = "/"
        try:
            name = checked_name(form.get("name", ""))
        except InputError as error:
            return self._login_form(return_path, str(error))
        found: list[Login] = []

        def check() -> bool:
            found.extend(filter(None, [self.logins.check(name, form.get("password", ""))]))
            return bool(found)

        address = request.client.host if request.client else ""
        is_right = await self._guesses.check(address, check, request.is_disconnected)
        if is_right is None:
            return self._login_form(
                return_path, "Too many passwords are waiting. Try again.", name, 429
            )
        if not is_right:
            wrong = "a right name and password" if self.logins.go_by_accounts else "the password"
            return self._login_form(return_path, f"That is not {wrong}.", name)
        response = RedirectResponse(return_path, 303)
        response.set_cookie(
            _cookie_name(request),
            self.logins.begin(found[0]),
            max_age=LOGIN_SECONDS,
            secure=urlsplit(request.headers.get("origin", self.public_origin)).scheme == "https",
            httponly=True,
        )
        return response

    def _log_out(self, request: Request) -> Response:
        """Revoke the login on a POST. Any other method gets a button, so a link logs no one out."""
        if request.method != "POST":
            return HTMLResponse(_PAGE.format(action=LOGOUT, fields="<button>Log out</button>"))
        self.logins.end(_token(request))
        response = RedirectResponse("/", 303)
        response.delete_cookie(_cookie_name(request))
        return response

    def _login_form(
        self, return_path: str, remark: str = "", name: str = "", status: int = 401
    ) -> Response:
        hint = "" if self.logins.go_by_accounts else "It goes on what you decide"
        fields = (
            f'<input type="hidden" name="next" value="{html.escape(return_path)}">'
            f'<label for="n">Name</label><input id="n" name="name" value="{html.escape(name)}"'
            f' placeholder="{hint}" autocomplete="username" required {"" if name else "autofocus"}>'
            '<label for="p">Password</label>'
            '<input id="p" type="password" name="password" autofocus>'
            "<button>Open</button>"
            + (f'<p role="alert">{html.escape(remark)}</p>' if remark else "")
            + '<script>new BroadcastChannel("logins").postMessage("ended")</script>'
        )
        headers = {"Cache-Control": "no-store", "X-Frame-Options": "DENY"}
        return HTMLResponse(_PAGE.format(action=LOGIN, fields=fields), status, headers)


def _cookie_name(connection: HTTPConnection) -> str:
    """Name the cookie by the port, as a browser shares a host's cookies among all its ports."""
    port = connection.scope["server"][1]
    return f"furlscope-{port}"


def _token(connection: HTTPConnection) -> str:
    return connection.cookies.get(_cookie_name(connection), "")
