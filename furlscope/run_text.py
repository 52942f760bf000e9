"""What the command line prints about a finished run."""

from analysis.store.run import Run

_FINDINGS_SHOWN = 10


def overall_lines(run: Run) -> list[str]:
    """Give the graph's size, its power law, and how much was found."""
    summary = run.summary
    return [
        summary.headline(),
        summary.describe_power_law(),
        run.detection.in_words(summary.sensitivity),
    ]


def scan_lines(run: Run) -> list[str]:
    """Give the overall lines, and then the strongest findings."""
    lines = overall_lines(run)
    findings = run.findings()[:_FINDINGS_SHOWN]
    if not findings and run.why_nothing_detectable():
        lines.append(run.why_nothing_detectable())
    return lines + [
        f"  {finding.kind.name} {finding.name}: {finding.dated_reason}" for finding in findings
    ]
