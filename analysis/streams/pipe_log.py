"""What a watch has read from its pipe since its last checkpoint, kept on disk for a restart."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

# What a pipe holds on Linux.
_READ_BYTES = 1 << 16
# The log is kept in files of about this size, so that its older part can be deleted.
_FILE_BYTES = 4 << 20


class Place(NamedTuple):
    """A byte's ``offset`` in the stream of one ``session``. Each start of a watch begins one."""

    session: int
    offset: int


class PipeLog:
    """The files ``pipe-SESSION_OFFSET.bin`` in a folder. Only their owner may read them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._can_splice = hasattr(os, "splice")

    def files(self) -> list[tuple[Place, Path]]:
        """List the files in order, each with the place of its first byte."""
        paths = self.folder.glob("pipe-*_*.bin")
        return sorted((Place(*map(int, path.stem[5:].split("_"))), path) for path in paths)

    def replay(self, since: Place) -> Iterator[tuple[int, bytes]]:
        """Yield what was logged from a place on, in pieces, each with its session."""
        for (session, offset), path in self.files():
            if session >= since.session:
                with path.open("rb") as file:
                    file.seek(max(since.offset - offset, 0) if session == since.session else 0)
                    while data := file.read(_READ_BYTES):
                        yield session, data

    def record(self, pipe: int, session: int) -> Iterator[bytes]:
        """Yield what a pipe gives until it ends, each piece once it is in the log."""
        offset = 0
        while True:
            path = self.folder / f"pipe-{session}_{offset}.bin"
            path.touch(0o600)
            with path.open("r+b", buffering=0) as file:
                while file.tell() < _FILE_BYTES:
                    if not (data := self._move(pipe, file)):
                        return
                    offset += len(data)
                    yield data

    def prune(self, until: Place) -> None:
        """Delete the files that have nothing from a place on. The newest may still grow."""
        files = self.files()
        ends = [start for start, _ in files[1:]] + [
            Place(start.session + 1, 0) for start, _ in files[-1:]
        ]
        for end, (_, path) in zip(ends, files, strict=True):
            if end <= until:
                with suppress(PermissionError):  # on Windows, while it is open
                    path.unlink()

    def _move(self, pipe: int, file: IO[bytes]) -> bytes:
        if self._can_splice:  # then no kill can come between the read and the write
            try:
                start = file.tell()
                return os.pread(file.fileno(), os.splice(pipe, file.fileno(), _READ_BYTES), start)
            except OSError:  # as for a terminal or a file. A real fault comes again below
                self._can_splice = False
        data = rest = os.read(pipe, _READ_BYTES)
        while rest:
            rest = rest[file.write(rest) :]
        return data
