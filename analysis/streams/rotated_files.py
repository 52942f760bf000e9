"""Keep track of which of a log's rotated files have been read."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.streams import rotation
from analysis.streams.log_file import LogFile
from analysis.streams.rotation import Namesake, Opening

# The last files that were read are remembered, as their times alone may not show that they were.
_FINISHED_FILES_KEPT = 16


class RotatedFiles:
    """The files beside a log that it was rotated to.

    One that was last modified before ``read_until`` has been read, or predates the watch. A later
    one has been if it is open or ``finished``. ``unreachable`` tells of one that cannot be.

    A name such as ``x-2.log`` may be another log's. It is taken for a rotated file's only once text
    that was read from this log has turned up under a name of the same form.
    """

    def __init__(self, log: Path, open_files: list[LogFile], position: dict[str, Any]) -> None:
        self._log = log
        self._open_files = open_files
        self._forms = list(position.get("name_forms", ()))
        self.finished = deque(
            (Opening(*each) for each in position.get("finished", ())), _FINISHED_FILES_KEPT
        )
        rotated = (each for each in rotation.namesakes(log) if each.is_named_as_rotated(log))
        newest = max((each.modified + 1 for each in rotated), default=0)
        self.read_until: int = position.get("read_until", newest)
        self.newest_read = 0  # the time of the newest that ``unread`` last found to have been read
        self.unreachable = ""

    def position(self) -> dict[str, Any]:
        """Give what a restart needs, for JSON."""
        return {
            "finished": list(self.finished),
            "read_until": self.read_until,
            "name_forms": self._forms,
        }

    def unread(self, log_opening: bytes, header: str) -> list[Namesake]:
        """List those that have not been read, oldest first."""
        # The log still has a copy's lines until it is truncated, and every file has the header.
        nothing_new = log_opening, header.encode()
        return [self._unread(each, nothing_new) for each in rotation.listings(self._log)][-1]

    def longest_first(self) -> Iterator[Namesake]:
        """Yield every file that may have some of the log's text."""
        for listed in rotation.listings(self._log):
            yield from sorted(listed, key=lambda each: -each.size)

    def copies_of(self, file: LogFile) -> Iterator[Namesake]:
        """Yield the files that begin as one does, and have more than its header."""
        header = file.reader.header_text.encode()
        for each in self.longest_first():
            with suppress(OSError):
                if file.is_known_by(opening := each.opening()) and not header.startswith(opening):
                    yield each

    def _unread(self, listed: list[Namesake], nothing_new: tuple[bytes, ...]) -> list[Namesake]:
        unread: list[Namesake] = []
        for each in listed:
            if each.modified < self.read_until:
                continue
            is_ours = each.form in self._forms or each.is_named_as_rotated(self._log)
            try:
                opening = each.opening()
            except OSError as error:
                if is_ours and each.modified > self.read_until:
                    self.unreachable = (
                        f"{each.path.name} was rotated out before it was read, and cannot be"
                        f" opened ({error.strerror or error})."
                    )
                continue
            if any(text.startswith(opening) for text in nothing_new):
                continue
            if not self._is_read(each, opening):
                unread += [each] if is_ours else []
                continue
            self.newest_read = each.modified
            if not is_ours:  # any older files of this form predate the watch
                self._forms.append(each.form)
                self.read_until = [*unread, each][0].modified
        return unread

    def _is_read(self, namesake: Namesake, opening: bytes) -> bool:
        return any(finished.matches(opening) for finished in self.finished) or any(
            file.is_known_by(opening) or file.stat.st_ino == namesake.inode
            for file in self._open_files
        )
