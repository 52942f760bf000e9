"""The one check before every route of the server: the host, the origin, and any password."""

import asyncio
import hmac
import html
import re
import secrets
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urlsplit

from itsdangerous import BadData, TimestampSigner
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOGIN, LOGOUT, HEALTH = "/login", "/logout", "/_stcore/health"
LOGIN_SECONDS = 12 * 3600
# Wrong guesses wait their turn for this long, however many connections they come from.
_GUESS_SECONDS = 1.0
_MOST_FORM_BYTES = 8192
_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>furlscope</title>
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<style>form{{font:15px system-ui;display:grid;gap:.8rem;max-width:20rem;margin:20vh auto}}
input,button{{font:inherit;padding:.5rem}}</style>
<form method="post" action="{action}"><h1>furlscope</h1>{fields}</form></html>"""


@dataclass
class Gate:
    """ASGI middleware. With no ``hosts``, any is taken. ``public`` is a proxy's origin."""

    app: ASGIApp
    password: str
    hosts: list[str]
    public: str
    _signer: TimestampSigner = field(default_factory=lambda: TimestampSigner(secrets.token_bytes()))
    _logged_out: set[bytes] = field(default_factory=set)
    _guessing: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        connection, path = HTTPConnection(scope), scope["path"]
        foreign = self._is_foreign(connection)
        admitted = not foreign and (not self.password or self._login_of(connection) is not None)
        if scope["type"] == "websocket":

            async def while_admitted() -> Message:
                message = await receive()
                if self.password and self._login_of(connection) is None:
                    return {"type": "websocket.disconnect", "code": 1008}
                return message

            if admitted:
                return await self.app(scope, while_admitted, send)
            return await send({"type": "websocket.close", "code": 1008})
        answer: ASGIApp = self.app
        if foreign:
            advice = "Behind a proxy, start it with --public-url."
            answer = PlainTextResponse(f"furlscope does not answer to this site. {advice}", 403)
        elif self.password and path == LOGIN and scope["method"] == "POST":
            answer = await self._log_in(Request(scope, receive))
        elif not admitted and path != HEALTH:
            query = scope["query_string"].decode("latin-1")
            answer = _login_form(path + f"?{query}" * bool(query))
        elif self.password and path == LOGOUT:
            answer = self._log_out(Request(scope, receive))
        return await answer(scope, receive, send)

    def _is_foreign(self, connection: HTTPConnection) -> bool:
        """A name that only resolves to this machine, or another site's page in the same browser."""
        host, origin = connection.headers.get("host", ""), connection.headers.get("origin")
        if self.hosts and re.sub(r":\d+$", "", host).strip("[]").lower() not in self.hosts:
            return True
        return origin not in (None, self.public or None, f"http://{host}", f"https://{host}")

    def _login_of(self, connection: HTTPConnection) -> bytes | None:
        try:
            login = self._signer.unsign(
                connection.cookies.get(_cookie(connection), ""), LOGIN_SECONDS
            )
        except BadData:
            return None
        return None if login in self._logged_out else login

    async def _log_in(self, request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_FORM_BYTES:
                return PlainTextResponse("That is too long for a password.", 413)
        form = {name: values[0] for name, values in parse_qs(body.decode("latin-1")).items()}
        wanted = form.get("next", "/")
        # Only a path of ours is followed, and a browser takes "//" or "/\\" for another site.
        wanted = wanted if re.fullmatch(r"/(?![/\\]|log(in|out))[!-~]*", wanted) else "/"
        async with self._guessing:
            guess, password = (
                text.encode(errors="replace") for text in (form.get("password", ""), self.password)
            )
            if not hmac.compare_digest(guess, password):
                await asyncio.sleep(_GUESS_SECONDS)
                return _login_form(wanted, '<p role="alert">That is not the password.</p>')
        response = RedirectResponse(wanted, 303)
        login = self._signer.sign(secrets.token_hex()).decode()
        secure = urlsplit(request.headers.get("origin", self.public)).scheme == "https"
        response.set_cookie(_cookie(request), login, LOGIN_SECONDS, secure=secure, httponly=True)
        return response

    def _log_out(self, request: Request) -> Response:
        if request.method != "POST":
            return HTMLResponse(_PAGE.format(action=LOGOUT, fields="<button>Log out</button>"))
        self._logged_out.add(self._login_of(request) or b"")
        response = RedirectResponse("/", 303)
        response.delete_cookie(_cookie(request))
        return response


def _cookie(connection: HTTPConnection) -> str:
    """A browser shares a host's cookies among its ports, where other dashboards may be."""
    return f"furlscope-{connection.scope['server'][1]}"


def _login_form(wanted: str, remark: str = "") -> Response:
    fields = (
        f'<input type="hidden" name="next" value="{html.escape(wanted)}">'
        '<label for="p">Password</label><input id="p" type="password" name="password" autofocus>'
        f"<button>Open</button>{remark}"
    )
    headers = {"Cache-Control": "no-store", "X-Frame-Options": "DENY"}
    return HTMLResponse(_PAGE.format(action=LOGIN, fields=fields), 401, headers)
