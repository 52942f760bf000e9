"""A run's totals and settings: ``summary.json``, and the sentences made from it."""

import json
from dataclasses import asdict, dataclass, field, fields
from types import SimpleNamespace
from typing import Any, Literal

from analysis.estimates.counted_graph import CountedGraph
from analysis.estimates.law import PowerLaw
from analysis.estimates.norm import Norm
from analysis.findings.options import WINDOW_IF_TIMED
from analysis.reading.loading import ReadSummary
from analysis.reading.report import FilterCount, InputReport
from furl.wording import and_more, counted, in_series, listed, quoted

FORMAT_VERSION = 4
# An ignore list may have thousands of names, and the settings are shown in one paragraph.
_MAX_IGNORED_NAMES_SHOWN = 5

Evidence = Literal["all", "sample", "gathered"]
"""The edges that are saved with a run.

They are all of them; only a stream's sample, in which case degrees and flags are estimates too; or
those around the findings, gathered from a cluster.
"""


@dataclass(frozen=True)
class Totals:
    """The graph as a whole. ``buffer`` is how many of its distinct ``edges`` were held at once."""

    nodes: int
    edges: int
    triangles: int
    exact: bool
    method: str
    buffer: int
    records: int
    self_loops: int
    repeats: int
    inputs: tuple[InputReport, ...]
    naming: tuple[str, ...] = field(default=(), kw_only=True)  # notes on spellings and blanks
    has_fractions: bool = field(default=False, kw_only=True)  # as in ``NameRules``
    forgotten: int = field(default=0, kw_only=True)  # nodes that a watch no longer has
    weighted_triangles: int | None = field(default=None, kw_only=True)  # by a weighted method
    left_out: tuple[FilterCount, ...] = field(default=(), kw_only=True)  # by --where and --ignore
    out_of_range: int | None = field(default=None, kw_only=True)  # by --since and --until
    # A watch's count of its source's records: "used", and each reason for which some were not.
    account: dict[str, int] | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, counted: CountedGraph, read_summary: ReadSummary, method: str) -> "Totals":
        """Sum up a counted graph."""
        return cls(
            nodes=len(counted.graph.names),
            edges=counted.graph.edges.rows,
            triangles=counted.total_triangles,
            exact=counted.counts.exact,
            method=method,
            buffer=counted.plan.buffer_size,
            left_out=read_summary.inputs[-1].left_out,
            out_of_range=sum(report.out_of_range for report in read_summary.inputs),
            **vars(read_summary),
        )

    @property
    def precision(self) -> str:
        """How far the counts can be trusted: "exact", or "estimated from 10% of the edges"."""
        if self.exact:
            return "exact"
        share = min(100 * self.buffer / self.edges, 99.9)
        return f"estimated from {float(f'{share:.3g}'):g}% of the edges"

    @property
    def title(self) -> str:
        """The input's name."""
        return and_more(self.inputs[0].name, len(self.inputs))

    @property
    def skipped_rows(self) -> int:
        """Bad rows left out on request."""
        return sum(report.skipped_rows for report in self.inputs)

    def reading_notes(self) -> list[str]:
        """Describe what was read and what was dropped."""
        notes = [
            note
            for report in self.inputs
            for note in (report.describe(), report.understood, *report.notes)
            if note
        ]
        notes += filter(None, dict.fromkeys(report.describe_layout() for report in self.inputs))
        skipped = f" Skipped {counted(self.skipped_rows, 'bad row')}." if self.skipped_rows else ""
        left_out = "".join(f" {count.describe()}" for count in self.left_out)
        return [
            *notes,
            *self.naming,
            *(note.text for count in self.left_out for note in count.warnings()),
            (
                f"Read {counted(self.records, 'record')}: {counted(self.edges, 'distinct edge')}, "
                f"{counted(self.repeats, 'repeat')} in either direction and "
                f"{counted(self.self_loops, 'self-loop')}.{skipped}{left_out}"
            ),
        ]

    def headline(self, kind: str = "triangle") -> str:
        """Give the totals in one line. ``kind`` is the noun for what was counted."""
        return (
            f"{counted(self.nodes, 'node')}, {counted(self.edges, 'edge')}, "
            f"{counted(self.triangles, kind)} ({self.precision})."
        )


@dataclass(frozen=True)
class Summary(Totals):
    """A whole run. Findings are confirmed for any sensitivity up to ``max_sensitivity``."""

    created: str
    settings: SimpleNamespace  # under the names of ``analysis.scan``'s arguments
    sensitivity: float
    max_sensitivity: float
    fit: PowerLaw | None
    norm: Norm | None
    evidence: Evidence
    labelled: str  # what was made of the node table, or nothing
    notes: tuple[str, ...]
    not_run: dict[str, str] = field(default_factory=dict)  # why, by the detector's name
    last_time: int | None = None  # of any record, in a scan with times

    @property
    def zone(self) -> str:
        """The zone in which the run's times are shown, or "" for UTC."""
        return getattr(self.settings, "timezone", None) or ""

    @property
    def time_range(self) -> str:
        """The times that were kept, as in "times before 2024-04-01"; or nothing, if all were."""
        given = vars(self.settings)
        ends = {"from": given.get("since"), "before": given.get("until")}
        bounds = [f"{word} {time}" for word, time in ends.items() if time is not None]
        return f"times {' and '.join(bounds)}" if bounds else ""

    @property
    def filtered(self) -> str:
        """What the conditions, the range of time and the ignore list left out; or nothing."""
        kept = [count.condition or "the nodes not ignored" for count in self.left_out]
        if self.time_range:
            kept.insert(0, self.time_range)
        if not kept:
            return ""
        things = " and ".join(kept) if len(kept) == 2 else listed(kept, 3)
        if self.time_range and self.out_of_range is None:  # an earlier release did not store it
            return f"Kept only {things}"
        return f"Kept only {things}, which left out {counted(self.records_left_out, 'record')}"

    @property
    def records_left_out(self) -> int:
        """How many records those left out."""
        return sum(count.records for count in self.left_out) + (self.out_of_range or 0)

    def to_json(self) -> str:
        """Write the content of ``summary.json``."""
        values = asdict(self) | {"settings": vars(self.settings)}
        dropped = {name: values.pop(name) for name in ("self_loops", "repeats")}
        values["dropped"] = dropped | {"bad_rows": self.skipped_rows}
        return json.dumps(
            {"format_version": FORMAT_VERSION, **values}, indent=2, ensure_ascii=False
        )

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Summary":
        """Build a summary from the parsed ``summary.json`` of any version.

        A field that came later has a default.
        """
        values = values | values["dropped"]
        values |= {
            "inputs": tuple(InputReport(**report) for report in values["inputs"]),
            "settings": SimpleNamespace(**values["settings"]),
            "fit": values["fit"] and PowerLaw(**values["fit"]),
            "norm": values["norm"] and Norm(**values["norm"]),
            "notes": tuple(values["notes"]),
            "naming": tuple(values.get("naming", ())),
            "left_out": tuple(map(FilterCount.from_json, values.get("left_out", ()))),
        }
        return cls(
            **{field.name: values[field.name] for field in fields(cls) if field.name in values}
        )

    def reading_notes(self) -> list[str]:
        return [*super().reading_notes(), *filter(None, [self.labelled])]

    def effective_settings(self) -> dict[str, object]:
        """List the settings that were given or have a default, and the buffer size chosen."""
        given = {name: value for name, value in vars(self.settings).items() if value is not None}
        if given.get("window") == WINDOW_IF_TIMED:
            given["window"] = "auto, if there are times"
        if conditions := given.pop("where", None):
            given["where"] = " and ".join(map(quoted, conditions))
        if names := given.pop("ignore", None):
            examples = listed([quoted(name) for name in names], most=_MAX_IGNORED_NAMES_SHOWN)
            given["ignore"] = f"{counted(len(names), 'name')} ({examples})"
        return given | {"buffer": self.buffer}

    @property
    def limits(self) -> list[str]:
        """The notes, and what was not sought."""
        return [*self.notes, *self.not_sought]

    @property
    def not_sought(self) -> list[str]:
        """A sentence on the detectors that could not run and why, if there are any."""
        names_by_cause: dict[str, list[str]] = {}
        for name, cause in self.not_run.items():
            names_by_cause.setdefault(cause, []).append(name)
        parts = [f"{in_series(names)}, as {cause}" for cause, names in names_by_cause.items()]
        return [f"Not sought: {'; '.join(parts)}."] if parts else []

    def why_nothing_detectable(self) -> str:
        """Explain why no anomaly could be detected in this graph; or give "" if one could."""
        if not self.triangles:
            cause = "This graph has no triangles" if self.exact else "No triangles were found"
        elif self.norm is None:
            cause = "This graph has too few nodes to tell what is usual"
        else:
            return ""
        blind = "so no red node, green node or group can be seen here"
        return f"{cause}, {blind}. That is no sign that all is well."

    def describe_power_law(self) -> str:
        """Describe the fitted power law, or say why there is none."""
        if self.fit:
            return (
                f"Power law: triangles ≈ {self.fit.coefficient:.3g} ×"
                f" degree^{self.fit.exponent:.2f} (R² {self.fit.r_squared:.2f} over {self.fit.bins}"
                " degree bins)."
            )
        if self.triangles:
            return "There is no law to fit: too few nodes of different degrees have triangles."
        cause = "the graph has no triangles" if self.exact else "no triangles were found"
        return f"There is no law to fit: {cause}."
