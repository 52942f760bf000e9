"""Turn a budget into a buffer size, from a model of the process's peak memory.

The model has constants only, and measures nothing as it runs, so that one budget gives one result
on every machine. ``benchmarks/memory.py`` holds it against real peaks.
"""

from bisect import bisect_right
from dataclasses import dataclass

from furl.errors import InputError
from furl.methods import Counting, method_named
from furl.options import CountOptions
from furl.sizes import format_size

# Below this many edges, Python's share of a batch would show.
MIN_BATCH = 1 << 16
# Rows of a batch's lifetimes, two list entries each, are indexed with 32 bits.
MAX_BUFFER = 1 << 29

# Python, the libraries, the compiled kernels, and the blocks on their way to and from the disk.
_BASE_BYTES = 270_000_000
# Bytes a node beside its name's text, at each stage of a run. The peak is that of the costliest.
_READING_NODE_BYTES = 90
_EXACT_NODE_BYTES = 90
_SAMPLING_NODE_BYTES = 108
_ANALYSIS_NODE_BYTES = 120
_WEIGHTED_NODE_BYTES = 65  # more, at each stage
_LIVE_NODE_BYTES = 380  # also the table of names, a sketch of the degree, and a copy for snapshots
_FEWEST_LIVE_NAMES = 4096  # which the fixed part has room for
_EXACT_EDGE_BYTES = 4
# A held edge, and an edge of a batch, each with the lists built for it.
_HELD_EDGE_BYTES = {Counting.SIMPLE: 36, Counting.BINARY: 48, Counting.WEIGHTED: 95}
_BATCH_EDGE_BYTES = {Counting.SIMPLE: 40, Counting.BINARY: 48, Counting.WEIGHTED: 95}
# For a watch: the same together, with what waits to be counted; and what a survey may use besides.
_LIVE_EDGE_BYTES, _SURVEY_EDGE_BYTES = 140, 45
_RECOUNTED_EDGE_BYTES = 45


@dataclass(frozen=True)
class Plan:
    """How many edges are held while counting, and in one round of recounting chosen nodes."""

    buffer_size: int
    round_size: int


def batch_length(held: int, nodes: int) -> int:
    """Counting a batch walks the held edges and the nodes once, so it is as long as they ask."""
    return max(MIN_BATCH, held // 2, min(held, nodes), nodes // 4)


def check_nodes(limit: int | None, nodes: int, text_bytes: int) -> None:
    """Refuse as soon as the nodes read so far outgrow the budget."""
    need = _reading_bytes(nodes, text_bytes)
    if limit is None or need <= limit:
        return
    if not nodes:
        raise _refusal(limit, f"the program itself needs {format_size(need)}")
    further = f"each further million about {_ANALYSIS_NODE_BYTES + 2 * text_bytes // nodes}MB"
    raise _refusal(
        limit, f"the {nodes:,} nodes read so far need {format_size(need)}, and {further}"
    )


def _reading_bytes(nodes: int, text_bytes: int) -> int:
    return (
        _BASE_BYTES + 2 * text_bytes + nodes * _READING_NODE_BYTES
    )  # the text is copied as it grows


def check_loading(limit: int | None, what: str, size: int) -> None:
    """Refuse to load something whole that would take ``size`` bytes beyond the budget."""
    if limit is not None and _BASE_BYTES + size > limit:
        raise _refusal(
            limit, f"{what} is loaded whole, and needs {format_size(_BASE_BYTES + size)}"
        )


def sampling_bytes(counting: Counting, size: int, nodes: int) -> int:
    """What counting with a buffer of some size takes, beside the program and the names."""
    # A batch's edges up to a quarter of the nodes are in the nodes' figure.
    batch = (batch_length(size, nodes) - nodes // 4) * _BATCH_EDGE_BYTES[counting]
    return nodes * _SAMPLING_NODE_BYTES + size * _HELD_EDGE_BYTES[counting] + batch


def plan_for(options: CountOptions, nodes: int, text_bytes: int, edges: int) -> Plan:
    """The whole graph if it fits, else the largest buffer that does."""
    method = method_named(options.method)
    weighted = method.counting is Counting.WEIGHTED
    fixed = _BASE_BYTES + text_bytes + nodes * _WEIGHTED_NODE_BYTES * weighted

    def need(size: int) -> int:
        if size >= edges and not weighted:
            stages = [fixed + nodes * _EXACT_NODE_BYTES + edges * _EXACT_EDGE_BYTES]
        else:
            # A round's edges up to a quarter of the nodes are in the nodes' figures.
            recounted = max(size - nodes // 4, 0) * _RECOUNTED_EDGE_BYTES
            stages = [
                fixed + sampling_bytes(method.counting, size, nodes),
                fixed + nodes * _ANALYSIS_NODE_BYTES + recounted,
            ]
        return max(_reading_bytes(nodes, text_bytes), *stages)

    limit, least = options.memory_bytes, min(MIN_BATCH, edges)
    if options.buffer is not None:
        size = min(options.buffer, edges)
    elif options.fraction is not None:
        size = round(options.fraction * edges)
    elif limit is None or need(edges) <= limit:
        size = edges
    elif need(least) <= limit:
        size = bisect_right(range(min(edges, MAX_BUFFER)), limit, least, key=need) - 1
    else:
        enough = format_size(min(need(least), need(edges)))
        raise _refusal(limit, f"{nodes:,} nodes and {edges:,} edges need {enough}")
    if limit is not None and need(size) > limit:
        cause = f"{nodes:,} nodes and a buffer of {size:,} edges need {format_size(need(size))}"
        raise _refusal(limit, cause)

    round_size = size
    if (
        limit is not None and size >= edges and not weighted
    ):  # an exact count holds edges more tightly
        round_size = min(size, (limit - fixed - nodes * _EXACT_NODE_BYTES) // _RECOUNTED_EDGE_BYTES)
    return Plan(size, min(max(round_size, batch_length(0, nodes)), MAX_BUFFER))


def spare_bytes(options: CountOptions, nodes: int, text_bytes: int) -> int:
    """What a later stage may use for edges, beside its figures by node."""
    fixed = _BASE_BYTES + text_bytes + nodes * _EXACT_NODE_BYTES
    return max((options.memory_bytes or 2**62) - fixed, MIN_BATCH * _LIVE_EDGE_BYTES)


def live_buffer(options: CountOptions) -> int:
    """A stream's nodes are not known in advance, so half of the memory is left for them."""
    if options.buffer is not None:
        return options.buffer
    spare = (options.memory_bytes or 0) - _BASE_BYTES
    return min(max(spare // 2 // _LIVE_EDGE_BYTES, MIN_BATCH), MAX_BUFFER)


def live_names(limit: int, buffer_size: int, name_bytes: float) -> int:
    """How many names of some length a watch has room for, beside its buffer."""
    spare = limit - _BASE_BYTES - buffer_size * (_LIVE_EDGE_BYTES + _SURVEY_EDGE_BYTES)
    return max(int(spare / (_LIVE_NODE_BYTES + 2 * name_bytes)), _FEWEST_LIVE_NAMES)


def survey_plan(buffer_size: int, nodes: int, edges: int | None) -> Plan:
    """For a graph that a watch counts beside its stream, in about half of its buffer's memory."""
    size = max(buffer_size // 2, MIN_BATCH)
    fits = edges is not None and edges * _EXACT_EDGE_BYTES <= size * _LIVE_EDGE_BYTES
    return Plan(edges if edges and fits else size, batch_length(size, nodes))


def check_live(limit: int | None, buffer_size: int) -> None:
    """Refuse a watch whose buffer does not fit."""
    need = _BASE_BYTES + buffer_size * _LIVE_EDGE_BYTES
    if limit is not None and need > limit:
        raise _refusal(limit, f"a buffer of {buffer_size:,} edges needs {format_size(need)}")


def _refusal(limit: int | None, cause: str) -> InputError:
    budget = f"The memory budget of {format_size(limit or 0)} is too small"
    return InputError(f"{budget}: {cause}. Raise --memory.")
