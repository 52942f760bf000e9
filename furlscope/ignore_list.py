"""The nodes to leave out of the run that follows one: a file that ``--ignore`` also takes."""

from pathlib import Path

from filelock import FileLock

from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write, explaining_disk_errors, retry_while_in_use

IGNORE_LIST = "ignore-next.txt"


def names_to_ignore(run: Path) -> list[str]:
    """List the names that the next run is to leave out, in the order that they were added."""
    path = run / IGNORE_LIST
    try:
        # An editor may have added a byte order mark.
        text = retry_while_in_use(lambda: path.read_text("utf-8-sig"))
    except FileNotFoundError:
        return []
    except (OSError, UnicodeError):
        raise InputError(
            f"{IGNORE_LIST} in the run {run.name} cannot be read as UTF-8 text. Mend it or move it"
            " away."
        ) from None
    return list(dict.fromkeys(_name_on(line) for line in text.split("\n") if line.strip()))


def set_ignored(run: Path, name: str, on: bool) -> None:
    """Add a name to the list or take it off, under a lock, so that two people lose nothing."""
    if on and (not name.strip() or "\n" in name or "\r" in name):
        raise InputError(f"The list has one name a line, so it cannot hold {name!r:.80}.")
    with explaining_disk_errors(run), FileLock(run / ".ignore-next.lock"):
        names = names_to_ignore(run)
        if on == (name in names):
            return
        if on:
            names.append(name)
        else:
            names.remove(name)
        with atomic_write(run / IGNORE_LIST) as file:
            file.write("".join(f"{_line_for(listed)}\n" for listed in names).encode())


def _is_quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] == '"'


def _line_for(name: str) -> str:
    """Quote a name that is itself in quotes, as ``--ignore`` takes one pair off."""
    return '"' + name.replace('"', '""') + '"' if _is_quoted(name) else name


def _name_on(line: str) -> str:
    return line[1:-1].replace('""', '"') if _is_quoted(line) else line
