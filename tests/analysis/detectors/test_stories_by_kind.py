"""A watch asks for the stories of whichever findings are waiting, and those may be of one kind."""

from dataclasses import replace

import pytest

from analysis.detectors.detection import Detection
from analysis.detectors.stories.sentences import with_stories
from analysis.findings.kinds import GREEN, GROUP, RED


@pytest.mark.parametrize("kind", [RED, GREEN, GROUP], ids=lambda kind: kind.name)
def test_a_story_does_not_depend_on_the_other_kinds(payments_run, kind):
    told = payments_run.detection.by_kind[kind][0]
    alone = Detection(by_kind={kind: [replace(told, story="")]})
    (again,) = with_stories(alone, payments_run.kept_records, None).by_kind[kind]
    assert again.story == told.story != ""
