"""Put a source's records in order of time, and lay windows over them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from analysis.findings.options import WINDOW_IF_TIMED, SearchOptions
from analysis.windows.bursts import BurstBaseline
from analysis.windows.layout import MAX_WINDOWS, Windows, auto_lengths, check_window_count
from analysis.windows.ordering import SortedStream, times_of, to_timed_rows
from analysis.windows.resolution import time_resolution
from furl.errors import InputError
from furl.graph.rows import DAY, RowSource
from furl.runtime.jit import Array
from furl.wording import Clock, Note, counted, duration, format_time, in_series

# A date is an outlier only beyond a gap this long: a log may well pause for months.
_MIN_OUTLIER_DATE_GAP = 365 * DAY
_MAX_ENDLESS_WINDOWS = 2 * MAX_WINDOWS  # with those halfway between
# The topics of the notes that a watch tells at once, as they are on what it fails to search.
WINDOW_LIMITS = "too many windows", "stray times", "episodes left out"


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """A stream in order of time, and the windows of each length over it."""

    stream: SortedStream
    clock: Clock
    layouts: list[Windows]
    notes: list[Note]
    # Gives the timed rows in which to look for links that existed before an episode.
    history: Callable[[], Iterable[Array]]
    has_whole_history: bool = True  # and not only what a watch's journal still has
    # By length, what a watch remembers of earlier windows. A search moves these on.
    baselines: dict[int, BurstBaseline] = field(default_factory=dict)

    @classmethod
    def of(cls, records: RowSource, search: SearchOptions, folder: Path) -> "Timeline | None":
        """Sort records by time and lay windows over them. Give None if no windows are wanted.

        Bad options are refused here, before any counting.
        """
        by_time = search.window is not None and records.has_times
        if not by_time and search.window_records is None:
            return None
        unit = records.unit if search.window_records is None else "record"
        length = search.window_length(unit)
        whole = SortedStream.of((to_timed_rows(rows, unit) for rows in records.blocks()), folder)
        if not len(whole):
            if search.window == WINDOW_IF_TIMED:
                return None
            raise InputError("--window needs times, and no edge's record has one.")
        return cls.over(records, whole, unit, [length] if length else [])

    @classmethod
    def over(
        cls,
        records: RowSource,
        whole: SortedStream,
        unit: str,
        lengths: list[int],
        endless: bool = False,
    ) -> "Timeline":
        """Lay windows of the given lengths over a stream. With no lengths, they are chosen.

        An ``endless`` stream is never refused, however long its pauses and far its strays. If too
        many windows hold its records, it loses the oldest.
        """
        stream = whole.without_outliers(0 if unit else _MIN_OUTLIER_DATE_GAP)
        for length in () if endless else lengths:
            check_window_count(stream, length, unit)
        lengths = lengths or auto_lengths(whole.without_outliers(0), unit)
        layouts = [Windows.of(stream, length) for length in lengths]
        notes = []
        if endless and max(map(len, layouts)) > _MAX_ENDLESS_WINDOWS:
            layouts = [layout.newest(_MAX_ENDLESS_WINDOWS) for layout in layouts]
            text = (
                f"Warning: the records fill more than {MAX_WINDOWS:,} windows, and only the newest"
                " are searched. Lengthen --window."
            )
            notes.append(Note("too many windows", text))
        lengths_in_words = in_series([duration(layout.length, unit) for layout in layouts])
        text = f"Also searched windows of {lengths_in_words}."
        notes.append(Note("windows looked at", text))
        if outliers := len(whole) - len(stream):
            first, last = whole.span
            example = first if stream.start > whole.start else last
            text = (
                f"The windows leave out {counted(outliers, 'record')} with a time far outside the"
                f" rest, such as {format_time(example, unit, records.zone)}."
            )
            notes.append(Note("stray times", text))
        clock = Clock(unit, time_resolution(map(times_of, stream.blocks()), unit), records.zone)
        return cls(stream=stream, clock=clock, layouts=layouts, notes=notes, history=whole.blocks)
