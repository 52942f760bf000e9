"""Keep an endless stream within its caps: roll the journal, and forget the longest unseen nodes.

All of it follows from the stream alone, so a watch that was killed ends as an unbroken one does.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from analysis.live.stream.state import Forgotten, State
from furl.budget import live_names
from furl.edges.names import NameTable, name_buffers
from furl.runtime.arrays import column
from furl.runtime.heap import release_memory
from furl.runtime.jit import Array
from furl.sampling.kernel import TOTAL

# Shares of the room for names: what forgetting leaves, and what the buffer's edges may hold.
_KEPT, _SAMPLED = 0.7, 0.35
# Before any node is forgotten, a buffer that we chose yields down to this share, a bit at a time.
_LEAST_BUFFER, _YIELD = 0.25, 0.85


def make_room(state: State, before_loss: Callable[[int, bool], None]) -> None:
    """``before_loss`` is told the first record that will stay, and whether ids will change."""
    if (first := state.journal.first_that_fits()) > state.journal.start:
        before_loss(first, False)
        state.journal.drop_before(first)
    if state.settings.counting.memory_bytes is None or len(state.names) <= _room(state):
        return
    state.counted().flush()
    least = _LEAST_BUFFER * state.terms["buffer"]
    while state.settings.counting.buffer is None and _YIELD * state.buffer_size >= least:
        state.sampler.shrink(int(_YIELD * state.buffer_size))
        if len(state.names) <= _room(state):
            release_memory()
            return
    while (sampled := _sampled(state)).sum() > _SAMPLED * _room(state):
        state.sampler.shrink(int(_YIELD * state.buffer_size))
    if (spare := int(_KEPT * _room(state) - sampled.sum())) >= len(
        others := np.flatnonzero(~sampled)
    ):
        return
    last_seen = state.last_seen[: len(sampled)]
    first = int(np.partition(last_seen[others], -spare - 1)[-spare - 1])
    first = min(first + state.step, state.records)
    del others
    before_loss(first, True)
    state.journal.drop_before(first, fold=False)
    _forget(state, sampled | (last_seen >= first))
    release_memory()


def _room(state: State) -> int:
    limit, names = state.settings.counting.memory_bytes or 0, state.names
    return live_names(limit, state.buffer_size, names.text_bytes / max(len(names), 1))


def _sampled(state: State) -> Array:
    sampled = np.zeros(len(state.names), np.bool_)
    sampled[state.sampler.held] = True
    return sampled


def _forget(state: State, kept: Array) -> None:
    """The others get new ids, and keep their keys: so the sample stays that of the same hashes."""
    counter, nodes, before = state.counter, len(kept), state.forgotten
    ids, gone, stay = np.cumsum(kept, dtype=np.uint32) - np.uint32(1), ~kept, np.flatnonzero(kept)
    state.forgotten = Forgotten(
        before.nodes + int(gone.sum()),
        before.degrees + int(state.sketch.degrees(slice(nodes))[gone].sum()),
        before.triangles + float(counter.tally[:nodes, TOTAL][gone].sum()),
    )
    counter.keep(kept, ids)
    counter.keys = stay.astype(np.uint32) if counter.keys is None else counter.keys[stay]
    state.sketch.rows, state.last_seen = state.sketch.rows[stay], state.last_seen[stay]
    state.pasts = {
        length: replace(past, most=past.most[kept[: len(past.most)]])
        for length, past in state.pasts.items()
    }
    state.journal.renumber(ids)
    names, state.names = state.names.names().take(column(stay, np.int64)), NameTable()
    state.names = NameTable.restore(*name_buffers(names))
