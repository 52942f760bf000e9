"""Find the columns that the options name."""

from collections.abc import Sequence

from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from furl.wording import listed, quoted


def requested_columns(
    options: ReadOptions, names: Sequence[str], report: InputReport
) -> dict[str, list[int]]:
    """Find the positions, from 0, of the columns that are named for each role."""
    requested: dict[str, list[int]] = {}
    for role, wanted in options.named_columns.items():
        parts = [] if wanted is None else [wanted]
        if role in ("time", "value") and isinstance(wanted, str):
            parts = list(_summands(wanted, names))
        requested[role] = [requested_column(part, role, names, report) for part in parts]
    if options.targets:
        requested["target"] = [
            requested_column(each, "targets", names, report) for each in options.targets
        ]
    for role, positions in requested.items():
        if len(set(positions)) < len(positions):
            flag = "targets" if role == "target" else role
            raise report.error(f"--{flag} names one column twice.")
    return requested


def requested_column(
    wanted: int | str | None, option: str, names: Sequence[str], report: InputReport
) -> int:
    """Find the position, from 0, of a column given by name or by number; -1 if none is given."""
    if wanted is None:
        return -1
    position = _position(wanted, names)
    if position is not None:
        return position
    headings = (
        f" or one of {listed([quoted(name) for name in names if name])}" if any(names) else ""
    )
    raise report.error(
        f"--{option} {quoted(str(wanted).strip())} names no single column. Give a position from 1"
        f" to {len(names)}{headings}."
    )


def _position(wanted: int | str, names: Sequence[str]) -> int | None:
    """Match a name as it is, then in lower case, then as a nested object's ``.id``."""
    text = str(wanted).strip()
    if text.isdecimal():
        return int(text) - 1 if 1 <= int(text) <= len(names) else None
    for spellings in (names, map(str.lower, names), (name.removesuffix(".id") for name in names)):
        matches = [i for i, name in enumerate(spellings) if text and name in (text, text.lower())]
        if len(matches) == 1:
            return matches[0]
    return None


def _summands(wanted: str, names: Sequence[str]) -> list[str]:
    """Split at each + that is not inside a heading.

    >>> _summands("Date (UTC+1)+Time", ["Date (UTC+1)", "Time"])
    ['Date (UTC+1)', 'Time']
    """
    pieces = wanted.split("+")
    parts = []
    while pieces:
        sizes = range(len(pieces), 1, -1)
        size = next((n for n in sizes if _position("+".join(pieces[:n]), names) is not None), 1)
        parts.append("+".join(pieces[:size]))
        pieces = pieces[size:]
    return parts
