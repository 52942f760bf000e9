"""What the two reports share: their templates, and a case's pictures and records."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from analysis.cases.case import ROLE_LABELS, Case
from analysis.store.records import Records
from analysis.store.run import Run
from furl.graph.rows import NO_TIME, Rows
from furl.runtime.jit import Array
from furl.wording import counted, format_time
from furlscope.earlier_columns import own_headings
from furlscope.figures.activity import time_histogram
from furlscope.figures.spyplot import finding_spyplot, spyplot_image
from furlscope.figures.style import name_with_label


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def rendered(template: str, run: Run, names: Iterable[str], **values: Any) -> bytes:
    """Fill a template. ``names`` are those of the nodes that it may mention."""
    labels = run.labels(names)
    shared = {
        "summary": run.summary,
        "verdicts": run.casebook.verdicts(),
        "titled": lambda name: name_with_label(name, labels[name]),
        "called": lambda name: labels[name].text or name,
        "counted": counted,
        "by_role": _names_by_role,
        "caveat": run.kept_records.contents.caveat if run.kept_records else run.why_no_records,
    }
    return _environment().get_template(template).render(shared | values).encode(errors="replace")


def is_report(path: Path) -> bool:
    """Tell whether a file is one of our reports, which can be made again from its run."""
    with path.open("rb") as file:
        return b'content="furlscope report"' in file.read(500)


def _names_by_role(case: Case) -> dict[str, list[str]]:
    by_role: dict[str, list[str]] = {}
    for name, role in case.roles.items():
        by_role.setdefault(ROLE_LABELS.get(role, role.capitalize()), []).append(name)
    return by_role


def spyplot_of(run: Run, case: Case) -> tuple[str, str] | None:
    """Give a case's spyplot as a ``data:`` URL, and how it is binned; or None, if it has none."""
    lead = case.as_drawn(case.lead)
    if not lead.nodes or (lead.kind.is_flag and not run.graph.has_egonet(lead.ids[0])):
        return None
    matrix = finding_spyplot(run, lead)
    return spyplot_image(matrix), matrix.binning


@dataclass(frozen=True)
class Timeline:
    """Records over time. ``bars`` are shares of the tallest, which has ``most``."""

    bars: list[float]
    most: int
    width: int  # of a bar, in microseconds
    first: str
    last: str

    @classmethod
    def of(cls, times: Array, records: Records) -> "Timeline | None":
        """Count some times, if there are any."""
        if not len(times := times[times != NO_TIME]):
            return None
        _, width, (counts,) = time_histogram([times], records.unit, records.zone)
        first, last = (
            format_time(int(at), records.unit, records.zone) for at in (times.min(), times.max())
        )
        return cls(
            np.round(counts / counts.max(), 3).tolist(), int(counts.max()), width, first, last
        )


def record_table(run: Run, rows: Rows) -> list[list[str]]:
    """Write some records, which are in order, as a row of headings and rows of cells."""
    assert run.kept_records is not None
    frame = run.kept_records.frame_to_show(rows, own_headings(run.summary))
    if rows.value is not None:  # with every digit, as they are evidence
        value = frame.columns[2 + (rows.time is not None)]
        frame[value] = frame[value].map(lambda cell: f"{cell:,.15g}", na_action="ignore")
    cells = frame.astype(str).fillna("").to_numpy().tolist()
    labels = run.labels(name for row in cells for name in row[:2])
    titled = ([name_with_label(name, labels[name]) for name in row[:2]] + row[2:] for row in cells)
    return [list(frame), *titled]
