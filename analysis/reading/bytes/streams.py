"""Files, stdin and open binary files as streams of bytes, decompressed if they need it."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from analysis.reading.bytes.joined_streams import MultiStreamReader
from analysis.reading.report import InputReport
from furl.runtime.progress import Progress
from furl.runtime.scratch import scratch_folder

File = str | os.PathLike[str] | IO[bytes]

# Text is parsed in blocks of this size, which fit a core's own cache.
CHUNK_BYTES = 1 << 19
# Allows for a file that was compressed twice by mistake, but stops one that unpacks to itself.
_MAX_COMPRESSION_LAYERS = 3
# The disk that the copy of one stream may take, since a small file can unpack to any size.
_MAX_COPY_BYTES = 4 << 30
# The magic bytes of gzip, bzip2, xz and Zstandard, and how to open each.
_CODECS: list[tuple[bytes, Callable[[Any], Any]]] = [
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", partial(MultiStreamReader, bz2.BZ2Decompressor)),
    (rb"\xfd7zXZ\x00", partial(MultiStreamReader, lzma.LZMADecompressor)),
    (
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        partial(pa.CompressedInputStream, compression="zstd"),
    ),
]


class ByteStream(io.RawIOBase):
    """A readable stream that can be peeked into, and whose failures name the file.

    ``raw_file`` is the file underneath, if it holds just these bytes and can be read at random.
    """

    def __init__(self, file: Any, report: InputReport, raw_file: IO[bytes] | None = None) -> None:
        self._file = file
        self._report = report
        self._peeked = b""
        self._raw_file = raw_file

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        """Return the next ``size`` bytes, or all that are left, without consuming them."""
        while len(self._peeked) < size:
            more = self._fetch(size - len(self._peeked))
            if not more:
                break
            self._peeked += more
        return self._peeked[:size]

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(self.chunks())
        data = self.peek(size)
        self._peeked = self._peeked[size:]
        return data

    def chunks(self) -> Iterator[bytes]:
        """Yield the rest of the stream, ``CHUNK_BYTES`` at a time."""
        return iter(lambda: self.read(CHUNK_BYTES), b"")

    @contextmanager
    def as_file(self) -> Iterator[IO[bytes]]:
        """Open the whole stream for seeking: the file itself if it can, or else a copy on disk."""
        if self._raw_file:
            self._raw_file.seek(0)
            yield self._raw_file
            return
        with scratch_folder() as folder, (folder / "unpacked").open("w+b") as copy:
            limit = min(_MAX_COPY_BYTES, shutil.disk_usage(folder).free // 2)
            for chunk in self.chunks():
                if copy.tell() + len(chunk) > limit:
                    raise self._report.error(
                        f"it must be unpacked to disk, and takes more than {limit >> 20:,} MiB. The"
                        f" limit is {_MAX_COPY_BYTES >> 30} GiB, or half of the temporary folder's"
                        " free space. Unpack or save it first, and name that file."
                    )
                copy.write(chunk)
            copy.seek(0)
            yield copy

    def _fetch(self, size: int) -> bytes:
        try:
            data = self._file.read(size)
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            # Arrow's zstd errors are all plain OSErrors, which differ only in their text.
            if "too much memory for decoding" in str(error):
                raise self._report.error(
                    "it was compressed with zstd --long, whose window is too large to read here."
                    " Unpack it with zstd -d --long=31, or pipe that in."
                ) from None
            truncated = isinstance(error, EOFError) or "Truncated" in str(error)
            cause = "compressed data is cut short" if truncated else f"file is damaged ({error})"
            raise self._report.error(f"the {cause}. Download or copy the file again.") from None
        if not isinstance(data, bytes):
            raise self._report.error("the file is open as text. Open it with mode 'rb'.")
        return data


class _ProgressReader:
    """Reports how much of a file has been read, before any decompression, and may hash it."""

    def __init__(self, file: IO[bytes], progress: Progress, hashed: bool) -> None:
        self._hash = hashlib.sha256() if hashed else None
        self._file = file
        self._progress = progress
        self._bytes_read = 0
        self._size = None
        if file.seekable():
            self._start = file.tell()
            self._size = file.seek(0, os.SEEK_END) - self._start
            file.seek(self._start)

    def read(self, size: int) -> bytes:
        data = self._file.read(size)
        self._bytes_read += len(data)
        self._progress("Reading", self._bytes_read, self._size)
        if self._hash and isinstance(data, bytes):
            self._hash.update(data)
        return data

    def sha256(self) -> str:
        """Hash the rest too, which a format that is read at random has passed by."""
        assert self._hash is not None
        if self._size is not None:
            self._file.seek(self._start + self._bytes_read)
        while (self._size is None or self._bytes_read < self._size) and self.read(CHUNK_BYTES):
            pass
        return self._hash.hexdigest()


def display_name(file: File) -> str:
    """Name an input for messages and saved runs, never by its whole path."""
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", "input")
    name = "standard input" if name == "-" else Path(str(name)).name or str(name)
    return name.encode(errors="replace").decode()


@contextmanager
def open_stream(
    file: File, report: InputReport, progress: Progress, hashed_as: str = ""
) -> Iterator[ByteStream]:
    """Open an input; compression is recognised by content.

    Given a name that it is ``hashed_as``, the report gets the SHA-256 of the bytes as they came.
    """
    with ExitStack() as stack:
        if file == "-":
            file = sys.stdin.buffer
        elif isinstance(file, str | os.PathLike):
            file = stack.enter_context(_open_path(Path(file)))
        seekable = file if file.seekable() and file.tell() == 0 else None
        reader = _ProgressReader(file, progress, bool(hashed_as))
        yield decompressed(ByteStream(reader, report, seekable), report)
        if hashed_as:
            report.sha256[hashed_as] = reader.sha256()


def is_binary_format(head: bytes) -> bool:
    """Tell from its first bytes whether a file is compressed, a zip, or Parquet."""
    magics = (rb"PK\x03\x04|PAR1\x15", *(magic for magic, _ in _CODECS))
    return any(re.match(magic, head, re.DOTALL) for magic in magics)


def decompressed(stream: ByteStream, report: InputReport) -> ByteStream:
    """Take off any layers of gzip, bzip2, xz and Zstandard."""
    for _ in range(_MAX_COMPRESSION_LAYERS + 1):
        head = stream.peek(10)
        opener = next(
            (opener for magic, opener in _CODECS if re.match(magic, head, re.DOTALL)), None
        )
        if opener is None:
            return stream
        stream = ByteStream(opener(stream), report)
    raise report.error(
        f"it is compressed more than {_MAX_COMPRESSION_LAYERS} times over. Unpack it first."
    )


def _open_path(path: Path) -> IO[bytes]:
    report = InputReport(str(path))
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise report.error("there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise report.error("this is a folder. Name the edge files in it.") from None
    except OSError as error:
        raise report.error(f"the file cannot be opened ({error.strerror}).") from None
