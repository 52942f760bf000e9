"""A run as one HTML file that needs no network."""

from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from analysis.findings.finding import Finding
from analysis.store.exports import judged
from analysis.store.run import Run
from analysis.store.verdicts import Verdict, load_verdicts
from furl.edges.rows import Rows
from furl.wording import format_time
from furlscope.figures.activity import time_histogram
from furlscope.figures.scatter import finding_points, scatter_figure
from furlscope.figures.spyplot import finding_spyplot, spyplot_image

# These keep the file small enough to open and to send.
_MAX_FINDINGS_LISTED = 1000
_MAX_MEMBERS_LISTED = 500  # of a core, and of a periphery
_CARDS_PER_KIND = 10
_MAX_CARDS = 100
_RECORDS_PER_CARD = 5


@dataclass
class _Card:
    """One finding in full. ``bars`` are its records over time, as shares of the tallest."""

    finding: Finding
    image: str
    binning: str
    records: int = 0
    table: list[list[str]] = field(default_factory=list)
    bars: list[float] = field(default_factory=list)
    span: tuple[str, ...] = ()


def report_html(run: Run, sensitivity: float | None = None) -> bytes:
    """Render a run's report.

    It has the scatter, the verdicts, a card for each strong or judged finding, a list of the rest,
    and the settings.
    """
    summary = run.summary
    sensitivity = run.sensitivity(sensitivity)
    findings = run.findings(sensitivity)
    verdicts = load_verdicts(run.path)
    with_cards = _findings_with_cards(run, findings, verdicts)
    rows = run.rows_touching([node for finding in with_cards for node in finding.ids])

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
        why_nothing_detectable=run.why_nothing_detectable(),
        two_sided=run.detection.two_sided,
        counts_in_words=run.detection.in_words(sensitivity),
        scatter=figure.to_html(
            full_html=False, config={"displayModeBar": False}, default_height="520px"
        ),
        judged=[(title, verdicts[key]) for key, title, _ in judged(run, verdicts)],
        verdicts=verdicts,
        cards=[_card(run, finding, rows) for finding in with_cards],
        caveat=run.kept_records.contents.caveat if run.kept_records else run.why_no_records,
        findings=findings[:_MAX_FINDINGS_LISTED],
        left_out=max(len(findings) - _MAX_FINDINGS_LISTED, 0),
        settings=summary.effective_settings() | {"sensitivity": sensitivity},
        max_members=_MAX_MEMBERS_LISTED,
        labels=run.labels(name for finding in findings for name in finding.members),
    ).encode()


def _findings_with_cards(
    run: Run, findings: list[Finding], verdicts: dict[str, Verdict]
) -> list[Finding]:
    """Choose the findings that get a card: those with a verdict, and the strongest of each kind."""
    keys = set(verdicts)
    for kind in run.detection.sought:
        of_kind = [finding for finding in findings if finding.kind is kind]
        keys.update(finding.key for finding in of_kind[:_CARDS_PER_KIND])
    chosen = [finding for finding in findings if finding.key in keys]
    drawable = [
        finding
        for finding in chosen
        if not finding.kind.is_flag or run.graph.has_egonet(finding.ids[0])
    ]
    return drawable[:_MAX_CARDS]


def is_report(path: Path) -> bool:
    """Tell whether a file is one of our reports, which can be made again from its run."""
    with path.open("rb") as file:
        return b'content="furlscope report"' in file.read(500)


def _card(run: Run, finding: Finding, rows: Rows | None) -> _Card:
    """Make a finding's card. ``rows`` must include its records, or be None if none were kept."""
    matrix = finding_spyplot(run, finding)
    card = _Card(finding=finding, image=spyplot_image(matrix), binning=matrix.binning)
    records = run.kept_records
    if rows is None or records is None:
        return card
    rows = finding.own_records(rows)
    first_rows = records.frame(rows.take(slice(_RECORDS_PER_CARD)))
    card.records = len(rows)
    card.table = [list(first_rows), *first_rows.astype(str).fillna("").to_numpy().tolist()]
    if rows.time is not None:
        edges, (counts,) = time_histogram([rows.time])
        card.bars = (counts / max(counts.max(), 1)).round(3).tolist() if counts.any() else []
        card.span = tuple(
            format_time(int(time), records.contents.unit)
            for time in (edges[0], rows.time.max(initial=edges[0]))
        )
    return card
