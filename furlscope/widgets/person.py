"""Who is using the dashboard."""

from typing import NamedTuple
from urllib.parse import unquote

import streamlit as st

from analysis.cases.deciding import system_user
from furlscope.accounts import Accounts, name_key
from furlscope.gate import ACCOUNT_HEADER, GUEST_HEADER
from furlscope.workspace import Workspace


class Person(NamedTuple):
    """A person with an account, a guest with the shared password, or else the system's user."""

    name: str
    has_account: bool = False
    is_guest: bool = False

    @classmethod
    def current(cls) -> "Person":
        """Read what the gate has told this tab's connection."""
        headers = st.context.headers
        if ACCOUNT_HEADER in headers:
            return cls(unquote(headers[ACCOUNT_HEADER]), has_account=True)
        if GUEST_HEADER in headers:
            return cls(unquote(headers[GUEST_HEADER]), is_guest=True)
        return cls(system_user())

    @property
    def author(self) -> str:
        """The name that their decisions have."""
        return f"{self.name} (unverified)" if self.is_guest else self.name

    @property
    def is_admin(self) -> bool:
        """Whether they may delete a run now. Without accounts, anyone may."""
        accounts = Accounts(Workspace.current().runs).read()
        account = accounts.get(name_key(self.name)) if self.has_account else None
        return account.is_admin if account else not (accounts or self.has_account)

    def goes_by(self, name: str) -> bool:
        """Tell whether a name, such as a case's owner, is theirs."""
        return name_key(name) == name_key(self.name)
