"""Open the parts of a zip or tar archive."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from furl.reading.account import Reading
from furl.reading.bytes.parts import chosen_parts
from furl.reading.bytes.streams import ByteStream


def is_workbook(file: IO[bytes], reading: Reading) -> bool:
    """Whether an archive is an xlsx file."""
    if not _is_zip(file):
        return False
    with _explained(reading), zipfile.ZipFile(file) as archive:
        names = set(archive.namelist())
    if names & {"xl/workbook.bin", "content.xml", "word/document.xml"}:
        raise reading.error("this is an office document other than xlsx. Save it as xlsx or CSV.")
    return "xl/workbook.xml" in names


def members(file: IO[bytes], reading: Reading) -> Iterator[tuple[str, ByteStream]]:
    """The files that hold the edges. Nothing is unpacked to disk."""
    with _explained(reading):
        if _is_zip(file):
            with zipfile.ZipFile(file) as zipped:
                for name in chosen_parts(
                    [i.filename for i in zipped.infolist() if not i.is_dir()], "archive", reading
                ):
                    if zipped.getinfo(name).flag_bits & 1:
                        raise reading.error("the archive needs a password. Unpack it first.")
                    with zipped.open(name) as member:
                        yield name, ByteStream(member, reading)
        else:
            with tarfile.open(fileobj=file, mode="r:") as tarred:
                for name in chosen_parts(
                    [i.name for i in tarred if i.isfile()], "archive", reading
                ):
                    yield name, ByteStream(tarred.extractfile(name), reading)


def _is_zip(file: IO[bytes]) -> bool:
    file.seek(0)
    magic = file.read(4)
    file.seek(0)
    return magic in (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def _explained(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        tarfile.TarError,
        NotImplementedError,
        UnicodeDecodeError,
        OSError,
    ) as error:
        raise reading.error(
            f"the archive is cut short or damaged ({error}). Copy it again."
        ) from None
