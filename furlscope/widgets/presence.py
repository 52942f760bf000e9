"""Which case each person last opened, so that two are not sent to the same one."""

import time
from collections import defaultdict

from furlscope.widgets.person import Person

_SECONDS = 15 * 60  # about as long as a case takes
# By a person's name: the run, the case, and when it was last drawn. All sessions share it.
_last_seen: dict[str, tuple[str, int, float]] = {}


def be_at(run_id: str, number: int) -> None:
    """Note that this person has a case open."""
    _last_seen[Person.current().name] = run_id, number, time.monotonic()


def others_at(run_id: str) -> dict[int, list[str]]:
    """Give the names of the other people who have a run's cases open, by the case's id."""
    person, names = Person.current(), defaultdict(list)
    for name, (run, number, at) in list(_last_seen.items()):
        if run == run_id and time.monotonic() - at < _SECONDS and not person.goes_by(name):
            names[number].append(name)
    return dict(names)
