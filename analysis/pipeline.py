"""The one way from a graph and its records to findings, and the list of the detectors.

A scan, each batch of windows, each analysis of a watch and Spark all call ``detect``.
"""

from concurrent.futures import ThreadPoolExecutor

from analysis.detectors.detection import Detection
from analysis.detectors.detector import Detector, Extent, Need, Subject
from analysis.detectors.distrust import DISTRUSTED
from analysis.detectors.episodes.search import episodes_by
from analysis.detectors.flags import FLAGS, with_components
from analysis.detectors.floods.search import FLOODS
from analysis.detectors.groups import GROUPS
from analysis.detectors.islands.search import ISLANDS
from analysis.detectors.rings.search import RINGS
from analysis.detectors.stories.sentences import with_stories
from analysis.findings.kinds import Kind
from furl.budget import side_search_bytes

# For the detectors in the main thread, if others are to run beside them.
_MIN_BYTES_LEFT = 200_000_000


def detect(subject: Subject) -> Detection:
    """Run each detector whose needs the subject meets, and complete the reasons."""
    alone = [detector for detector in DETECTORS if detector.stands_alone]
    in_turn = [detector for detector in DETECTORS if not detector.stands_alone]
    spare = subject.spare_bytes - side_search_bytes(len(subject.graph.degree))
    if subject.extent is not Extent.WHOLE or spare < _MIN_BYTES_LEFT:
        return _told(subject, _run(in_turn, subject)).joining(_run(alone, subject))
    # The searches for groups and episodes are mostly Python, and leave a core idle.
    with ThreadPoolExecutor(1) as pool:
        subject.lacks(Need.TWO_SIDES)  # which works the sides out once, for both threads
        beside = pool.submit(_run, alone, subject)
        return _told(subject, _run(in_turn, subject)).joining(beside.result())


def _run(detectors: list[Detector], subject: Subject) -> Detection:
    found = Detection()
    for detector in detectors:
        found = detector.run(subject, found)
    return found


def _told(subject: Subject, found: Detection) -> Detection:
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
