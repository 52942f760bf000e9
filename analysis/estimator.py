"""The streaming estimators as a library: edges in, per-node triangle counts out at any time."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analysis.reading.objects import read_object
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.reading.steps import ReadingSteps
from furl.counting import Counts
from furl.errors import InputError
from furl.graph.names import NameTable
from furl.methods import DEFAULT_DECAY
from furl.options.counting import CountOptions
from furl.sampling import checkpoint
from furl.sampling.counter import StreamCounter


@dataclass(frozen=True)
class Estimates:
    """Each node's triangles, in the order of ``nodes``.

    ``triangles`` is the method's own estimate. ``unbiased`` is the count before decay, the one to
    sum or average.
    """

    nodes: list[str]
    triangles: NDArray[np.float64]
    unbiased: NDArray[np.float64]
    exact: bool
    edges_seen: int


class Estimator:
    """Counts each node's triangles in a stream, holding at most ``buffer_size`` edges (M).

    Memory is O(M + n): the edges held, and a name and five numbers a node. Counts are exact until
    the buffer overflows. After that a triangle closed at time T has variance about (T/M)² - 1.

    ``furl-s`` (which is TRIEST), ``furl-sx``, ``mascot`` and ``auto`` take simple streams: it is
    the caller's job to remove repeats, in either direction, or they overcount. ``furl-mb`` and
    ``furl-mxb`` count a repeated edge once; ``furl-mw`` and ``furl-mxw`` multiply the repeats.
    ``decay`` is δ and ``bucket_size`` J, by default M. ``mascot`` takes ``probability`` in place of
    a buffer, and its memory grows with the stream.

    >>> estimator = Estimator("furl-mw", buffer_size=100)
    >>> estimator.update([("a", "b")] * 3 + [("b", "c")] * 2 + [("c", "a")])
    >>> estimates = estimator.query()
    >>> estimates.nodes, estimates.triangles.tolist(), estimates.exact
    (['a', 'b', 'c'], [6.0, 6.0, 6.0], True)
    """

    def __init__(
        self,
        method: str = "furl-sx",
        *,
        buffer_size: int | None = None,
        probability: float | None = None,
        decay: float = DEFAULT_DECAY,
        bucket_size: int | None = None,
        waiting_room: float | None = None,
        seed: int = 0,
    ) -> None:
        options = CountOptions(
            method=method,
            buffer=buffer_size,
            fraction=probability,
            decay=decay,
            bucket=bucket_size,
            waiting_room=waiting_room,
            seed=seed,
        )
        if method == "mascot" and probability is None:
            raise InputError(f"{method} needs a probability.")
        if method != "mascot" and buffer_size is None:
            raise InputError(f"{method} needs a buffer_size.")
        self._counter = StreamCounter.create(
            options, buffer_size=options.buffer or 1, share=options.fraction or 1.0
        )
        self._names = NameTable()
        self._report = InputReport("The batch")

    def update(self, batch: Any, weight: int | str | None = None) -> None:
        """Take the next edges: pairs, a two-column array or a DataFrame. Self-loops are dropped.

        Names are kept as text, and exactly as they are. For a weighted method, ``weight`` is the
        column (its name, or 3) that says how often each edge repeats. A batch with a bad row is
        refused whole.
        """
        if weight is not None and not self._counter.weighted:
            raise InputError("Only furl-mw and furl-mxw take a weight.")
        options = ReadOptions(weight_column=weight, split="none")
        # All of it is read before any is counted, so that a bad row changes nothing.
        steps = ReadingSteps(options)
        blocks = read_object(batch, options, self._report)
        for records in [each for block in blocks for each in steps.push(block)]:
            edges, _ = self._names.edges(records.without_zero_repeats())
            self._counter.update(edges)

    def query(self) -> Estimates:
        """Return the counts so far. Asking never changes later ones."""
        counter = self._counter.copy()
        counter.flush()
        counts = Counts.of(counter)
        nodes = len(self._names)
        return Estimates(
            nodes=self._names.names().to_pylist(),
            triangles=counts.triangles[:nodes].copy(),
            unbiased=counts.unbiased[:nodes].copy(),
            exact=counts.exact,
            edges_seen=counter.sampler.time,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to one file, atomically."""
        checkpoint.save(Path(path), self._counter, self._names, extra={})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a saved estimator, which goes on exactly as it would have."""
        estimator = cls.__new__(cls)
        estimator._counter, estimator._names, _ = checkpoint.load(Path(path))
        estimator._report = InputReport("The batch")
        return estimator
