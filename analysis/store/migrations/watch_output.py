"""Read the status and the alerts that an earlier release's watch left."""

from typing import Any

from furl.wording import counted


def upgraded_status(stored: dict[str, Any]) -> dict[str, Any]:
    """Before a status had an ``account`` of its records, it counted only malformed lines."""
    status = dict(stored)
    malformed = status.pop("malformed", 0)
    if malformed and "account" not in status:
        status["warnings"] = [f"{counted(malformed, 'malformed line')}."]
    return status


def upgraded_alert(stored: dict[str, Any], last_number: int) -> dict[str, Any]:
    """The earliest alerts have no number, and for evidence say only whether they are confirmed."""
    evidence = "all" if stored.get("confirmed", True) else "sample"
    return {"alert": last_number + 1, "evidence": evidence} | stored
