"""Who is logged in. It is all in the server's memory, so a restart ends every login."""

import hmac
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from furl.errors import InputError
from furlscope.accounts import Account, Accounts, is_password_of, name_key

LOGIN_SECONDS = 12 * 3600  # a long working day


class Login(NamedTuple):
    """A person who gave a right password."""

    name: str
    account: Account | None  # as it then was; None, with the shared password
    since: float


@dataclass
class Logins:
    """Goes by the accounts if there are any, or else by any shared ``password``."""

    accounts: Accounts
    password: str
    clock: Callable[[], float] = time.time
    _by_token: dict[str, Login] = field(default_factory=dict)
    _has_had_accounts: bool = False

    @property
    def go_by_accounts(self) -> bool:
        """Whether a login takes an account. Removing the last one does not open the dashboard."""
        self._read_accounts()
        return self._has_had_accounts

    @property
    def are_needed(self) -> bool:
        """Whether there is any login."""
        return self.go_by_accounts or bool(self.password)

    def check(self, name: str, password: str) -> Login | None:
        """Give the login that a name and a password would have, if they are right."""
        if self.go_by_accounts:
            account = self._read_accounts().get(name_key(name))
            is_right = is_password_of(account, password)
            return Login(account.name, account, self.clock()) if account and is_right else None
        guess, shared = (text.encode(errors="replace") for text in (password, self.password))
        return Login(name, None, self.clock()) if hmac.compare_digest(guess, shared) else None

    def begin(self, login: Login) -> str:
        """Give a login its token."""
        self._by_token = {token: one for token, one in self._by_token.items() if self._lasts(one)}
        self._by_token[token := secrets.token_urlsafe()] = login
        return token

    def find(self, token: str) -> Login | None:
        """Give a token's login, unless it has expired, or its account has changed or gone."""
        login = self._by_token.get(token)
        if login is None or not self._lasts(login):
            return None
        account = self._read_accounts().get(name_key(login.name))
        is_current = account is not None if self._has_had_accounts else True
        return login if is_current and account == login.account else None

    def end(self, token: str) -> None:
        """Log out."""
        self._by_token.pop(token, None)

    def _lasts(self, login: Login) -> bool:
        return self.clock() - login.since < LOGIN_SECONDS

    def _read_accounts(self) -> dict[str, Account]:
        try:
            accounts = self.accounts.read()
        except InputError:  # a damaged file lets nobody in
            self._has_had_accounts = True
            return {}
        self._has_had_accounts |= bool(accounts)
        return accounts
