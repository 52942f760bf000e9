"""Keep an endless stream within its caps: roll the journal, and forget the longest unseen nodes.

All of it follows from the stream alone, so a watch that was killed ends as an unbroken one does.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from analysis.watch.stream.state import Forgotten, WatchState
from furl.budget import max_live_names
from furl.graph.names import NameTable, name_buffers
from furl.runtime.arrays import to_arrow
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.sampling.kernel import TOTAL

# Forgetting leaves this share of the room for names filled, so that it is not soon needed again.
_KEPT_NAME_SHARE = 0.7
# The nodes of sampled edges cannot be forgotten, so they may take only this share of that room.
_MAX_SAMPLED_NAME_SHARE = 0.35
# A buffer that the user did not set shrinks down to this share before any node is forgotten.
_MIN_BUFFER_SHARE = 0.25
_SHRINK_FACTOR = 0.85


class LossWarning(Protocol):
    """Is called before records leave the journal, while they can still be analysed."""

    def __call__(self, first_kept: int, ids_change: bool) -> None:
        """Take the place of the first record that will stay, and whether nodes get new ids."""


def make_room(state: WatchState, before_loss: LossWarning) -> None:
    """Bring the journal within ``--journal-cap``, and the names within ``--memory``."""
    first_kept = state.journal.first_that_fits()
    if first_kept > state.journal.start:
        before_loss(first_kept, ids_change=False)
        state.journal.drop_before(first_kept)
    if state.settings.counting.memory_bytes is None or _names_fit(state):
        return
    state.caught_up_counter().flush()
    if not _shrink_buffer_until_names_fit(state):
        _forget_longest_unseen(state, before_loss)
    release_memory()


def _room_for_names(state: WatchState) -> int:
    limit, names = state.settings.counting.memory_bytes or 0, state.names
    return max_live_names(limit, state.buffer_size, names.text_bytes / max(len(names), 1))


def _names_fit(state: WatchState) -> bool:
    return len(state.names) <= _room_for_names(state)


def _shrink_buffer(state: WatchState) -> None:
    state.sampler.shrink(int(_SHRINK_FACTOR * state.buffer_size))


def _shrink_buffer_until_names_fit(state: WatchState) -> bool:
    """Give up part of a buffer that the user did not set. Tells whether that was enough."""
    if state.settings.counting.buffer is not None:
        return False
    while _SHRINK_FACTOR * state.buffer_size >= _MIN_BUFFER_SHARE * state.first_buffer_size:
        _shrink_buffer(state)
        if _names_fit(state):
            return True
    return False


def _forget_longest_unseen(state: WatchState, before_loss: LossWarning) -> None:
    """Keep the sampled nodes and the most recent others, and cut the journal to match."""
    while (sampled := _is_sampled(state)).sum() > _MAX_SAMPLED_NAME_SHARE * _room_for_names(state):
        _shrink_buffer(state)
    places_left = int(_KEPT_NAME_SHARE * _room_for_names(state) - sampled.sum())
    if places_left >= np.sum(~sampled):
        return
    last_seen = state.last_seen[: len(sampled)]
    newest_lost = int(np.partition(last_seen[~sampled], -places_left - 1)[-places_left - 1])
    first_kept = min(newest_lost + state.step_records, state.records)
    before_loss(first_kept, ids_change=True)
    state.journal.drop_before(first_kept, fold=False)
    _keep_only(state, sampled | (last_seen >= first_kept))


def _is_sampled(state: WatchState) -> Array:
    sampled = np.zeros(len(state.names), np.bool_)
    sampled[state.sampler.held] = True
    return sampled


def _keep_only(state: WatchState, kept: Array) -> None:
    """Drop the other nodes, and number the kept ones afresh.

    They keep the keys that their edges are hashed by, so the sample stays that of the same hashes.
    """
    counter, nodes, before = state.counter, len(kept), state.forgotten
    new_ids = np.cumsum(kept, dtype=np.uint32) - np.uint32(1)
    old_ids = np.flatnonzero(kept)
    state.forgotten = Forgotten(
        nodes=before.nodes + nodes - len(old_ids),
        degrees=before.degrees + int(state.sketch.degrees(slice(nodes))[~kept].sum()),
        triangles=before.triangles + float(counter.tally[:nodes, TOTAL][~kept].sum()),
    )
    counter.keep_nodes(kept, new_ids)
    counter.hash_keys = (
        old_ids.astype(np.uint32) if counter.hash_keys is None else counter.hash_keys[old_ids]
    )
    state.sketch.rows = state.sketch.rows[old_ids]
    state.last_seen = state.last_seen[old_ids]
    state.baselines = {
        length: replace(
            baseline, max_triangles=baseline.max_triangles[kept[: len(baseline.max_triangles)]]
        )
        for length, baseline in state.baselines.items()
    }
    state.journal.renumber(new_ids)
    names = state.names.names().take(to_arrow(old_ids, np.int64))
    state.names = NameTable()  # frees the old hash table before the new one is built
    state.names = NameTable.restore(*name_buffers(names))
