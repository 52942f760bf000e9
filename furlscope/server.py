"""Start Streamlit so that it talks to the analyst's browser and to nothing else."""

import ipaddress
import os
import socket
import sys
from pathlib import Path

from furl.errors import InputError
from furl.runtime.safe_writing import check_local, explaining_disk_errors
from furlscope.console import notice
from furlscope.samples import BUNDLE
from furlscope.workspace import DATA_VARIABLE, PASSWORD_VARIABLE, RUNS_VARIABLE, Workspace


def serve_dashboard(
    host: str, port: int, runs: Path | None, data: Path | None, browser: bool
) -> None:
    """Serve until interrupted."""
    local = _is_loopback(host)
    if not local and not os.environ.get(PASSWORD_VARIABLE):
        raise InputError(
            f"--host {host} would let other machines in. Set a password in the environment "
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

    from streamlit import net_util
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web import cli

    # Streamlit looks up the machine's addresses on the internet whenever a foreign origin knocks.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    # It also routes a folder named pages/ around app.py until the first visit to the start page.
    PagesManager.uses_pages_directory = False
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    hosts = ["localhost", "127.0.0.1", "::1", host] if local else ["*"]
    arguments = [
        *("run", str(BUNDLE / "app.py"), f"--server.address={host}", f"--server.port={port}"),
        *(f"--server.allowedHosts={name}" for name in hosts),
        f"--server.headless={not (browser and has_screen)}",
        "--browser.gatherUsageStats=false",
        "--logger.hideWelcomeMessage=true",
    ]
    address = f"[{host}]" if ":" in host else host
    notice(
        f"furlscope is at http://{address}:{port}",
        f"Runs are saved in {workspace.runs}. Ctrl-C stops.",
    )
    cli.main(arguments, prog_name="furlscope")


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
