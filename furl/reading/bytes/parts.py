"""Find the edges in a folder or an archive, among its read-me files and node tables."""

import re
from pathlib import Path, PurePosixPath

from furl.reading.report import InputReport
from furl.wording import listed, quoted

# Hidden files, the markers that macOS, Hadoop and Spark leave, and documentation.
_NOT_DATA = re.compile(
    r"(^|/)(\.[^/]+|__macosx|_(success|temporary|started|committed|(common_|spark_)?metadata)[^/]*)(/|$)"
    r"|(^|/)(readme|licen[cs]e|citation|meta\.)[^/]*$|\.(html?|md|pdf|bib|crc)$",
    re.IGNORECASE,
)
_EDGE_FILE = re.compile(r"^out\.|edges|links", re.IGNORECASE)  # KONECT's are named out.*
_PART_NUMBER = re.compile(r"[0-9a-f-]{16,}|\d+")  # a UUID or a counter
# A message names this many files, to stay on a line or two.
_MAX_LISTED_FILES = 6


def edge_files_in(folder: Path, report: InputReport) -> list[str]:
    """List the files of a folder that hold the edges, as paths within it."""
    if (folder / "_delta_log").is_dir():
        raise report.error(
            "this is a Delta table, whose files may hold deleted rows. Export it as Parquet."
        )
    files = (path for path in folder.rglob("*") if path.is_file())
    return choose_edge_files(
        [path.relative_to(folder).as_posix() for path in files], "folder", report
    )


def choose_edge_files(paths: list[str], container: str, report: InputReport) -> list[str]:
    """Choose the data files that are named as edges, or else all data files.

    Several are taken only if their names differ in nothing but numbers, as the parts of one export
    do. ``container`` is "folder" or "archive".
    """
    file_names = {
        path: PurePosixPath(path).name for path in sorted(paths) if not _NOT_DATA.search(path)
    }
    chosen = [path for path, name in file_names.items() if _EDGE_FILE.search(name)]
    chosen = chosen or list(file_names)
    if not chosen:
        raise report.error(f"the {container} holds no data file.")
    listing = listed(list(map(quoted, chosen)), _MAX_LISTED_FILES)
    if len({_PART_NUMBER.sub("", file_names[path]) for path in chosen}) > 1:
        advice = "Unpack it, and name" if container == "archive" else "Name"
        raise report.error(
            f"the {container} holds several files ({listing}). {advice} those with the edges."
        )
    note = f"Read {listing} from the {container}"
    if unread := len(file_names) - len(chosen):
        note += f", and not its {unread:,} other data file(s)"
    report.note(f"{note}.")
    return chosen
