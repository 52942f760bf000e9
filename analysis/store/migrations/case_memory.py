"""Read the ``case-memory.json`` of a run of version 3, which stored each case as a finding."""

from typing import Any

from analysis.findings.kinds import GREEN


def upgraded_case(stored: dict[str, Any]) -> dict[str, Any]:
    """Give the fields of a ``KnownCase``, from one that any version stored."""
    if "kind" not in stored:
        return stored
    return {
        "number": stored["number"],
        "headline": stored["description"],
        "nodes": stored["nodes"],
        "is_star": stored["figures"]["shape"] == GREEN.name,
    }
