"""Find the edges in a folder or an archive, among its read-me files and node tables."""

import re
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from analysis.reading.report import InputReport
from furl.wording import counted, listed, quoted

# Hidden files, and the markers that macOS, Hadoop and Spark leave.
_HIDDEN = re.compile(
    r"(^|/)(\.[^/]+|__macosx|_(success|temporary|started|committed|(common_|spark_)?metadata)[^/]*)(/|$)",
    re.IGNORECASE,
)
# A whole file name. KONECT describes each graph in a file named meta.*
_DOCUMENTATION = re.compile(
    r"(readme|meta\.).*|(licen[cs]e|citation)(\.txt)?|.*\.(html?|md|rst|pdf|bib|cff|crc)",
    re.IGNORECASE,
)
VERSIONED_TABLES = {"_delta_log": "Delta", ".hoodie": "Hudi"}  # by the folder that marks them
_EDGE_FILE = re.compile(r"^out\.|edges|links", re.IGNORECASE)  # KONECT's are named out.*
_PART_NUMBER = re.compile(r"[0-9a-f-]{16,}|\d+")  # a UUID or a counter
# A message names this many files, to stay on a few lines.
_MAX_LISTED_FILES = 12


def edge_files_in(folder: Path, report: InputReport) -> list[str]:
    """List the files of a folder that hold the edges, as paths within it."""
    refuse_versioned_table([path.name for path in folder.iterdir()], report)
    files = (path for path in folder.rglob("*") if path.is_file())
    return choose_edge_files(
        [path.relative_to(folder).as_posix() for path in files], "folder", report
    )


def refuse_versioned_table(names: Collection[str], report: InputReport) -> None:
    """Refuse a folder with one of these ``names`` in it if its files hold old versions of rows."""
    for marker, kind in VERSIONED_TABLES.items():
        if marker in names:
            raise report.error(
                f"this is a {kind} table, whose files may hold deleted rows and old versions."
                " Export it as Parquet."
            )


def partition_of(path: str) -> dict[str, str]:
    """Read the columns that a part's folders stand for, as Hive and Spark name them.

    >>> partition_of("date=2024-03-01/kind=a%2Fb/part-0.csv")
    {'date': '2024-03-01', 'kind': 'a/b'}
    """
    pairs = (folder.partition("=") for folder in PurePosixPath(path).parent.parts)
    return {
        unquote(key): "" if cell == "__HIVE_DEFAULT_PARTITION__" else unquote(cell)
        for key, equals, cell in pairs
        if key and equals
    }


def choose_edge_files(paths: list[str], container: str, report: InputReport) -> list[str]:
    """Choose the data files that are named as edges, or else all data files.

    Several are taken only if their names differ in nothing but numbers, as the parts of one export
    do. ``container`` is "folder" or "archive".
    """
    refuse_versioned_table({part for path in paths for part in PurePosixPath(path).parts}, report)
    file_names = {
        path: PurePosixPath(path).name for path in sorted(paths) if not _HIDDEN.search(path)
    }
    data = [path for path, name in file_names.items() if not _DOCUMENTATION.fullmatch(name)]
    chosen = [path for path in data if _EDGE_FILE.search(file_names[path])] or data
    skipped = sorted(file_names.keys() - chosen)
    if not chosen:
        only = f", only {_listing(skipped)}" if skipped else ""
        raise report.error(f"the {container} holds no data file{only}.")
    if len({_PART_NUMBER.sub("", file_names[path]) for path in chosen}) > 1:
        advice = "Unpack it, and name" if container == "archive" else "Name"
        raise report.error(
            f"the {container} holds several files ({_listing(chosen)}). {advice} those with the"
            " edges."
        )
    # Data files come first, since a long listing is cut.
    skipped.sort(key=set(data).__contains__, reverse=True)
    rest = f", and skipped {counted(len(skipped), 'file')}: {_listing(skipped)}" if skipped else ""
    report.note(f"Read {_listing(chosen)} from the {container}{rest}.")
    return chosen


def _listing(paths: list[str]) -> str:
    return listed(list(map(quoted, paths)), _MAX_LISTED_FILES)
