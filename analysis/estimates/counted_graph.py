"""Read a source, count every node's triangles and calibrate them: all that ``count`` does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from analysis.estimates.calibration import Calibrated, calibrate
from analysis.store.summary import Totals
from analysis.store.tables import ROW_GROUP, column
from furl.budget import Plan, plan_for
from furl.counting import Counts, count_graph
from furl.runtime.safe_writing import scratch_folder
from furl.loading import Graph, load_graph
from furl.runtime.jit import Array
from furl.edges.names import name_buffers
from furl.runtime.progress import Progress
from furl.options import Settings


@dataclass(frozen=True)
class Census:
    """A graph and its counts. The graph's spools live in the folder it was read into."""

    graph: Graph
    settings: Settings
    plan: Plan
    counts: Counts
    calibrated: Calibrated

    @classmethod
    def of(cls, graph: Graph, settings: Settings, plan: Plan, progress: Progress) -> "Census":
        """Count a graph that has been read."""
        counts = count_graph(graph, settings, plan.buffer_size, progress)
        calibrated = calibrate(graph, counts, settings, plan.round_size, progress)
        return cls(graph, settings, plan, counts, calibrated)

    @property
    def totals(self) -> Totals:
        """The figures for the graph as a whole. The triangles come from the undecayed counts."""
        intake = self.graph.intake
        return Totals(
            nodes=len(self.graph.names),
            edges=self.graph.edges.rows,
            triangles=round(float(np.sum(self.counts.unbiased)) / 3),
            exact=self.counts.exact,
            method=self.settings.method,
            buffer=self.plan.buffer_size,
            records=intake.records,
            self_loops=intake.self_loops,
            repeats=intake.repeats,
            inputs=intake.inputs,
        )

    def tables(self, **further: Array) -> Iterator[pa.Table]:
        """The per-node table, a slice at a time, so that it is never copied whole."""
        counts = {
            "triangles": self.counts.triangles,
            "calibrated": self.calibrated.best,
            "low": self.calibrated.low,
            "high": self.calibrated.high,
            **further,
        }
        for start in range(0, len(self.graph.names), ROW_GROUP):
            rows = slice(start, start + ROW_GROUP)
            columns = {
                "node": self.graph.names[rows],
                "degree": column(self.graph.degree[rows], np.int64),
            }
            columns |= {name: column(values[rows], np.float64) for name, values in counts.items()}
            yield pa.Table.from_arrays(list(columns.values()), list(columns))


def census_of(source: Any, settings: Settings, progress: Progress) -> Census:
    """Count a source, with spools in the system's temporary folder that are gone afterwards."""
    with scratch_folder() as folder:
        graph = load_graph(source, settings, folder, progress)
        return Census.of(graph, settings, plan_graph(graph, settings), progress)


def plan_graph(graph: Graph, settings: Settings) -> Plan:
    """Size the buffer for a graph that has been read."""
    return plan_for(settings, len(graph.names), len(name_buffers(graph.names)[0]), graph.edges.rows)
