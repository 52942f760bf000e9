"""A run's traces and routes: from what a user gives to records, and from those to frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from analysis.reading.measures.times import TimeParser
from analysis.store.record_texts import unique_headings
from analysis.store.records import Records
from analysis.store.stored_run import StoredRun
from analysis.tracing.trace import Trace, trace
from analysis.tracing.walk import Scope, route
from furl.errors import InputError
from furl.graph.rows import Rows
from furl.runtime.jit import Array
from furl.runtime.progress import Progress, silent

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Tracer:
    """Follows one run's records. ``progress`` hears of the making of their index."""

    run: StoredRun
    progress: Progress = silent

    @property
    def records(self) -> Records:
        """The run's records. A run that has none is refused."""
        if self.run.kept_records is None:
            raise InputError(self.run.why_no_records)
        return self.run.kept_records

    def ids(self, texts: Sequence[str]) -> Array:
        """Look some names up. Refuses one that is no node."""
        return np.array([node.id for node in self.run.names.nodes(texts)], np.int64)

    def scope(self, since: object = None, until: object = None, min_value: object = None) -> Scope:
        """Check a period and a least amount, which are given as for a scan."""
        records, scope = self.records, Scope()
        if (since, until) != (None, None) and not records.has_times:
            raise InputError("These records have no times, so they cannot be narrowed to a period.")
        parser = TimeParser("steps" if records.unit else "", timezone=records.zone)

        def bound(flag: str, time: object) -> int:
            return parser.bound(flag, time.isoformat() if isinstance(time, date) else str(time))

        if since is not None:
            scope = replace(scope, since=bound("--since", since))
        if until is not None:
            scope = replace(scope, until=bound("--until", until))
        if scope.since >= scope.until:
            raise InputError(f"--since {since} is not before --until {until}.")
        if min_value is None:
            return scope
        if not isinstance(min_value, Real) or math.isnan(min_value):
            raise InputError(f"The least amount must be a number, not {min_value!r:.40}.")
        if not records.has_values:
            raise InputError("These records have no amounts, so there can be no least amount.")
        return replace(scope, min_value=float(min_value))

    def trace(
        self,
        names: Sequence[str],
        scope: Scope,
        *,
        backward: bool = False,
        hops: int | None = None,
        stop_at: Sequence[int] | Array = (),
        hub_degree: int | None = None,
    ) -> Trace:
        """Do what ``Run.trace`` says. It also stops at nodes of ``hub_degree`` or more."""
        if not names:
            raise InputError("A trace needs a node to start from.")
        if hops is not None and (not isinstance(hops, Integral) or hops is True or hops < 1):
            raise InputError(f"--hops must be a whole number of 1 or more, not {hops!r:.40}.")

        def is_stop(nodes: Array) -> Array:
            is_listed = np.isin(nodes, stop_at)
            if hub_degree is None:
                return is_listed
            offsets = self.run.graph.adjacency.offsets
            degrees = offsets.take(nodes + 1, mode="clip") - offsets.take(nodes, mode="clip")
            return is_listed | (degrees >= hub_degree)

        starts, index = self.ids(names), self.run.record_index(self.progress)
        found = trace(index, starts, scope, backward=backward, hops=hops, is_stop=is_stop)
        return replace(found, limits=[*found.limits, *self.caveats])

    def route(self, source: str, target: str, scope: Scope, any_order: bool = False) -> Rows:
        """Do what ``Run.route`` says."""
        first, last = self.ids([source, target]).tolist()
        return route(self.run.record_index(self.progress), first, last, scope, any_order)

    @property
    def caveats(self) -> list[str]:
        """What to say if the run kept only some of its records."""
        return list(filter(None, [self.records.contents.caveat]))

    def frame(self, rows: Rows, headings: dict[str, str] | None = None) -> "pd.DataFrame":
        """Make the frame of ``Run.records`` for records in any order."""
        order = np.argsort(rows.number)
        frame = self.records.frame(rows.take(order), headings)
        return frame.take(np.argsort(order)).reset_index(drop=True)

    def trace_frame(self, found: Trace, headings: dict[str, str] | None = None) -> "pd.DataFrame":
        """Add a trace's two columns. One of the source's with such a heading gets an underscore."""
        frame = self.frame(found.rows, headings)
        frame.columns = unique_headings(frame.columns, ["hop", "traced"])
        return frame.assign(hop=found.hop, traced=found.traced)
