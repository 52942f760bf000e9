"""Write and read ``findings.json``, which has all that a run confirmed.

It is JSON with each finding on a line of its own, strongest first within its kind. Most are below
the run's threshold, and are parsed only if the sensitivity is raised.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from analysis.detectors.detection import Detection
from analysis.findings.finding import Finding
from analysis.findings.kinds import Kind
from analysis.pipeline import kinds
from analysis.store.migrations.findings import detection_of_version_2
from analysis.store.run_files import FINDINGS, RunFiles
from analysis.store.summary import Summary
from furl.errors import InputError
from furl.wording import quoted

# ``Finding.to_json`` puts the kind first.
_FINDING_START = b'{"kind": '


def write_findings(folder: Path, detection: Detection) -> None:
    """Store a detection, except its norm, law and notes, which are in the summary."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    with (folder / FINDINGS).open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"findings": {')
        for kind_number, kind in enumerate(detection.sought):
            file.write(f"{', ' if kind_number else ''}{encode(kind.name)}: [")
            for number, finding in enumerate(detection.by_kind[kind]):
                file.write((",\n" if number else "\n") + encode(finding.to_json()))
            file.write("\n]")
        file.write(f'}}, "former": {encode(detection.former)}')
        file.write(f', "two_sided": {encode(detection.two_sided)}}}')


def read_findings(files: RunFiles, summary: Summary) -> Detection:
    """Read the detection of a run of any version. Its notes stay in the summary."""
    with files.reading(FINDINGS) as file:
        lines = file.read_bytes().splitlines()
        # Without the findings' own lines, the rest is still JSON.
        stored = json.loads(b"".join(line for line in lines if not _is_finding(line)))
        if "findings" not in stored:
            return detection_of_version_2(stored, files, summary)
        known = kinds()
        if unknown := sorted(stored["findings"].keys() - known):
            raise InputError(
                f"The run {files.run.name} has findings of a kind that this furlscope lacks:"
                f" {quoted(unknown[0])}. Open it with the one that made it."
            )
        by_kind: dict[Kind, Sequence[Finding]] = {
            known[name]: [Finding.from_json(finding, known) for finding in findings]
            for name, findings in stored["findings"].items()
        }
        for are_findings, block in groupby(lines, _is_finding):
            if are_findings:
                findings = _FindingLines(list(block), files)
                by_kind[findings[0].kind] = findings
        return Detection(
            by_kind=by_kind,
            norm=summary.norm,
            law=summary.fit,
            former={int(node): name for node, name in stored["former"].items()},
            two_sided=stored["two_sided"],
        )


def _is_finding(line: bytes) -> bool:
    return line.startswith(_FINDING_START)


class _FindingLines(Sequence[Finding]):
    """One kind's findings, which are parsed when they are asked for."""

    def __init__(self, lines: list[bytes], files: RunFiles) -> None:
        self._lines = lines
        self._files = files
        self._parsed: dict[int, Finding] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self[:])

    def __getitem__(self, index: Any) -> Any:
        is_slice = isinstance(index, slice)
        places = range(len(self))[index] if is_slice else [range(len(self))[index]]
        if unread := sorted(place for place in places if place not in self._parsed):
            self._parsed.update(zip(unread, self._parse(unread), strict=True))
        findings = [self._parsed[place] for place in places]
        return findings if is_slice else findings[0]

    def _parse(self, places: list[int]) -> list[Finding]:
        with self._files.parsing(FINDINGS):
            lines = b"".join(self._lines[place] for place in places)
            known = kinds()
            entries = json.loads(b"[%b]" % lines.removesuffix(b","))
            return [Finding.from_json(entry, known) for entry in entries]
