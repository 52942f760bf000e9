"""The names of a run's files, and the one way to read them."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from furl.errors import InputError

NODES = "nodes.parquet"
FLAGS = "flags.csv"
CASES = "cases.json"
CASE_MEMORY = "case-memory.json"  # in a run that has a previous one
FINDINGS = "findings.json"
NEIGHBOURS = "neighbours.bin"
TIMELINE = "timeline.parquet"
LABELS = "labels.parquet"
LENGTHS = "lengths.parquet"  # of the neighbour lists, in a run that lacks some edges
GATHERED = "gathered.parquet"  # the nodes that have a list, in a run from a cluster


def scatter_points_file(counts: str) -> str:
    """Name the file with the merged scatter points for one column of counts."""
    return f"cloud-{counts}.parquet"


@dataclass(frozen=True)
class RunFiles:
    """A run's files. While it is being watched, their ``folder`` is its newest snapshot."""

    run: Path
    folder: Path

    @contextmanager
    def reading(self, name: str) -> Iterator[Path]:
        """Give a file's path, and turn any failure to read it into an error for the user."""
        try:
            yield self.folder / name
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, struct.error, pa.ArrowException) as error:
            if self.folder != self.run and not self.folder.exists():
                raise InputError(
                    f"The watch of {self.run.name} has moved on since the run was opened. Open it"
                    " again."
                ) from None
            raise InputError(
                f"The run {self.run.name} is damaged: {name} cannot be read "
                f"({type(error).__name__}). Scan the source again."
            ) from None
