"""Write and read ``findings.json``, which has all that a run confirmed."""

import json
from pathlib import Path

from analysis.detection.results import Detection
from analysis.findings.finding import Finding
from analysis.findings.kinds import KINDS
from analysis.store.migration import with_findings_of_version_2
from analysis.store.run_files import FINDINGS, RunFiles
from analysis.store.stored_graph import open_graph
from analysis.store.summary import Summary


def write_findings(folder: Path, detection: Detection) -> None:
    """Store a detection, but for its norm, law and notes, which are in the summary."""
    stored = {
        "findings": {
            kind.name: [finding.to_json() for finding in detection.by_kind[kind]]
            for kind in detection.sought
        },
        "former": detection.former,
        "two_sided": detection.two_sided,
    }
    (folder / FINDINGS).write_text(json.dumps(stored, ensure_ascii=False), "utf-8")


def read_findings(files: RunFiles, summary: Summary) -> Detection:
    """Read the detection of a run of any version. Its notes stay in the summary."""
    with files.reading(FINDINGS) as file:
        stored = json.loads(file.read_bytes())
        former = {int(node): name for node, name in stored.get("former", {}).items()}
        by_kind = {
            KINDS[name]: [Finding.from_json(finding) for finding in findings]
            for name, findings in stored.get("findings", {}).items()
        }
        detection = Detection(
            by_kind=by_kind,
            norm=summary.norm,
            law=summary.fit,
            former=former,
            two_sided=stored.get("two_sided", False),
        )
        if "findings" in stored:
            return detection
        graph = open_graph(files, summary.evidence, former)
        return with_findings_of_version_2(detection, stored, graph)
