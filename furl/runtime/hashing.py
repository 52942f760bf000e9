"""Randomness as a pure function of a seed and a position or an edge.

Nothing here has state, so a sample depends neither on batch size nor on the process.
"""

from typing import Any

import numpy as np

from furl.runtime.jit import inline, signed

# SplitMix64's increment: 2**64 divided by the golden ratio.
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def salt_of(seed: int, purpose: str) -> np.uint64:
    """Derive a salt from the user's seed. Each ``purpose`` gets unrelated random numbers."""
    entropy = [*purpose.encode(), seed]
    return np.uint64(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])


@inline
def mix(word: np.uint64) -> np.uint64:
    """Scramble a 64-bit word with SplitMix64's finaliser. It is one-to-one, and maps 0 to 0."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def edge_key(u: Any, v: Any) -> np.uint64:
    """Pack the undirected edge between two 32-bit ids into one word, which is never 0."""
    return (np.uint64(min(u, v)) << np.uint64(32)) | np.uint64(max(u, v))


@inline
def edge_hash(salt: np.uint64, u: Any, v: Any) -> np.uint64:
    """Hash an undirected edge: the paper's h(e). Two different edges never share a value."""
    return mix(mix(edge_key(u, v)) ^ salt)


@inline
def to_unit(word: np.uint64) -> float:
    """Map a word to [0, 1)."""
    return float(signed(word >> np.uint64(11))) * 2.0**-53


@inline
def uniform(salt: np.uint64, position: int) -> float:
    """Return the random number in [0, 1) that belongs to a position in the stream."""
    return to_unit(mix(salt + np.uint64(position) * _GOLDEN_RATIO))
