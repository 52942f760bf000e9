"""The dashboard's named accounts, in a file in its folder of runs."""

import json
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock

from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, explaining_disk_errors
from furl.wording import quoted

ACCOUNTS = ".accounts.json"
FORMAT_VERSION = 1
MIN_PASSWORD_CHARACTERS = 8
_MAX_PASSWORD_CHARACTERS = 256  # which fit the login form in any script
_MAX_NAME_CHARACTERS = 60
_HASHER = PasswordHasher()  # Argon2id, at the costs of RFC 9106 for little memory


class Account(NamedTuple):
    """A person who may log in."""

    name: str
    hash: str
    is_admin: bool


def name_key(name: str) -> str:
    """Give what the ways of typing a person's name share."""
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def checked_name(name: str) -> str:
    """Tidy a person's name. With no brackets in it, it cannot pass for a remark on another."""
    name = " ".join(name.split())
    if not 0 < len(name) <= _MAX_NAME_CHARACTERS:
        raise InputError(f"Give a name of 1 to {_MAX_NAME_CHARACTERS} characters.")
    if not name.isprintable() or set("()") & set(name_key(name)):
        raise InputError("A name cannot have brackets or invisible characters.")
    return name


@dataclass(frozen=True)
class Accounts:
    """Reads the file at each call, so that a running dashboard follows a change at once."""

    runs: Path

    def read(self) -> dict[str, Account]:
        """Give the accounts by ``name_key``."""
        path = self.runs / ACCOUNTS
        try:
            stored = json.loads(path.read_bytes())
            if stored["format_version"] <= FORMAT_VERSION:
                return {name_key(one["name"]): Account(**one) for one in stored["accounts"]}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise InputError(f"Cannot read the accounts in {path}: {error.strerror}.") from None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{path} is damaged. Remove it, and add the accounts again.") from None
        raise InputError(f"{path} was saved by a later furlscope. Upgrade to open it.")

    def find(self, name: str) -> Account | None:
        """Give the account that has a name, if any does."""
        return self.read().get(name_key(name))

    def put(self, name: str, password: str, is_admin: bool | None = None) -> Account:
        """Add an account, or give one a new password. With None, it stays an admin if it is one."""
        name = checked_name(name)
        if not MIN_PASSWORD_CHARACTERS <= len(password) <= _MAX_PASSWORD_CHARACTERS:
            raise InputError(
                f"Give a password of {MIN_PASSWORD_CHARACTERS} to {_MAX_PASSWORD_CHARACTERS}"
                " characters."
            )
        with self._changing() as accounts:
            old = accounts.get(name_key(name), Account(name, "", False))
            is_admin = old.is_admin if is_admin is None else is_admin
            accounts[name_key(name)] = Account(old.name, _HASHER.hash(_bytes(password)), is_admin)
            return accounts[name_key(name)]

    def remove(self, name: str) -> None:
        """Remove an account. Its decisions stay."""
        with self._changing() as accounts:
            if accounts.pop(name_key(name), None) is None:
                raise InputError(f"There is no account {quoted(name)} in {self.runs}.")

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Account]]:
        with explaining_disk_errors(self.runs):
            self.runs.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(self.runs / ".accounts.lock"):
                yield (accounts := self.read())
                listed = [account._asdict() for account in accounts.values()]
                with atomic_write(self.runs / ACCOUNTS) as file:
                    Path(file.name).chmod(0o600)
                    stored = {"format_version": FORMAT_VERSION, "accounts": listed}
                    file.write(json.dumps(stored, indent=1).encode())


def is_password_of(account: Account | None, password: str) -> bool:
    """Check a password. That takes as long if there is no such account."""
    try:
        return _HASHER.verify(account.hash if account else _decoy(), _bytes(password)) and bool(
            account
        )
    except (VerificationError, InvalidHashError):
        return False


@cache
def _decoy() -> str:
    return _HASHER.hash("")


def _bytes(password: str) -> bytes:
    """A terminal and a browser may compose an accent differently."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")
