"""A whole run's report: how its cases stand, a card for each, the scatter, and the method."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from analysis.cases.case import Case
from analysis.cases.headlines import whose_records
from analysis.cases.queue import cases_in_words, in_queue_order
from analysis.cases.verdicts import NodeVerdict, Verdicts
from analysis.findings.finding import Finding
from analysis.store.run import Run
from furl.graph.rows import Rows, is_first_of_row
from furl.runtime.jit import Array
from furl.wording import counted, total_of
from furlscope.figures.scatter import finding_points, scatter_figure
from furlscope.report.rendering import Timeline, record_table, rendered, spyplot_of
from furlscope.run_text import no_cases_in_words, skipped_warning

# These keep the file small enough to open and to send.
_MAX_CASES_LISTED = 1000
_OPEN_CARDS_PER_KIND = 10
_MAX_CARDS = 100
_RECORDS_PER_CARD = 5
_VERDICT_ORDER = {"suspicious": 0, "": 1, "benign": 2}


class _Card(NamedTuple):
    case: Case
    spyplot: tuple[str, str] | None
    timeline: Timeline | None = None
    table: list[list[str]] | None = None
    about_table: str = ""


def report_html(run: Run, sensitivity: float | None = None) -> bytes:
    """Render a run's report. Its suspicious cases come first, and its benign ones last."""
    summary, verdicts = run.summary, run.casebook.verdicts()
    sensitivity = run.sensitivity(sensitivity)
    cases = in_queue_order(run.all_cases(sensitivity))
    verdict_of = {case.number: verdicts.review_of(case).verdict for case in cases}
    cases.sort(key=lambda case: _VERDICT_ORDER[verdict_of[case.number]])
    listed, with_cards = cases[:_MAX_CASES_LISTED], _cases_with_cards(cases, verdicts)
    gone = [case for case in run.case_list.gone if case.number not in verdict_of]

    points = finding_points(run, sensitivity, "calibrated")
    figure = scatter_figure(run, "calibrated", sensitivity, points, height=520)
    figure.update_layout(template="plotly_white")
    config = {"displayModeBar": False, "responsive": True}
    return rendered(
        "run.html",
        run,
        [*verdicts.by_node, *(name for case in listed + with_cards for name in case.roles)],
        title=summary.title,
        standing=Counter(verdict_of.values()),
        no_cases=no_cases_in_words(run, sensitivity),
        skipped=skipped_warning(run),
        two_sided=run.detection.two_sided,
        counts_in_words=run.detection.in_words(sensitivity),
        scatter=figure.to_html(full_html=False, config=config, default_height="520px"),
        cases_in_words=cases_in_words(
            [case for case in cases if case.findings], gone, verdicts, run.status_of
        ),
        news=run.saved_news,
        status_of=run.status_of,
        judged=_judged_together(verdicts),
        cards=[_card(run, case) for case in with_cards],
        cases=listed,
        left_out=len(cases) - len(listed),
        gone=gone[:_MAX_CASES_LISTED],
        settings=summary.effective_settings() | {"sensitivity": sensitivity},
    )


def _cases_with_cards(cases: list[Case], verdicts: Verdicts) -> list[Case]:
    """Choose the cases that anyone has worked on, and the first others of each kind."""
    seen: Counter[str] = Counter()
    chosen = []
    for case in cases:
        is_worked_on = (
            case.file.holds_work or verdicts.review_of(case).verdict or verdicts.note_on(case)
        )
        seen[case.lead.kind.name] += not is_worked_on
        if is_worked_on or seen[case.lead.kind.name] <= _OPEN_CARDS_PER_KIND:
            chosen.append(case)
    return chosen[:_MAX_CARDS]


def _judged_together(verdicts: Verdicts) -> list[tuple[list[str], NodeVerdict]]:
    """List the judged nodes, with those that differ in nothing else in one row."""
    rows: dict[object, list[str]] = {}
    for name, entry in verdicts.judged().items():
        alike = entry.case, entry.verdict, entry.note, entry.lead_reason, entry.by, entry.saved[:10]
        rows.setdefault(alike, []).append(name)
    return [(names, verdicts.of(names[0])) for names in rows.values()]


def _card(run: Run, case: Case) -> _Card:
    card, records = _Card(case, spyplot_of(run, case)), run.kept_records
    if records is None or not case.as_finding.nodes:
        return card
    first, times, values = _first_records_and_all_measures(run, case.as_finding)
    if not len(times):
        return card
    table = record_table(run, first)
    about = f"The first {len(table) - 1} of {counted(len(times), records.noun)}"
    about += f" {whose_records(case.as_finding)}"
    about += f", {case.span.in_words(records.zone)}" if case.span else ""
    if records.values_add_up:
        about += f". They total {total_of(np.nansum(values), len(values), np.isnan(values).sum())}"
    timeline = Timeline.of(times, records) if records.has_times else None
    return card._replace(timeline=timeline, table=table, about_table=f"{about}.")


def _first_records_and_all_measures(run: Run, finding: Finding) -> tuple[Rows, Array, Array]:
    """Give a finding's first records, and the times and the values of all, each row's once."""
    heads, rows, times, values = [], [], [], []
    for chunk in run.chunks_touching(finding.ids):  # there may be millions
        own = finding.own_records(chunk).in_order()
        # By index, as a slice would keep the whole chunk alive.
        heads.append(own.take(np.arange(len(own.first_rows(_RECORDS_PER_CARD)))))
        times.append(own.window_times(""))
        values.append(np.zeros(len(own)) if own.value is None else own.value)
        rows += [] if own.row is None else [own.row]
    once = is_first_of_row(np.concatenate(rows)) if rows else slice(None)
    first = Rows.joined(heads).in_order().first_rows(_RECORDS_PER_CARD)
    return first, np.concatenate(times)[once], np.concatenate(values)[once]
