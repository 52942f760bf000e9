"""A watch's state in one file, beside the journal's."""

from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from analysis.live.options import WatchOptions
from analysis.live.stream.archive import Archive
from analysis.live.stream.state import Forgotten, State
from analysis.settings import Settings
from analysis.windows.bursts import Past
from furl.budget import check_live, live_buffer
from furl.edges.journal import Journal
from furl.errors import InputError
from furl.sampling import checkpoint
from furl.sampling.counter import StreamCounter
from furl.sampling.degree_sketch import DegreeSketch
from furl.sizes import parse_size

CHECKPOINT = "checkpoint.npz"
FORMAT_VERSION = 2


def open_state(
    folder: Path, source: str, settings: Settings, options: WatchOptions
) -> tuple[State, dict[str, Any]]:
    """The state in a folder or a new one, and the source's position. A refusal changes nothing."""
    terms = {name: value for name, value in settings.keywords().items() if name != "memory"}
    terms["source"] = source if source == "-" or "://" in source else str(Path(source).absolute())
    terms["journal_cap"] = parse_size(options.journal_cap)
    if (folder / CHECKPOINT).exists():
        state, position = _load(folder, settings)
        _check_terms(state, terms, folder.parent)
        for tape in state.journal.tapes.values():
            tape.verify()
    else:
        terms["buffer"] = live_buffer(settings.counting)
        counter = StreamCounter.create(settings.counting, terms["buffer"], 1.0)
        state, position = State(settings, terms, counter, Journal(folder, terms["journal_cap"])), {}
    check_live(settings.counting.memory_bytes, state.buffer_size)
    return state, position


def save_state(state: State, position: dict[str, Any]) -> None:
    """Write the estimator, the names, the episodes and the source's position together."""
    counter, nodes = state.counted(), len(state.names)
    extra = {
        "watch_version": FORMAT_VERSION,
        "terms": state.terms,
        "journal": state.journal.stored(),
        "sketch": state.sketch.rows[:nodes],
        "last_seen": state.last_seen[:nodes],
        "keys": None if counter.keys is None else counter.keys[:nodes],
        "arrivals": state.arrivals,
        "forgotten": vars(state.forgotten),
        "archive": state.archive.stored(),
        "pasts": [
            [length, past.first_number, list(past.edges), past.closed]
            for length, past in state.pasts.items()
        ],
        **{f"past {length}": past.most for length, past in state.pasts.items()},
        "late": state.late,
        "position": position,
    }
    checkpoint.save(state.journal.folder / CHECKPOINT, counter, state.names, extra)


def _load(folder: Path, settings: Settings) -> tuple[State, dict[str, Any]]:
    counter, names, extra = checkpoint.load(folder / CHECKPOINT)
    if (version := extra.get("watch_version")) not in (1, FORMAT_VERSION):
        raise InputError(
            f"{folder / CHECKPOINT} is not from a watch of this furlscope. Upgrade to open it."
        )
    if version == 1:
        journal = Journal.of_version_1(folder, extra["journal"], extra["records"])
    else:
        journal = Journal.restored(folder, extra["journal"])
    counter.keys = extra.get("keys")
    state = State(
        settings,
        extra["terms"],
        counter,
        journal,
        names,
        DegreeSketch(extra["sketch"]),
        extra.get("last_seen", np.zeros(len(names), np.int64)),
        extra["arrivals"],
        Forgotten(**extra.get("forgotten", {})),
        Archive.restored(extra["archive"]) if "archive" in extra else Archive(),
        {
            length: Past(extra[f"past {length}"], first, deque(edges), closed)
            for length, first, edges, closed in extra.get("pasts", ())
        },
        extra.get("late", 0),
    )
    return state, extra["position"]


def _check_terms(state: State, terms: dict[str, Any], run: Path) -> None:
    # The memory model may have changed since, so it has no say in a buffer that exists.
    terms["buffer"] = terms["buffer"] or state.terms["buffer"]
    # A setting that is newer than the checkpoint was at its default.
    defaults = {name: value for name, value in Settings.of().keywords().items() if name in terms}
    state.terms = defaults | state.terms
    if changed := [name for name, value in state.terms.items() if terms.get(name) != value]:
        differences = ", ".join(
            f"{name.replace('_', ' ')} was {state.terms[name]!r} and is now {terms.get(name)!r}"
            for name in changed
        )
        raise InputError(
            f"{run} was started with other settings: {differences}. Use the same ones, or another"
            " --out."
        )
