"""A second witness to an egonet's density, as good at any buffer: pairs of neighbours, tried.

The edges go into a Bloom filter, or as large a share of them, chosen by hash, as a few bytes a node
hold. Then random pairs of each node's neighbours are looked up, until a few have been found.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.edges.adjacency import Adjacency, Fetched
from furl.edges.spool import Spool
from furl.runtime.hashing import edge_key, mix
from furl.runtime.jit import LOOKAHEAD, Array, bit_count, inline, kernel, prefetch, signed
from furl.runtime.threads import ordered_map, run_all

# The filter's bytes for each node and held edge, and its bits for an edge; five of those are set.
_BYTES, _BITS_AN_EDGE, _PROBES = 16, 20, 5
# Pairs are tried this many at a time, until so many are linked or so many a neighbour are tried.
_ROUND, _ENOUGH, _TRIES_A_NEIGHBOUR = 32, 16, 8
# Pairs outside the filter's share cost a hash each, so only this many are drawn for one try.
_MOST_DRAWS = 16


class _Filter(NamedTuple):
    words: Array
    limit: np.uint64  # it has the edges with hashes up to this


@dataclass(frozen=True)
class Wedges:
    """A ``share`` of all pairs can be tried, and one that is no edge passes by ``chance``."""

    edges: _Filter
    share: float
    chance: float

    @classmethod
    def of(cls, spool: Spool, nodes: int, buffer_size: int) -> "Wedges":
        """Fill the filter from the distinct edges."""
        bits = min(8 * _BYTES * (nodes + buffer_size), _BITS_AN_EDGE * spool.rows)
        share = bits / (_BITS_AN_EDGE * spool.rows)
        edges = _Filter(np.zeros(bits // 64 + 1, np.uint64), np.uint64(share * (2**32 - 1)))
        for _ in ordered_map(lambda block: _add(edges, block), spool.blocks(), threads=1):
            pass
        return cls(edges, share, _chance(edges.words[: 1 << 16]) + 1e-9)

    def tries(self, degree: Array) -> Array:
        """What the most tries for a node are worth, as a number of independent ones."""
        most = _TRIES_A_NEIGHBOUR * degree.astype(np.float64) * min(_MOST_DRAWS * self.share, 1)
        return self.worth(degree, most)

    def worth(self, degree: Array, tried: Array) -> Array:
        """Tries are among a share of the pairs, which may itself be unlike the others."""
        pairs = degree * (degree - 1.0) / 2
        return 1 / (1 / np.maximum(tried, 1e-9) + (1 - self.share) / (self.share * pairs + 1e-9))

    def tried(
        self, lists: Adjacency, nodes: Array, density: Array, effort: int = 1
    ) -> tuple[Array, Array]:
        """For sorted nodes: how many pairs of neighbours were tried, and the share that passed.

        Each gets enough tries to tell a given density from none, times the ``effort``.
        """
        most = _ENOUGH / np.maximum(density, 1e-9)
        tried, passed = np.zeros((2, len(nodes)), np.float32)

        def attempt(fetched: Fetched) -> None:
            own = slice(fetched.first, fetched.first + len(fetched.starts))
            _try(
                self.edges,
                fetched,
                most[own],
                effort,
                np.empty(_ROUND + 1, np.uint64),
                tried[own],
                passed[own],
            )

        run_all(attempt, lists.fetch(nodes))
        return tried, passed / np.maximum(tried, 1)


@inline
def _word(edges: _Filter, digest: np.uint64) -> np.uint64:
    return ((digest >> np.uint64(32)) * np.uint64(len(edges.words))) >> np.uint64(32)


@inline
def _bits(digest: np.uint64) -> np.uint64:
    bits, digest = np.uint64(0), digest * np.uint64(0x9E3779B97F4A7C15)
    for probe in range(_PROBES):
        bits |= np.uint64(1) << (digest >> np.uint64(58 - 6 * probe) & np.uint64(63))
    return bits


@inline
def _has_room(edges: _Filter, digest: np.uint64) -> bool:
    return bool(digest & np.uint64(2**32 - 1) <= edges.limit)


@kernel
def _add(edges: _Filter, block: Array) -> None:
    for row in range(len(block)):
        ahead = min(row + LOOKAHEAD, len(block) - 1)
        prefetch(edges.words, _word(edges, mix(edge_key(block[ahead, 0], block[ahead, 1]))))
        digest = mix(edge_key(block[row, 0], block[row, 1]))
        edges.words[_word(edges, digest)] |= _bits(digest) * np.uint64(_has_room(edges, digest))


@kernel
def _chance(words: Array) -> float:
    total = 0.0
    for word in words:
        total += (bit_count(word) / 64) ** _PROBES
    return total / len(words)


@kernel
def _try(
    edges: _Filter,
    lists: Fetched,
    enough: Array,
    effort: int,
    digests: Array,
    tried: Array,
    passed: Array,
) -> None:
    for place in range(len(lists.starts)):
        ids = lists.ids[lists.starts[place] : lists.stops[place]]
        degree, most = (
            np.uint64(len(ids)),
            effort * min(_TRIES_A_NEIGHBOUR * len(ids), enough[place]),
        )
        state, draws, tries, hits = mix(edge_key(ids[0], ids[-1]) + np.uint64(effort)), 0, 0, 0
        while tries < most and hits < effort * _ENOUGH and draws < _MOST_DRAWS * most:
            used = 0
            for _ in range(_ROUND):
                state = state * np.uint64(0x5851F42D4C957F2D) + np.uint64(0x14057B7EF767814F)
                a = ((state >> np.uint64(40)) * degree) >> np.uint64(24)
                b = ((state >> np.uint64(16) & np.uint64(0xFFFFFF)) * degree) >> np.uint64(24)
                digests[used] = digest = mix(edge_key(ids[a], ids[b]))
                kept = _has_room(edges, digest) & (a != b)
                prefetch(edges.words, _word(edges, digest) * np.uint64(kept))
                used += signed(kept)
            for digest in digests[:used]:
                hits += edges.words[_word(edges, digest)] & _bits(digest) == _bits(digest)
            draws, tries = draws + _ROUND, tries + used
        tried[place], passed[place] = tries, hits
