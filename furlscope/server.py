"""Start Streamlit so that it talks to the analyst's browser and to nothing else."""

import ipaddress
import os
import re
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from urllib.parse import urlsplit

from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors
from furlscope.console import notice
from furlscope.samples import BUNDLE
from furlscope.workspace import DATA_VARIABLE, PASSWORD_VARIABLE, RUNS_VARIABLE, Workspace


def serve_dashboard(
    host: str,
    port: int,
    runs: Path | None,
    data: Path | None,
    browser: bool,
    public_url: str | None,
) -> None:
    """Serve until interrupted."""
    local, public = _is_loopback(host), _origin(public_url) if public_url else ""
    if (public or not local) and not os.environ.get(PASSWORD_VARIABLE):
        option = "--public-url" if local else f"--host {host}"
        raise InputError(
            f"{option} would let other machines in. Set a password in the environment "
            f"variable {PASSWORD_VARIABLE} first."
        )
    if runs is not None:
        check_local(runs)
    if data is not None and not data.is_dir():
        raise InputError(f"--data-dir {data} is not a folder.")
    for variable, folder in ((RUNS_VARIABLE, runs), (DATA_VARIABLE, data)):
        if folder is not None:
            os.environ[variable] = str(folder.resolve())
    workspace = Workspace.current()
    with explaining_disk_errors(workspace.runs):
        workspace.runs.mkdir(parents=True, exist_ok=True)
    _check_port(host, port)

    import streamlit as st
    from starlette.middleware import Middleware
    from streamlit import net_util
    from streamlit.runtime.pages_manager import PagesManager

    from furlscope.gate import Gate

    # Streamlit looks up the machine's addresses on the internet whenever a foreign origin knocks.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    # It also routes a folder named pages/ around app.py until the first visit to the start page.
    PagesManager.uses_pages_directory = False
    hosts = ["localhost", "127.0.0.1", "::1", host] if local else []
    hosts += [urlsplit(public).hostname or ""] if hosts and public else []
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    notice(
        f"furlscope is at {public or address}", f"Runs are saved in {workspace.runs}. Ctrl-C stops."
    )
    if browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)):
        threading.Timer(1, webbrowser.open, [address]).start()
    sys.argv = [str(BUNDLE / "app.py")]  # beside which Streamlit looks for its configuration
    gate = Middleware(Gate, os.environ.get(PASSWORD_VARIABLE, ""), hosts, public)
    # These outrank a user's own Streamlit settings.
    ours = {
        "server.address": host,
        "server.port": port,
        "server.allowedHosts": hosts or ["*"],
        "server.corsAllowedOrigins": [public] * bool(public),
        "server.enableCORS": True,
        "server.enableXsrfProtection": True,
        "server.enableStaticServing": False,
        "server.baseUrlPath": "",
        "server.headless": True,
        "browser.gatherUsageStats": False,
        "logger.hideWelcomeMessage": True,
    }
    st.App(sys.argv[0], middleware=[gate]).run(config=ours)


def _origin(url: str) -> str:
    if not (found := re.fullmatch(r"(https?://[\w.\[\]:-]+?)(:80|:443)?/?", url.lower())):
        raise InputError(f"--public-url must be like https://graphs.example.org, not {url!r}.")
    usual = {":80": "http:", ":443": "https:"}.get(found[2], "")
    return found[1] + ("" if found[1].startswith(usual) else found[2])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_port(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise InputError(
            f"Cannot listen on {host}:{port} ({cause}). Change --port or --host."
        ) from None
