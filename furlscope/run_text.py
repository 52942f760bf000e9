"""What is said of a finished run, on the command line and at the head of a page."""

from analysis.cases.case import Case
from analysis.cases.queue import cases_in_words, in_queue_order
from analysis.store.run import Run
from furl.wording import counted, in_series, percent

_MAX_CASES_SHOWN = 10


def overall_lines(run: Run) -> list[str]:
    """Give the graph's size, its power law, and how much was found."""
    summary = run.summary
    lines = [
        summary.headline(),
        summary.describe_power_law(),
        run.detection.in_words(summary.sensitivity),
    ]
    cases, gone = run.case_list.cases(), run.case_list.gone
    if cases or gone:
        lines.append(cases_in_words(cases, gone, run.casebook.verdicts(), run.status_of))
    return lines


def skipped_warning(run: Run) -> str:
    """Say how much of the source no figure counts, if any rows were skipped."""
    skipped, records = run.summary.skipped_rows, run.summary.records
    if not skipped:
        return ""
    are_rows = run.kept_records and not run.kept_records.splits_rows
    rows = skipped + records + run.summary.records_left_out
    share = f" ({percent(skipped / rows)})" if are_rows else ""
    rest = f"Every figure is of {counted(records, 'other record')} alone."
    return f"Skipped {counted(skipped, 'bad row')}{share}. {rest}"


def scan_lines(run: Run) -> list[str]:
    """Give any news, the overall lines, and the first cases in the queue."""
    lines = [*run.saved_news.lines(_MAX_CASES_SHOWN), ""] if run.saved_news else []
    lines += overall_lines(run)
    cases, verdicts = run.case_list.cases(), run.casebook.verdicts()
    if not cases:
        lines.append(no_cases_in_words(run, run.summary.sensitivity))
    queue = [case for case in in_queue_order(cases) if not verdicts.is_settled(case)]
    for case in queue[:_MAX_CASES_SHOWN]:
        remarks = run.status_of(case), verdicts.review_of(case).verdict
        lines += _case_lines(case, ", ".join(filter(None, remarks)), run.summary.zone)
    return lines


def no_cases_in_words(run: Run, sensitivity: float) -> str:
    """Say what was sought in a run that has no cases, and what such a search cannot see."""
    sought = in_series([f"{kind.noun}s" for kind in run.detection.sought])
    if run.summary.not_run:
        sought += f". It did not look for {in_series(list(run.summary.not_run), 'or')}"
    blind_spot = run.why_nothing_detectable() or (
        "That is no sign that all is well. Each node is compared with the others, so the search"
        " misses wrongdoing that is the rule in this data, and a chain of transfers in which no"
        " node is unusual."
    )
    return (
        f"No case was found at sensitivity {sensitivity:g} in a search for {sought}. {blind_spot}"
    )


def _case_lines(case: Case, remarks: str, zone: str) -> list[str]:
    """Give a case's headline, and under it the reason of its leading finding."""
    label = f"case {case.number} ({remarks})" if remarks else f"case {case.number}"
    lead = case.lead
    return [
        f"  {label}: {case.headline}",
        f"      {lead.kind.name} {lead.name}: {lead.dated_reason(zone)}",
    ]
