"""Estimate local clustering coefficients by wedge sampling, whatever the size of the buffer.

A wedge is a pair of a node's neighbours, and is closed if the two are linked. Edges go into a
blocked Bloom filter: all of them, or as large a share, chosen by hash, as fits in a few bytes a
node. Random wedges of each node are then looked up in it, until a few closed ones are found.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.graph.adjacency import Adjacency, ListChunk
from furl.graph.spool import Spool
from furl.runtime.hashing import edge_key, mix
from furl.runtime.jit import LOOKAHEAD, Array, bit_count, inline, kernel, prefetch, signed
from furl.runtime.threads import ordered_map, run_all

# The filter's memory, for each node and for each edge of the buffer.
_FILTER_BYTES_PER_ITEM = 16
# The filter takes one edge for this many bits, which keeps false positives under 1%.
_BITS_PER_EDGE = 20
# The bits that an edge sets. All are in one word, so a look-up costs one cache miss.
_HASHES_PER_EDGE = 5
# The false positive rate is measured on this many words, as all fill alike.
_MEASURED_WORDS = 1 << 16
# Wedges are drawn this many at a time, so that their words can be prefetched.
_DRAWS_PER_BATCH = 32
# A node is done once this many wedges are closed: a relative error of about a quarter.
_ENOUGH_CLOSED = 16
# It is also done after this many samples a neighbour, which keeps the work linear in the edges.
_MAX_SAMPLES_PER_NEIGHBOUR = 8
# A wedge outside the filter's share is no sample but costs a hash, so draws are limited too.
_MAX_DRAWS_PER_SAMPLE = 16


class _BloomFilter(NamedTuple):
    words: Array
    max_hash: np.uint64  # it covers the node pairs whose hash's low 32 bits are at most this


@dataclass(frozen=True)
class WedgeSampler:
    """A wedge sampler for one graph."""

    bloom: _BloomFilter
    covered_share: float  # of all node pairs, that the filter covers
    false_positive_rate: float  # the filter's false positive rate

    @classmethod
    def of(cls, spool: Spool, nodes: int, buffer_size: int) -> "WedgeSampler":
        """Fill the filter from the distinct edges."""
        bits_for_all = _BITS_PER_EDGE * spool.rows
        bits = min(8 * _FILTER_BYTES_PER_ITEM * (nodes + buffer_size), bits_for_all)
        share = bits / bits_for_all
        bloom = _BloomFilter(
            words=np.zeros(bits // 64 + 1, np.uint64), max_hash=np.uint64(share * (2**32 - 1))
        )
        for _ in ordered_map(lambda block: _add_edges(bloom, block), spool.blocks(), threads=1):
            pass
        false_positive_rate = _false_positive_rate(bloom.words[:_MEASURED_WORDS]) + 1e-9
        return cls(bloom=bloom, covered_share=share, false_positive_rate=false_positive_rate)

    def max_effective_samples(self, degree: Array) -> Array:
        """Compute the largest effective sample size that a node of each degree can get."""
        obtainable_share = min(_MAX_DRAWS_PER_SAMPLE * self.covered_share, 1)
        samples = _MAX_SAMPLES_PER_NEIGHBOUR * degree.astype(np.float64) * obtainable_share
        return self.effective_samples(degree, samples)

    def effective_samples(self, degree: Array, samples: Array) -> Array:
        """Compute the effective sample size of so many samples from nodes of these degrees.

        Sampling has two stages, whose variances add: the filter covers a share f of a node's W
        wedges, and n samples are drawn from those. So the size is 1 / (1/n + (1 - f)/(f W)).
        """
        wedges = degree * (degree - 1.0) / 2
        return 1 / (
            1 / np.maximum(samples, 1e-9)
            + (1 - self.covered_share) / (self.covered_share * wedges + 1e-9)
        )

    def sample(
        self, lists: Adjacency, nodes: Array, density: Array, effort: int = 1
    ) -> tuple[Array, Array]:
        """Sample wedges of sorted ``nodes``. Return each one's samples, and the share closed.

        That share includes false positives. Each node gets enough samples to tell a clustering
        coefficient of ``density`` from 0, times ``effort``.
        """
        needed = _ENOUGH_CLOSED / np.maximum(density, 1e-9)
        samples, closed = np.zeros((2, len(nodes)), np.float32)

        def sample_chunk(fetched: ListChunk) -> None:
            chunk = slice(fetched.first, fetched.first + len(fetched.starts))
            _sample_wedges(
                bloom=self.bloom,
                lists=fetched,
                needed=needed[chunk],
                effort=effort,
                digests=np.empty(_DRAWS_PER_BATCH + 1, np.uint64),
                samples=samples[chunk],
                closed=closed[chunk],
            )

        run_all(sample_chunk, lists.fetch(nodes))
        return samples, closed / np.maximum(samples, 1)


@inline
def _word_index(bloom: _BloomFilter, digest: np.uint64) -> np.uint64:
    """Choose an edge's word of the filter from the high 32 bits of its hash."""
    return ((digest >> np.uint64(32)) * np.uint64(len(bloom.words))) >> np.uint64(32)


@inline
def _bit_mask(digest: np.uint64) -> np.uint64:
    """Choose the bits that an edge sets in its word."""
    scrambled = digest * np.uint64(0x9E3779B97F4A7C15)
    mask = np.uint64(0)
    for number in range(_HASHES_PER_EDGE):
        mask |= np.uint64(1) << (scrambled >> np.uint64(58 - 6 * number) & np.uint64(63))
    return mask


@inline
def _covers(bloom: _BloomFilter, digest: np.uint64) -> bool:
    """Tell whether a pair of nodes is in the share that the filter covers."""
    return bool(digest & np.uint64(2**32 - 1) <= bloom.max_hash)


@kernel
def _add_edges(bloom: _BloomFilter, block: Array) -> None:
    for row in range(len(block)):
        ahead = min(row + LOOKAHEAD, len(block) - 1)
        prefetch(bloom.words, _word_index(bloom, mix(edge_key(block[ahead, 0], block[ahead, 1]))))
        digest = mix(edge_key(block[row, 0], block[row, 1]))
        # An edge that is not covered sets no bits. Multiplying avoids an unpredictable branch.
        mask = _bit_mask(digest) * np.uint64(_covers(bloom, digest))
        bloom.words[_word_index(bloom, digest)] |= mask


@kernel
def _false_positive_rate(words: Array) -> float:
    total = 0.0
    for word in words:
        total += (bit_count(word) / 64) ** _HASHES_PER_EDGE
    return total / len(words)


@kernel
def _sample_wedges(
    bloom: _BloomFilter,
    lists: ListChunk,
    needed: Array,
    effort: int,
    digests: Array,
    samples: Array,
    closed: Array,
) -> None:
    """Write how many wedges of each list were sampled and closed. ``digests`` is scratch."""
    for place in range(len(lists.starts)):
        ids = lists.ids[lists.starts[place] : lists.stops[place]]
        degree = np.uint64(len(ids))
        max_samples = effort * min(_MAX_SAMPLES_PER_NEIGHBOUR * len(ids), needed[place])
        # A linear congruential generator, seeded by the list, so that threads change no result.
        state = mix(edge_key(ids[0], ids[-1]) + np.uint64(effort))
        draws = sampled = hits = 0
        while (
            sampled < max_samples
            and hits < effort * _ENOUGH_CLOSED
            and draws < _MAX_DRAWS_PER_SAMPLE * max_samples
        ):
            used = 0
            for _ in range(_DRAWS_PER_BATCH):
                state = state * np.uint64(0x5851F42D4C957F2D) + np.uint64(0x14057B7EF767814F)
                a = ((state >> np.uint64(40)) * degree) >> np.uint64(24)
                b = ((state >> np.uint64(16) & np.uint64(0xFFFFFF)) * degree) >> np.uint64(24)
                digests[used] = digest = mix(edge_key(ids[a], ids[b]))
                # Without a branch: a rejected draw prefetches word 0, and the next overwrites it.
                kept = _covers(bloom, digest) & (a != b)
                prefetch(bloom.words, _word_index(bloom, digest) * np.uint64(kept))
                used += signed(kept)
            for digest in digests[:used]:
                mask = _bit_mask(digest)
                hits += bloom.words[_word_index(bloom, digest)] & mask == mask
            draws += _DRAWS_PER_BATCH
            sampled += used
        samples[place] = sampled
        closed[place] = hits
