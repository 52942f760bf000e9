"""The one way from a graph and its records to findings, and the list of the detectors.

A scan, each batch of windows, each analysis of a watch and Spark all call ``detect``.
"""

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Extent, Subject
from analysis.detectors.distrust import DISTRUSTED
from analysis.detectors.episodes.search import episodes_by
from analysis.detectors.flags import FLAGS, with_components
from analysis.detectors.floods.search import FLOODS
from analysis.detectors.groups import GROUPS
from analysis.detectors.islands.search import ISLANDS
from analysis.detectors.rings.search import RINGS
from analysis.detectors.stories.sentences import with_stories
from analysis.findings.kinds import Kind


def detect(subject: Subject) -> Detection:
    """Run each detector whose needs the subject meets, and complete the reasons."""
    found = Detection()
    for detector in DETECTORS:
        found = detector.run(subject, found)
    if subject.extent is Extent.WINDOWS:  # what they show is described once it has been merged
        return found
    found = with_components(subject, found)
    return with_stories(found, subject.records, subject.records_span) if subject.records else found


DETECTORS = [
    FLAGS,
    GROUPS,
    episodes_by(detect),
    RINGS,
    FLOODS,
    DISTRUSTED,
    ISLANDS,
]


def kinds() -> dict[str, Kind]:
    """Give every kind of finding by its name."""
    return {kind.name: kind for detector in DETECTORS for kind in detector.kinds}
