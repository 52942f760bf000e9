"""Open the parts of a zip or tar archive."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from analysis.reading.bytes.parts import choose_edge_files
from analysis.reading.bytes.streams import ByteStream
from analysis.reading.report import InputReport

_ZIP_ENCRYPTED = 1  # a bit of a member's general purpose flags


def is_workbook(file: IO[bytes], report: InputReport) -> bool:
    """Tell whether an archive is an xlsx file, and refuse other office documents."""
    if not _is_zip(file):
        return False
    with _reporting_damage(report), zipfile.ZipFile(file) as archive:
        names = set(archive.namelist())
    if names & {"xl/workbook.bin", "content.xml", "word/document.xml"}:
        raise report.error("this is an office document other than xlsx. Save it as xlsx or CSV.")
    return "xl/workbook.xml" in names


def members(file: IO[bytes], report: InputReport) -> Iterator[tuple[str, ByteStream]]:
    """Yield the name and content of each file that holds edges. Nothing is unpacked to disk."""
    with _reporting_damage(report):
        if _is_zip(file):
            with zipfile.ZipFile(file) as zipped:
                names = [entry.filename for entry in zipped.infolist() if not entry.is_dir()]
                for name in choose_edge_files(names, "archive", report):
                    if zipped.getinfo(name).flag_bits & _ZIP_ENCRYPTED:
                        raise report.error("the archive needs a password. Unpack it first.")
                    with zipped.open(name) as member:
                        yield name, ByteStream(member, report)
        else:
            with tarfile.open(fileobj=file, mode="r:") as tarred:
                names = [entry.name for entry in tarred if entry.isfile()]
                for name in choose_edge_files(names, "archive", report):
                    yield name, ByteStream(tarred.extractfile(name), report)


def _is_zip(file: IO[bytes]) -> bool:
    file.seek(0)
    magic = file.read(4)
    file.seek(0)
    return magic in (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def _reporting_damage(report: InputReport) -> Iterator[None]:
    """Turn the errors of ``zipfile`` and ``tarfile`` into one that names the input."""
    try:
        yield
    except (
        zipfile.BadZipFile,
        tarfile.TarError,
        NotImplementedError,
        UnicodeDecodeError,
        OSError,
    ) as error:
        raise report.error(
            f"the archive is cut short or damaged ({error}). Copy it again."
        ) from None
