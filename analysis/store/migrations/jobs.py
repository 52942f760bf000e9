"""Read the ``request.json`` of an earlier release's job. Evaluations outlive an upgrade."""

from typing import Any


def upgraded_request(stored: dict[str, Any]) -> dict[str, Any]:
    """Move the node table in with the other options. It once had a field of its own."""
    request = dict(stored)
    if labels := request.pop("labels", None):
        request["extra"] = request["extra"] | {"labels": labels}
    return request
