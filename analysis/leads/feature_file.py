"""Keep a run's features on disk, so that only the first call for leads works them out.

The file is a cache. One that is damaged, of another version or of another run is made again. It has
what ``write_features`` wrote, then a description in JSON, and last the length of that in 8 bytes.
"""

import json
import os
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from analysis.leads.features import FIGURE, HOPS, LEVEL, TOP_LEVEL, Description, write_features
from analysis.leads.graph import LeadGraph
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.runtime.progress import Progress
from furl.runtime.safe_writing import atomic_write
from furl.runtime.scratch import scratch_folder

FORMAT_VERSION = 2
_FILE = "features.bin"
_LENGTH_BYTES = 8
_MAX_JSON_BYTES = 1 << 16
# So many nodes' features take 3 MB as floats, and stay in the processor's cache for all the trees.
_CHUNK_NODES = 1 << 13


class Features:
    """Reads nodes' features as percentiles from 0 to 1: their own figures', and then each hop's."""

    def __init__(self, file: IO[bytes], node_count: int, description: Description) -> None:
        self.description = description
        self._file = file
        self._lock = threading.Lock()  # for the file's position
        weakref.finalize(self, file.close)
        file.seek(0)
        self.sides = np.frombuffer(file.read(node_count), np.uint8)

    @classmethod
    def of(
        cls, graph: Callable[[], LeadGraph], folder: Path, made_from: list[Any], progress: Progress
    ) -> "Features":
        """Open the features in a folder, if they were ``made_from`` the same run; or make them.

        Where the folder cannot be written to, they last only as long as the returned object.
        """
        path = folder / _FILE
        identity = [FORMAT_VERSION, sys.byteorder, *made_from]
        with suppress(OSError, ValueError, KeyError, TypeError):
            return cls._read_from(path.open("rb"), identity)
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
        if folder.is_dir() and os.access(folder, os.W_OK):
            with atomic_write(path) as file:
                _write(graph(), file, identity, progress)
            with suppress(OSError, ValueError):  # a watch's later snapshot may have replaced it
                return cls._read_from(path.open("rb"), identity)
        unnamed = tempfile.TemporaryFile()  # noqa: SIM115
        _write(graph(), unnamed, identity, progress)
        return cls._read_from(unnamed, identity)

    @classmethod
    def _read_from(cls, file: IO[bytes], identity: list[Any]) -> "Features":
        """Take a file over, or close it and raise an error if it is not the right one, whole."""
        with ExitStack() as closing:
            closing.callback(file.close)
            end = file.seek(-_LENGTH_BYTES, os.SEEK_END)
            size = file.seek(end - min(int.from_bytes(file.read(), "little"), _MAX_JSON_BYTES))
            stored = json.loads(file.read(end - size))
            description = Description(**stored["description"])
            figure_bytes = FIGURE.itemsize + (1 + HOPS) * LEVEL.itemsize
            node_bytes = 1 + len(description.figures) * figure_bytes
            if stored["identity"] != identity or size != stored["nodes"] * node_bytes:
                raise ValueError("These are not the run's features.")
            closing.pop_all()
        return cls(file, stored["nodes"], description)

    def figure(self, name: str, nodes: Array) -> Array:
        """Read one figure of some nodes, as it is and not as a percentile."""
        start = len(self.sides) * (1 + self.description.figures.index(name) * FIGURE.itemsize)
        places = ((start + node * FIGURE.itemsize, FIGURE.itemsize) for node in nodes.tolist())
        return np.frombuffer(self._bytes_at(places), FIGURE)

    def rows(self, nodes: Array) -> Array:
        """Read the features of some nodes, in the order given."""
        return self._read([(node, 1) for node in nodes.tolist()])

    def ranges(self) -> Iterator[slice]:
        """Cut all the ids into ranges that are worth reading at once."""
        count = len(self.sides)
        return (slice(at, min(at + _CHUNK_NODES, count)) for at in range(0, count, _CHUNK_NODES))

    def in_range(self, nodes: slice) -> Array:
        """Read the features of a range of ids."""
        return self._read([(nodes.start, nodes.stop - nodes.start)])

    def _read(self, stretches: list[tuple[int, int]]) -> Array:
        """Read stretches of rows, each given by its first id and its length."""
        node_count, width = len(self.sides), len(self.description.figures)
        start, row_bytes = node_count * (1 + width * FIGURE.itemsize), width * LEVEL.itemsize
        data = self._bytes_at(
            (start + (hop * node_count + first) * row_bytes, length * row_bytes)
            for hop in range(1 + HOPS)
            for first, length in stretches
        )
        by_hop = np.frombuffer(data, LEVEL).reshape(1 + HOPS, -1, width)
        return np.hstack(list(by_hop)) * np.float32(1 / TOP_LEVEL)

    def _bytes_at(self, places: Iterable[tuple[int, int]]) -> bytes:
        """Join parts of the file, each given by its position and its size."""
        parts = []
        with self._lock:
            for position, size in places:
                self._file.seek(position)
                parts.append(self._file.read(size))
        return b"".join(parts)


def _write(graph: LeadGraph, file: IO[bytes], identity: list[Any], progress: Progress) -> None:
    release_memory()
    with scratch_folder() as work:
        description = write_features(graph, file, work, progress)
    stored = {"identity": identity, "nodes": graph.node_count, "description": vars(description)}
    text = json.dumps(stored).encode()
    file.write(text + len(text).to_bytes(_LENGTH_BYTES, "little"))
    release_memory()
