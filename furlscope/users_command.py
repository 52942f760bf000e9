"""``furlscope users``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from furlscope.console import notice, printable

if TYPE_CHECKING:
    from furlscope.accounts import Accounts

runs_option = click.option(
    "--runs",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The dashboard's folder of runs and accounts.  [default: ~/furlscope-runs]",
)


def _accounts(runs: Path | None) -> "Accounts":
    from furlscope.accounts import Accounts
    from furlscope.workspace import Workspace

    return Accounts(runs or Workspace.current().runs)


@click.group()
def users() -> None:
    """Keep the dashboard's named accounts."""


@users.command()
@click.argument("name")
@click.option("--admin/--no-admin", default=None, help="Whether it may delete runs.")
@runs_option
def add(name: str, admin: bool | None, runs: Path | None) -> None:
    """Add an account, or change its password. That is asked for, or read from stdin."""
    from furlscope.accounts import checked_name

    accounts = _accounts(runs)
    exists = accounts.find(name := checked_name(name))
    if sys.stdin.isatty():
        question = f"{name} has an account. Its new password" if exists else "Password"
        password = click.prompt(question, hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    account = accounts.put(name, password, admin)
    done = "Changed the password of" if exists else "Added"
    role = "an admin" if account.is_admin else "a reviewer"
    notice(f"{done} {account.name}, {role} of the dashboard on {accounts.runs}.")


@users.command()
@click.argument("name")
@runs_option
def remove(name: str, runs: Path | None) -> None:
    """Remove an account, and log it out. Its decisions stay."""
    (accounts := _accounts(runs)).remove(name)
    notice(f"Removed {name}.")
    if not accounts.read():
        notice("No account is left. A running dashboard lets nobody in until it is restarted.")


@users.command("list")
@runs_option
def list_accounts(runs: Path | None) -> None:
    """List the accounts."""
    found = (accounts := _accounts(runs)).read()
    for account in found.values():
        click.echo(printable(account.name) + (" (admin)" if account.is_admin else ""))
    if not found:
        notice(f"There are no accounts in {accounts.runs}.")
