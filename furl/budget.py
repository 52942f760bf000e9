"""Turn a budget into a buffer size, from a model of the process's peak memory.

The model has constants only, and measures nothing as it runs, so that one budget gives one result
on every machine. ``benchmarks/memory.py`` holds it against real peaks.
"""

from dataclasses import dataclass

from furl.errors import InputError
from furl.methods import Counting, method_named
from furl.settings import Settings, format_size

# Below this many edges, Python's share of a batch would show.
MIN_BATCH = 1 << 16
# Rows of a window, two list entries each, are indexed with 32 bits.
MAX_BUFFER = 1 << 29

# Python, the libraries, the compiled kernels, and the blocks on their way to and from the disk.
_BASE_BYTES = 270_000_000
# Bytes a node beside its name's text, at the most costly stage of each kind of run.
_EXACT_NODE_BYTES = 90
_SAMPLED_NODE_BYTES = 125
_WEIGHTED_NODE_BYTES = 190
_LIVE_NODE_BYTES = 330  # also the table of names, a sketch of the degree, and a copy to survey
_EXACT_EDGE_BYTES = 4
# A held edge, with its share of a batch and of the lists built for it.
_HELD_EDGE_BYTES = {Counting.SIMPLE: 135, Counting.BINARY: 140, Counting.WEIGHTED: 220}
_RECOUNTED_EDGE_BYTES = 45


@dataclass(frozen=True)
class Plan:
    """How many edges are held while counting, and in one round of recounting chosen nodes."""

    buffer_size: int
    round_size: int


def batch_length(held: int, nodes: int) -> int:
    """Counting a batch walks the held edges and the nodes once, so it is as long as they ask."""
    return max(MIN_BATCH, held, nodes // 4)


def check_nodes(settings: Settings, nodes: int, text_bytes: int) -> None:
    """Refuse as soon as the nodes read so far leave no room to count."""
    need = _BASE_BYTES + 2 * text_bytes + nodes * _EXACT_NODE_BYTES
    if settings.memory_bytes is not None and need > settings.memory_bytes:
        what = f"the {nodes:,} nodes read so far need" if nodes else "the program itself needs"
        more = (
            f", and about {_SAMPLED_NODE_BYTES + 2 * text_bytes // nodes} bytes for each further"
            " node"
            if nodes
            else ""
        )
        raise _refusal(settings, f"{what} {format_size(need)}{more}")


def check_loading(settings: Settings, what: str, size: int) -> None:
    """Refuse to load something whole that would take ``size`` bytes beyond the budget."""
    if settings.memory_bytes is not None and _BASE_BYTES + size > settings.memory_bytes:
        raise _refusal(
            settings, f"{what} is loaded whole, and needs {format_size(_BASE_BYTES + size)}"
        )


def plan_for(settings: Settings, nodes: int, text_bytes: int, edges: int) -> Plan:
    """The whole graph if it fits, else the largest buffer that does."""
    method = method_named(settings.method)
    weighted = method.counting is Counting.WEIGHTED
    fixed = _BASE_BYTES + 2 * text_bytes
    sampling = fixed + nodes * (_WEIGHTED_NODE_BYTES if weighted else _SAMPLED_NODE_BYTES)
    per_edge = _HELD_EDGE_BYTES[method.counting]

    def need(buffer_size: int) -> int:
        if buffer_size >= edges and not weighted:
            return fixed + nodes * _EXACT_NODE_BYTES + edges * _EXACT_EDGE_BYTES
        return sampling + buffer_size * per_edge

    limit = settings.memory_bytes
    if settings.buffer is not None:
        size = min(settings.buffer, edges)
    elif settings.fraction is not None:
        size = round(settings.fraction * edges)
    elif limit is None or need(edges) <= limit:
        size = edges
    else:
        size = min((limit - sampling) // per_edge, edges - 1, MAX_BUFFER)
        if size < (least := min(MIN_BATCH, edges)):
            raise _refusal(
                settings,
                f"{nodes:,} nodes and {edges:,} edges need"
                f" {format_size(min(need(least), need(edges)))}",
            )
    if limit is not None and need(size) > limit:
        raise _refusal(
            settings,
            f"{nodes:,} nodes and a buffer of {size:,} edges need {format_size(need(size))}",
        )
    round_size = size
    if limit is not None and size >= edges:
        round_size = min(
            size,
            (limit - need(0 if weighted else size) + edges * _EXACT_EDGE_BYTES)
            // _RECOUNTED_EDGE_BYTES,
        )
    return Plan(size, min(max(round_size, batch_length(0, nodes)), MAX_BUFFER))


def live_buffer(settings: Settings) -> int:
    """A stream's nodes are not known in advance, so half of the memory is left for them."""
    if settings.buffer is not None:
        return settings.buffer
    spare = (settings.memory_bytes or 0) - _BASE_BYTES
    return min(max(spare // 2 // _HELD_EDGE_BYTES[Counting.BINARY], MIN_BATCH), MAX_BUFFER)


def check_live(settings: Settings, buffer_size: int, nodes: int, text_bytes: int) -> None:
    """Refuse a watch whose buffer and nodes do not fit."""
    need = (
        _BASE_BYTES
        + buffer_size * _HELD_EDGE_BYTES[Counting.BINARY]
        + 2 * text_bytes
        + nodes * _LIVE_NODE_BYTES
    )
    if settings.memory_bytes is not None and need > settings.memory_bytes:
        cause = f"{nodes:,} nodes and a buffer of {buffer_size:,} edges need {format_size(need)}"
        raise _refusal(
            settings,
            f"{cause}. A watch goes on from its checkpoint with --buffer {buffer_size}"
            if nodes
            else cause,
        )


def _refusal(settings: Settings, cause: str) -> InputError:
    budget = f"The memory budget of {format_size(settings.memory_bytes or 0)} is too small"
    return InputError(f"{budget}: {cause}. Raise --memory.")
