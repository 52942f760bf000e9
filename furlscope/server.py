"""Start Streamlit so that it talks to the analyst's browser and to nothing else."""

import ipaddress
import os
import re
import shlex
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from urllib.parse import urlsplit

from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors
from furlscope.accounts import Accounts
from furlscope.console import notice
from furlscope.logins import Logins
from furlscope.samples import BUNDLE
from furlscope.workspace import DATA_VARIABLE, PASSWORD_VARIABLE, RUNS_VARIABLE, Workspace

# Long enough for the server to be listening when the browser asks.
_BROWSER_DELAY_SECONDS = 1
# A browser leaves these out of an origin.
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


def serve_dashboard(
    *,
    host: str,
    port: int,
    runs: Path | None,
    data: Path | None,
    browser: bool,
    public_url: str | None,
) -> None:
    """Serve until interrupted. ``public_url`` is where a reverse proxy shows the dashboard."""
    public_origin = _origin(public_url) if public_url else ""
    workspace = _set_up_workspace(runs, data)
    logins = Logins(Accounts(workspace.runs), os.environ.get(PASSWORD_VARIABLE, ""))
    if logins.accounts.read() and logins.password:
        notice(f"There are accounts, so {PASSWORD_VARIABLE} is not used.")
    _require_login_if_exposed(host, public_origin, logins)
    with explaining_disk_errors(workspace.runs):
        workspace.runs.mkdir(mode=0o700, parents=True, exist_ok=True)
    _check_port(host, port)

    import streamlit as st
    from starlette.middleware import Middleware

    from furlscope.gate import Gate
    from furlscope.warming import warm_server

    _patch_streamlit()
    warm_server()
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    notice(f"furlscope is at {public_origin or address}")
    notice(f"Runs are saved in {workspace.runs}. Ctrl-C stops.")
    if browser and _has_display():
        threading.Timer(_BROWSER_DELAY_SECONDS, webbrowser.open, [address]).start()
    allowed_hosts = _allowed_hosts(host, public_origin)
    gate = Middleware(
        Gate,
        logins=logins,
        allowed_hosts=allowed_hosts,
        public_origin=public_origin,
    )
    # These outrank a user's own Streamlit settings.
    config = {
        "server.address": host,
        "server.port": port,
        "server.allowedHosts": allowed_hosts or ["*"],
        "server.corsAllowedOrigins": [public_origin] if public_origin else [],
        "server.enableCORS": True,
        "server.enableXsrfProtection": True,
        "server.enableStaticServing": False,
        "server.baseUrlPath": "",
        "server.headless": True,
        "browser.gatherUsageStats": False,
        "logger.hideWelcomeMessage": True,
    }
    script = str(BUNDLE / "app.py")
    sys.argv = [script]  # beside which Streamlit looks for its configuration
    st.App(script, middleware=[gate]).run(config=config)


def _require_login_if_exposed(host: str, public_origin: str, logins: Logins) -> None:
    loopback = _is_loopback(host)
    if not logins.are_needed and (public_origin or not loopback):
        option = "--public-url" if loopback else f"--host {host}"
        raise InputError(
            f"{option} would let other machines in. First add an account, with furlscope users"
            f" add NAME --admin --runs {shlex.quote(str(logins.accounts.runs))}, or set a shared"
            f" password in the environment variable {PASSWORD_VARIABLE}."
        )


def _set_up_workspace(runs: Path | None, data: Path | None) -> Workspace:
    """Check the two folders, and name them in the environment for the pages."""
    if runs is not None:
        check_local(runs)
        os.environ[RUNS_VARIABLE] = str(runs.resolve())
    if data is not None:
        if not data.is_dir():
            raise InputError(f"--data-dir {data} is not a folder.")
        os.environ[DATA_VARIABLE] = str(data.resolve())
    return Workspace.current()


def _patch_streamlit() -> None:
    """Turn off two habits of Streamlit's that it has no setting for."""
    from streamlit import net_util
    from streamlit.runtime.pages_manager import PagesManager

    # It looks up the machine's addresses on the internet at each request from a foreign origin.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    # It also routes a folder named pages/ around app.py until the first visit to the start page.
    PagesManager.uses_pages_directory = False


def _has_display() -> bool:
    return sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ


def _allowed_hosts(host: str, public_origin: str) -> list[str]:
    """List the names that a request's Host header may have. An empty list allows any.

    On loopback the list stops DNS rebinding. Elsewhere the machine's names are not known, and there
    is always a login.
    """
    if not _is_loopback(host):
        return []
    hosts = ["localhost", "127.0.0.1", "::1", host]
    if public_origin:
        hosts.append(urlsplit(public_origin).hostname or "")
    return hosts


def _origin(url: str) -> str:
    """Write a URL as a browser's Origin header would: in lower case, and with no default port."""
    match = re.fullmatch(r"(https?)://([\w.\[\]:-]+)/?", url.lower())
    if not match:
        raise InputError(f"--public-url must be like https://graphs.example.org, not {url!r}.")
    scheme, authority = match.groups()
    return f"{scheme}://{authority.removesuffix(_DEFAULT_PORTS[scheme])}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_port(host: str, port: int) -> None:
    """Try to listen, so that a port in use is reported before Streamlit starts."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise InputError(
            f"Cannot listen on {host}:{port} ({cause}). Change --port or --host."
        ) from None
