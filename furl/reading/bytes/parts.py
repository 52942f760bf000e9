"""Find the edges in a folder or an archive, among its read-me files and node tables."""

import re
from pathlib import Path, PurePosixPath

from furl.reading.account import Reading
from furl.wording import listed, quoted

_PAPERWORK = re.compile(
    r"(^|/)(\.[^/]+|__macosx|_(success|temporary|started|committed|(common_|spark_)?metadata)[^/]*)(/|$)"
    r"|(^|/)(readme|licen[cs]e|citation|meta\.)[^/]*$|\.(html?|md|pdf|bib|crc)$",
    re.IGNORECASE,
)
_MOST_LISTED = 6


def parts_of(folder: Path, reading: Reading) -> list[str]:
    """The files that hold the edges, as paths within a folder."""
    if (folder / "_delta_log").is_dir():
        raise reading.error(
            "this is a Delta table, whose files may hold deleted rows. Export it as Parquet."
        )
    files = (path for path in folder.rglob("*") if path.is_file())
    return chosen_parts([path.relative_to(folder).as_posix() for path in files], "folder", reading)


def chosen_parts(names: list[str], holder: str, reading: Reading) -> list[str]:
    """The one data file, those named as edges, or several whose names differ only in numbers."""
    stems = {
        name: PurePosixPath(name).name for name in sorted(names) if not _PAPERWORK.search(name)
    }
    chosen = [
        name for name in stems if re.search(r"^out\.|edges|links", stems[name], re.IGNORECASE)
    ] or list(stems)
    if not chosen:
        raise reading.error(f"the {holder} holds no data file.")
    listing = listed(list(map(quoted, chosen)), _MOST_LISTED)
    if len({re.sub(r"[0-9a-f-]{16,}|\d+", "", stems[name]) for name in chosen}) > 1:
        unpack = "Unpack it, and name" if holder == "archive" else "Name"
        raise reading.error(
            f"the {holder} holds several files ({listing}). {unpack} those with the edges."
        )
    others = f", and not its {len(stems) - len(chosen):,} other data file(s)" * (
        len(stems) > len(chosen)
    )
    reading.note(f"Read {listing} from the {holder}{others}.")
    return chosen
