"""The names of a run's files, and the one way to read them."""

import shlex
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from analysis.store.run_folder import SUMMARY, current_folder, settled_folder
from furl.errors import InputError

NODES = "nodes.parquet"
FLAGS = "flags.csv"
CASES = "cases.json"
CASE_MEMORY = "case-memory.json"  # in a run that has a previous one
NEWS = "news.json"  # likewise
FINDINGS = "findings.json"
IGNORE_LIST = "ignore-next.txt"  # written from the casebook
NEIGHBOURS = "neighbours.bin"
TIMELINE = "timeline.parquet"
RATINGS = "ratings.parquet"  # in a run with values
LABELS = "labels.parquet"
LENGTHS = "lengths.parquet"  # of the neighbour lists, in a run that lacks some edges
GATHERED = "gathered.parquet"  # the nodes that have a list, in a run from a cluster

# Tells one writing of a run from another: the identity and the time of its summary, if it has one.
Stamp = tuple[int, int] | None


def scatter_points_file(counts: str) -> str:
    """Name the file with the merged scatter points for one column of counts."""
    return f"cloud-{counts}.parquet"


class OutdatedError(InputError):
    """The run has other content than when it was opened, so nothing more of that can be read."""


def permission_denied(run: Path, name: str) -> InputError:
    """Make the error for a run's file that this user may not read."""
    return InputError(
        f"Cannot read {name} in the run {run.name}: permission denied. Its owner can share the run"
        f" with its group: chmod -R g+rX {shlex.quote(str(run))}"
    )


@dataclass(frozen=True)
class RunFiles:
    """A run's files as they were when it was opened. A watch's ``folder`` is its last snapshot."""

    run: Path
    folder: Path
    stamp: Stamp

    @classmethod
    def of(cls, run: Path) -> "RunFiles":
        """Find a run's present files."""
        folder = settled_folder(run)
        return cls(run, folder, _stamp(folder))

    @contextmanager
    def reading(self, name: str) -> Iterator[Path]:
        """Give a file's path, and turn any failure to read it into an error for the user.

        What was read counts only if the run has not been replaced meanwhile.
        """
        self._check_current()
        try:
            with self.parsing(name):
                yield self.folder / name
        finally:
            self._check_current()

    @contextmanager
    def parsing(self, name: str) -> Iterator[None]:
        """Give the same errors for a file's bytes, which were read while the run had it."""
        try:
            yield
        except InputError:
            raise
        except PermissionError:
            raise permission_denied(self.run, name) from None
        except (
            OSError,
            ValueError,
            LookupError,
            TypeError,
            struct.error,
            pa.ArrowException,
        ) as error:
            raise InputError(
                f"The run {self.run.name} is damaged: {name} cannot be read "
                f"({type(error).__name__}). Scan the source again."
            ) from None

    @property
    def are_current(self) -> bool:
        """Whether the run still has these files."""
        if self.stamp is None and self.folder != self.run:  # a snapshot may go as it is found
            return current_folder(self.run) == self.folder
        folder = current_folder(self.run) if self.folder == self.run else self.folder
        return _stamp(folder) == self.stamp

    def _check_current(self) -> None:
        if not self.are_current:
            change = "changed" if self.run.is_dir() else "been deleted or moved"
            advice = " Open it again." if self.run.is_dir() else ""
            raise OutdatedError(
                f"The run {self.run.name} has {change} since it was opened.{advice}"
            ) from None


def _stamp(folder: Path) -> Stamp:
    try:
        status = (folder / SUMMARY).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
