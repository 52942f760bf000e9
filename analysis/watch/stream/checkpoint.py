"""Save a watch's state in one file beside the journal's, and go on from it."""

import os
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.findings.finding import Finding
from analysis.findings.options import WINDOW_IF_TIMED
from analysis.pipeline import kinds
from analysis.settings import Settings
from analysis.store.migrations import watches
from analysis.store.migrations.watch_guesses import Guesses
from analysis.store.run_folder import LIVE
from analysis.streams.kafka_config import parse_address
from analysis.streams.watermarks import Watermarks
from analysis.watch.stream.archive import Archive
from analysis.watch.stream.state import Forgotten, WatchState
from analysis.windows.bursts import BurstBaseline
from furl.budget import check_live, live_buffer_size
from furl.errors import InputError
from furl.graph.journal import Journal
from furl.sampling import checkpoint
from furl.sampling.counter import StreamCounter
from furl.sampling.degree_sketch import DegreeSketch
from furl.wording import counted, listed, quoted

CHECKPOINT = "checkpoint.npz"
FORMAT_VERSION = 4
# These may be given to a watch that began without them. They hold from then on.
_ADDABLE_SETTINGS = "encoding time_column time_format timezone locale value_column decimal".split()
# A refusal shows this many of the names by which two ignore lists differ.
_MAX_NAMES_SHOWN = 5


@dataclass(frozen=True, kw_only=True)
class SavedWatch:
    """What a run's checkpoint says of how to go on."""

    source: str
    options: dict[str, Any]  # those that are not at their defaults, by their Python names
    pace: float | None
    is_replayed_whole: bool

    @classmethod
    def of(cls, run: Path) -> "SavedWatch | None":
        """Read a run's checkpoint, unless it has none with any edges."""
        path = run / LIVE / CHECKPOINT
        if not path.is_file():
            return None
        extra = checkpoint.load_plain_extra(path)
        _check_version(extra, path)
        if not extra["arrivals"]:
            return None
        start = extra.get("last_start") or watches.last_start(run)
        stored = extra["terms"] | {"memory": start["memory"], "buffer": start["buffer"]}
        stored["ignore"] = list(stored.get("ignore") or ()) or None  # names, and never a path
        options = {
            name: stored[name]
            for name, default in Settings.of().keywords().items()
            if stored.get(name, default) != default
        }
        return cls(
            source=stored["source"],
            options=options | {"journal_cap": stored["journal_cap"]},
            pace=start["pace"],
            is_replayed_whole=start["source_ended"] and "records" in extra["position"],
        )


def with_saved_options(run: Path, given: dict[str, Any]) -> dict[str, Any]:
    """Complete a watch's options with those of the checkpoint that it goes on from, if any."""
    saved = SavedWatch.of(run)
    stored = saved.options if saved else {}
    if (stored.get("window"), given.get("window")) == (WINDOW_IF_TIMED, "auto"):
        given = given | {"window": WINDOW_IF_TIMED}  # which the dashboard calls auto
    return stored | given


def open_state(
    folder: Path, source: str, settings: Settings, journal_cap: int
) -> tuple[WatchState, dict[str, Any]]:
    """Load the state in a folder or make a new one. Gives it with the source's position.

    A checkpoint that is damaged, or was made with other settings, is refused and left as it is.
    But one with no records holds only where to start, and gives way to other settings.
    """
    fixed = {name: value for name, value in settings.keywords().items() if name != "memory"}
    fixed["source"] = source if source == "-" or "://" in source else str(Path(source).absolute())
    fixed["journal_cap"] = journal_cap
    if (folder / CHECKPOINT).exists():
        state, position = _load(folder, settings)
        try:
            _check_same_settings(state, fixed, position.get("layout", {}), folder.parent)
        except InputError:
            if state.records:
                raise
            (folder / CHECKPOINT).unlink()
            return open_state(folder, source, settings, journal_cap)
        for column_log in state.journal.columns.values():
            column_log.verify()
    else:
        fixed["buffer"] = live_buffer_size(settings.counting)
        state = WatchState(
            settings=settings,
            fixed_settings=fixed,
            counter=StreamCounter.create(settings.counting, fixed["buffer"], 1.0),
            journal=Journal(folder, journal_cap),
        )
        position = {}
    check_live(settings.counting.memory_bytes, state.buffer_size)
    return state, position


def save_state(
    state: WatchState, position: dict[str, Any], pace: float | None, source_ended: bool
) -> None:
    """Write the estimator, the names, the episodes and the source's position together."""
    counter, nodes = state.caught_up_counter(), len(state.names)
    extra = {
        "watch_version": FORMAT_VERSION,
        "terms": state.fixed_settings,
        "last_start": {
            "memory": state.settings.counting.memory,
            "buffer": state.settings.counting.buffer,
            "pace": pace,
            "source_ended": source_ended,
        },
        "journal": state.journal.checkpoint_state(),
        "sketch": state.sketch.rows[:nodes],
        "last_seen": state.last_seen[:nodes],
        "keys": None if counter.hash_keys is None else counter.hash_keys[:nodes],
        "arrivals": state.arrivals,
        "forgotten": vars(state.forgotten),
        "archive": state.archive.stored(),
        "pasts": [
            [length, baseline.first_number, list(baseline.recent_edge_counts), baseline.last_closed]
            for length, baseline in state.baselines.items()
        ],
        **{
            f"past {length}": baseline.max_triangles for length, baseline in state.baselines.items()
        },
        "estimated_pasts": [
            length for length, baseline in state.baselines.items() if baseline.is_estimated
        ],
        "unannounced": [[finding.to_json(), seen] for finding, seen in state.unannounced],
        "watermarks": state.watermarks.stored(),
        "late": state.late,
        "untimed": state.untimed,
        "guesses": state.guesses.stored(),
        "other_values": state.guesses.others,
        "pinned_reading": state.pinned_reading,
        "position": position,
    }
    checkpoint.save(state.journal.folder / CHECKPOINT, counter, state.names, extra)


def _load(folder: Path, settings: Settings) -> tuple[WatchState, dict[str, Any]]:
    """Read a checkpoint of any version."""
    counter, names, extra = checkpoint.load(folder / CHECKPOINT)
    _check_version(extra, folder / CHECKPOINT)
    if extra["watch_version"] != FORMAT_VERSION:
        extra = watches.upgraded(extra, folder, len(names))
    counter.hash_keys = extra.get("keys")
    baselines = {
        length: BurstBaseline(
            max_triangles=extra[f"past {length}"],
            first_number=first,
            recent_edge_counts=deque(edges),
            last_closed=closed,
            is_estimated=length in extra["estimated_pasts"],
        )
        for length, first, edges, closed in extra["pasts"]
    }
    state = WatchState(
        settings=settings,
        fixed_settings=extra["terms"],
        counter=counter,
        journal=Journal.from_checkpoint(folder, extra["journal"]),
        names=names,
        sketch=DegreeSketch(extra["sketch"]),
        last_seen=extra["last_seen"],
        arrivals=extra["arrivals"],
        forgotten=Forgotten(**extra["forgotten"]),
        archive=Archive.restored(extra["archive"]),
        baselines=baselines,
        late=extra["late"],
        untimed=extra["untimed"],
        pinned_reading=extra["pinned_reading"],
        unannounced=[
            (Finding.from_json(each, kinds()), seen) for each, seen in extra["unannounced"]
        ],
        watermarks=Watermarks.restored(extra["watermarks"]),
        guesses=Guesses(**extra["guesses"], others=extra["other_values"]),
    )
    return state, extra["position"]


def _check_version(extra: dict[str, Any], path: Path) -> None:
    if extra.get("watch_version") not in (*watches.EARLIER_VERSIONS, FORMAT_VERSION):
        raise InputError(f"{path} is not from a watch of this furlscope. Upgrade to open it.")


def _check_same_settings(
    state: WatchState, asked: dict[str, Any], layout: dict[str, Any], run: Path
) -> None:
    # The memory model may have changed since, so it has no say in a buffer that exists.
    asked["buffer"] = asked["buffer"] or state.first_buffer_size
    # A setting that is newer than the checkpoint was at its default.
    defaults = {name: value for name, value in Settings.of().keywords().items() if name in asked}
    state.fixed_settings = defaults | state.fixed_settings
    if _identity(asked["source"]) == _identity(state.fixed_settings["source"]):
        asked["source"] = state.fixed_settings["source"]
    for name, detected in layout.items():  # to give what was detected changes nothing
        if state.fixed_settings.get(name) is None and name not in _ADDABLE_SETTINGS:
            given = asked.get(name)
            given = ",".join(map(str, given)) if isinstance(given, list) else given
            asked[name] = None if str(given) == str(detected) else asked.get(name)
    state.added_settings = [
        name
        for name in _ADDABLE_SETTINGS
        if state.fixed_settings[name] is None and asked[name] is not None
    ]
    state.fixed_settings |= {name: asked[name] for name in state.added_settings}
    _check_same_ignored(state.fixed_settings["ignore"] or [], asked["ignore"] or [], run)
    differences = [
        f"{name.replace('_', ' ')} was {value!r} and is now {asked.get(name)!r}"
        for name, value in state.fixed_settings.items()
        if name != "ignore" and asked.get(name) != value
    ]
    if differences:
        raise InputError(
            f"{run} was started with other settings: {', '.join(differences)}. Use the same ones,"
            " or another --out."
        )


def _identity(source: str) -> str:
    """Reduce a source to what must not change: a file's path, or a topic without its brokers."""
    if source.startswith("kafka:"):
        return f"kafka:{parse_address(source)[1]}"
    return source if source == "-" else os.path.realpath(source)


def _check_same_ignored(before: list[str], now: list[str], run: Path) -> None:
    """Refuse another ignore list. The order of the names does not matter."""
    changes = []
    for verb, names in (("adds", set(now) - set(before)), ("lacks", set(before) - set(now))):
        if names:
            examples = listed([quoted(name) for name in sorted(names)], most=_MAX_NAMES_SHOWN)
            changes.append(f"{verb} {counted(len(names), 'name')} ({examples})")
    if changes:
        raise InputError(
            f"{run} was started with another --ignore: the list now {' and '.join(changes)}. A"
            " watch cannot take back what it has counted, nor count what it has left out. Use the"
            " same list, or another --out."
        )
