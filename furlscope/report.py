"""A run as one HTML file that needs no network."""

from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import numpy as np

from analysis.cases.case import ROLE_LABELS, Case
from analysis.cases.headlines import whose_records
from analysis.cases.queue import cases_in_words, in_queue_order
from analysis.cases.verdicts import NodeVerdict, Verdicts
from analysis.findings.finding import Finding
from analysis.store.run import Run
from furl.graph.rows import NO_TIME, Rows, is_first_of_row
from furl.runtime.jit import Array
from furl.wording import format_time
from furlscope.earlier_columns import own_headings
from furlscope.figures.activity import time_histogram
from furlscope.figures.scatter import finding_points, scatter_figure
from furlscope.figures.spyplot import finding_spyplot, spyplot_image
from furlscope.figures.style import name_with_label
from furlscope.run_text import no_cases_in_words, skipped_warning

# These keep the file small enough to open and to send.
_MAX_CASES_LISTED = 1000
_MAX_FINDINGS_PER_CASE = 10
_MAX_NAMES_LISTED = 500  # of one role in a case, and of one verdict
_CARDS_PER_KIND = 10
_MAX_CARDS = 100
_RECORDS_PER_CARD = 5


@dataclass
class _Card:
    """One case in full. ``bars`` are its records over time, as shares of the tallest."""

    case: Case
    image: str
    binning: str
    records: int = 0
    noun: str = "record"
    whose: str = ""
    table: list[list[str]] = field(default_factory=list)
    bars: list[float] = field(default_factory=list)
    span: tuple[str, ...] = ()


def report_html(run: Run, sensitivity: float | None = None) -> bytes:
    """Render a run's report.

    It has the scatter, the verdicts, a card for each strong or judged case, a list of all cases,
    and the settings.
    """
    summary = run.summary
    sensitivity = run.sensitivity(sensitivity)
    cases, verdicts = in_queue_order(run.case_list.cases(sensitivity)), run.casebook.verdicts()
    listed, gone = cases[:_MAX_CASES_LISTED], run.case_list.gone
    with_cards = _cases_with_cards(run, cases, verdicts)

    figure = scatter_figure(
        run, "calibrated", sensitivity, finding_points(run, sensitivity, "calibrated"), height=520
    )
    figure.update_layout(template="plotly_white")
    template = jinja2.Template(
        Path(__file__).with_suffix(".html").read_text("utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return template.render(
        title=summary.title,
        summary=summary,
        no_cases=no_cases_in_words(run, sensitivity),
        skipped=skipped_warning(run),
        name_with_label=name_with_label,
        two_sided=run.detection.two_sided,
        counts_in_words=run.detection.in_words(sensitivity),
        scatter=figure.to_html(
            full_html=False, config={"displayModeBar": False}, default_height="520px"
        ),
        cases_in_words=cases_in_words(cases, gone, verdicts),
        judged=_judged_together(verdicts),
        verdicts=verdicts,
        cards=[_card(run, case) for case in with_cards],
        caveat=run.kept_records.contents.caveat if run.kept_records else run.why_no_records,
        cases=listed,
        by_role=_names_by_role,
        left_out=len(cases) - len(listed),
        gone=gone[:_MAX_CASES_LISTED],
        settings=summary.effective_settings() | {"sensitivity": sensitivity},
        max_names=_MAX_NAMES_LISTED,
        max_findings=_MAX_FINDINGS_PER_CASE,
        labels=run.labels(
            [*verdicts.by_node, *(name for case in listed + with_cards for name in case.roles)]
        ),
    ).encode()


def _cases_with_cards(run: Run, cases: list[Case], verdicts: Verdicts) -> list[Case]:
    """Choose the cases that get a card: those that were reviewed, and the first of each kind."""
    cards_left = dict.fromkeys(run.detection.sought, _CARDS_PER_KIND)
    chosen = []
    for case in cases:
        lead, review = case.lead, verdicts.review_of(case)
        if verdicts.is_settled(case) or (
            lead.kind.is_flag and not run.graph.has_egonet(lead.ids[0])
        ):
            continue
        cards_left[lead.kind] -= 1
        if cards_left[lead.kind] >= 0 or review.verdict or verdicts.note_on(case):
            chosen.append(case)
    return chosen[:_MAX_CARDS]


def _judged_together(verdicts: Verdicts) -> list[tuple[list[str], NodeVerdict]]:
    """List the judged nodes, with those that differ in nothing else in one row."""
    rows: dict[object, list[str]] = {}
    for name, entry in verdicts.judged().items():
        alike = entry.case, entry.verdict, entry.note, entry.lead_reason, entry.by, entry.saved[:10]
        rows.setdefault(alike, []).append(name)
    return [(names, verdicts.of(names[0])) for names in rows.values()]


def _names_by_role(case: Case) -> dict[str, list[str]]:
    """Sort a case's nodes under the labels of their roles."""
    by_role: dict[str, list[str]] = {}
    for name, role in case.roles.items():
        by_role.setdefault(ROLE_LABELS.get(role, role.capitalize()), []).append(name)
    return by_role


def is_report(path: Path) -> bool:
    """Tell whether a file is one of our reports, which can be made again from its run."""
    with path.open("rb") as file:
        return b'content="furlscope report"' in file.read(500)


def _card(run: Run, case: Case) -> _Card:
    """Make a case's card."""
    matrix = finding_spyplot(run, case.as_drawn(case.lead))
    card = _Card(case=case, image=spyplot_image(matrix), binning=matrix.binning)
    records = run.kept_records
    if records is None:
        return card
    rows, card.records, times = _first_records(run, case.as_finding)
    first_rows = records.frame_to_show(
        rows.first_rows(_RECORDS_PER_CARD), own_headings(run.summary)
    )
    card.noun = records.noun
    card.whose = whose_records(case.as_finding)
    if case.span:
        card.whose += f", {case.span.in_words(records.zone)}"
    card.table = [list(first_rows), *first_rows.astype(str).fillna("").to_numpy().tolist()]
    if len(times):
        _, _, (counts,) = time_histogram([times], records.unit, records.zone)
        card.bars = (counts / counts.max()).round(3).tolist()
        card.span = tuple(
            format_time(int(time), records.unit, records.zone)
            for time in (times.min(), times.max())
        )
    return card


def _first_records(run: Run, finding: Finding) -> tuple[Rows, int, Array]:
    """Give a finding's first records, and the count and the times of all, holding no more."""
    heads, rows, times = [], [], []
    for chunk in run.chunks_touching(finding.ids):
        own = finding.own_records(chunk).in_order()
        heads.append(own.take(np.arange(len(own.first_rows(_RECORDS_PER_CARD)))))
        rows.append(own.number[:0] if own.row is None else own.row)
        times.append(np.full(len(own), NO_TIME) if own.time is None else own.time)
    every = np.concatenate(times)
    times.clear()
    if heads[0].row is not None:
        every = every[is_first_of_row(np.concatenate(rows))]
    return Rows.joined(heads).in_order(), len(every), every[every != NO_TIME]
