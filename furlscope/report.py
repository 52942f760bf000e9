"""A run as one HTML file that needs no network."""

from pathlib import Path

import jinja2

from analysis.detection.findings import Finding
from analysis.store.run import Run
from analysis.store.verdicts import load_verdicts, node_verdicts
from furlscope.figures.scatter import finding_points, scatter_figure
from furlscope.figures.spyplot import Spy, egonet_spy, group_spy, spy_image
from furlscope.figures.style import LOOKS

_MOST_LISTED = 1000
_MOST_MEMBERS = 500  # of a core, and of a periphery
_PICTURES_A_KIND = 4
_MOST_PICTURES = 60


def report_html(run: Run, sensitivity: float | None = None) -> bytes:
    """Scatter, verdicts, spyplots of the strongest and the judged, findings and settings."""
    summary, sensitivity = run.summary, run.sensitivity(sensitivity)
    findings, verdicts = run.findings(sensitivity), load_verdicts(run.path)
    judged = [
        (f"{found.subject} {found.name}", verdicts[found.key])
        for found in findings
        if found.subject != "node" and found.key in verdicts
    ]
    judged += [(f"node {name}", verdict) for name, verdict in node_verdicts(run.path).items()]
    pictured = []
    for kind in ("group", "red", "green"):
        own = enumerate(finding for finding in findings if finding.kind == kind)
        pictured += [f for rank, f in own if rank < _PICTURES_A_KIND or f.key in verdicts][
            : _MOST_PICTURES // 3
        ]
    whole = {flag.node for flag in run.flag_list(sensitivity) if run.has_egonet(flag.id)}
    pictured = [found for found in pictured if found.subject != "node" or found.name in whole]
    spies = [_spy(run, finding) for finding in pictured]

    figure = scatter_figure(
        run, "calibrated", sensitivity, finding_points(run, sensitivity, "calibrated"), height=520
    )
    figure.update_layout(template="plotly_white")
    template = jinja2.Template(
        Path(__file__).with_suffix(".html").read_text("utf-8"), autoescape=True
    )
    return template.render(
        title=summary.title,
        summary=summary,
        found=run.detection.in_words(sensitivity),
        scatter=figure.to_html(
            full_html=False, config={"displayModeBar": False}, default_height="520px"
        ),
        verdicts=judged,
        pictures=[(f, spy_image(spy), spy.binning) for f, spy in zip(pictured, spies, strict=True)],
        findings=findings[:_MOST_LISTED],
        left_out=max(len(findings) - _MOST_LISTED, 0),
        settings={"sensitivity": sensitivity} | summary.settings_in_force(),
        looks=LOOKS,
        most_members=_MOST_MEMBERS,
        labels=run.labels(name for found in findings for name in found.nodes + found.periphery),
    ).encode()


def is_report(path: Path) -> bool:
    """Whether a file is one of our reports, which can be made again from its run."""
    with path.open("rb") as file:
        return b'content="furlscope report"' in file.read(500)


def _spy(run: Run, finding: Finding) -> Spy:
    if finding.kind == "group":
        return group_spy(run, int(finding.name))
    return egonet_spy(run, run.egonet(finding.name), finding.kind)
