"""Turn a budget into a buffer size, from a model of the process's peak memory.

The model has constants only, and measures nothing as it runs, so that one budget gives one result
on every machine. ``benchmarks/memory.py`` holds it against real peaks. Throughout, ``limit`` is the
budget in bytes, or None if there is none, and ``text_bytes`` is the size of all the nodes' names.

A checkpoint outlives these constants. It keeps the buffer size that an earlier model chose, and
edges that were queued under an earlier ``batch_length``. ``tests/releases`` resumes such files.
"""

from bisect import bisect_right
from dataclasses import dataclass

from furl.errors import InputError
from furl.methods import Counting, method_named
from furl.options.counting import CountOptions
from furl.sizes import format_size

# Edges. In a shorter batch, the time spent in Python would show beside the kernels'.
MIN_BATCH_EDGES = 1 << 16
# Edges. Rows of a batch's lifetimes, two list entries each, are indexed with 32 bits.
MAX_BUFFER_EDGES = 1 << 29
# The smallest buffer that a budget is turned into: a smaller one saves little beside its batch.
_MIN_PLANNED_EDGES = 1 << 16
# Names that a watch keeps under any budget, as ``_BASE_BYTES`` has room for them.
_MIN_LIVE_NAMES = 4096
# Stands for the budget when there is none.
_UNLIMITED_BYTES = 2**62

# Python, the libraries, the compiled kernels, and the blocks on their way to and from the disk.
_BASE_BYTES = 270_000_000

# Bytes a node beside its name's text, at each stage of a run. The peak is that of the costliest.
_READING_NODE_BYTES = 90
_EXACT_NODE_BYTES = 90
_SAMPLING_NODE_BYTES = 108
_ANALYSIS_NODE_BYTES = 120
# What a weighted method adds to each of those.
_WEIGHTED_NODE_BYTES = 65
# A watch also has the table of names, a sketch of the degree, and a copy for snapshots.
_LIVE_NODE_BYTES = 380

# Finding leads holds no names, but loads scikit-learn and what that imports.
_LEADS_NODE_BYTES = 95
_LEADS_LIBRARY_BYTES = 90_000_000

# Bytes an edge: in an exact count, and in a round of recounting chosen nodes exactly.
_EXACT_EDGE_BYTES = 4
_RECOUNTED_EDGE_BYTES = 45
# A record, and a node, of a batch of windows that is searched in memory.
_WINDOW_ROW_BYTES, _WINDOW_NODE_BYTES = 56, 50
# The detectors that need no triangles.
_SIDE_SEARCH_BYTES, _SIDE_SEARCH_NODE_BYTES = 70_000_000, 60
# A sampler's held edge, and an edge of its batch, each with the lists built for it.
_HELD_EDGE_BYTES = {Counting.SIMPLE: 36, Counting.BINARY: 48, Counting.WEIGHTED: 95}
_BATCH_EDGE_BYTES = {Counting.SIMPLE: 40, Counting.BINARY: 48, Counting.WEIGHTED: 95}
# An edge of a watch's buffer: those two together, with what waits to be counted.
_LIVE_EDGE_BYTES = 140
# What the analysis of a watch's journal may use besides, for each edge of the buffer.
_JOURNAL_ANALYSIS_EDGE_BYTES = 45


@dataclass(frozen=True)
class Plan:
    """How many edges are held while counting, and in one round of recounting chosen nodes."""

    buffer_size: int
    recount_edges: int

    @property
    def packed_edges(self) -> int:
        """How many edges the exact counter holds in the memory that the buffer leaves behind."""
        return self.buffer_size * _RECOUNTED_EDGE_BYTES // _EXACT_EDGE_BYTES


def batch_length(held: int, nodes: int) -> int:
    """Return how many edges are counted at a time, given the numbers of held edges and of nodes.

    Counting a batch walks both once, so a batch in proportion to them keeps the cost an edge
    constant. A buffer with more edges than there are nodes is most of the memory, and gets a batch
    of down to half its size.
    """
    return max(MIN_BATCH_EDGES, held // 2, min(held, nodes), _edges_charged_to_nodes(nodes))


def _edges_charged_to_nodes(nodes: int) -> int:
    """Return how many edges of a batch or a round the bytes-a-node constants already include."""
    return nodes // 4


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
    """Return the peak while reading. The names count twice, as they are copied when they grow."""
    return _BASE_BYTES + 2 * text_bytes + nodes * _READING_NODE_BYTES


def check_loading(limit: int | None, what: str, size: int) -> None:
    """Refuse to load something whole if its ``size`` in bytes does not fit the budget."""
    if limit is not None and _BASE_BYTES + size > limit:
        raise _refusal(
            limit, f"{what} is loaded whole, and needs {format_size(_BASE_BYTES + size)}"
        )


def sampling_bytes(counting: Counting, size: int, nodes: int) -> int:
    """Return what sampling with a buffer of ``size`` edges takes, beside the program and names."""
    batch_edges = batch_length(size, nodes) - _edges_charged_to_nodes(nodes)
    return (
        nodes * _SAMPLING_NODE_BYTES
        + size * _HELD_EDGE_BYTES[counting]
        + batch_edges * _BATCH_EDGE_BYTES[counting]
    )


@dataclass(frozen=True)
class _MemoryModel:
    """The peak memory of a run on one graph, as a function of the buffer's size."""

    counting: Counting
    nodes: int
    text_bytes: int
    edges: int

    @property
    def fixed_bytes(self) -> int:
        """What every stage after reading takes."""
        fixed = _BASE_BYTES + self.text_bytes
        if self.counting is Counting.WEIGHTED:
            fixed += self.nodes * _WEIGHTED_NODE_BYTES
        return fixed

    def counts_exactly(self, buffer_size: int) -> bool:
        """Return whether the exact counter runs in place of a sampler. It takes no weights."""
        return buffer_size >= self.edges and self.counting is not Counting.WEIGHTED

    def peak_bytes(self, buffer_size: int) -> int:
        """Return what the costliest stage takes."""
        if self.counts_exactly(buffer_size):
            stage = self.nodes * _EXACT_NODE_BYTES + self.edges * _EXACT_EDGE_BYTES
        else:
            recounted_edges = max(buffer_size - _edges_charged_to_nodes(self.nodes), 0)
            stage = max(
                sampling_bytes(self.counting, buffer_size, self.nodes),
                self.nodes * _ANALYSIS_NODE_BYTES + recounted_edges * _RECOUNTED_EDGE_BYTES,
            )
        return max(_reading_bytes(self.nodes, self.text_bytes), self.fixed_bytes + stage)

    def largest_buffer(self, limit: int | None) -> int:
        """Return all the edges if they fit a budget, and else the largest buffer that does."""
        if limit is None or self.peak_bytes(self.edges) <= limit:
            return self.edges
        smallest = min(_MIN_PLANNED_EDGES, self.edges)
        if self.peak_bytes(smallest) > limit:
            enough = format_size(min(self.peak_bytes(smallest), self.peak_bytes(self.edges)))
            raise _refusal(limit, f"{self.nodes:,} nodes and {self.edges:,} edges need {enough}")
        sizes = range(min(self.edges, MAX_BUFFER_EDGES))
        return bisect_right(sizes, limit, lo=smallest, key=self.peak_bytes) - 1


def plan_for(options: CountOptions, nodes: int, text_bytes: int, edges: int) -> Plan:
    """Plan a count with the buffer that the options ask for, or else the largest that fits."""
    model = _MemoryModel(
        counting=method_named(options.method).counting,
        nodes=nodes,
        text_bytes=text_bytes,
        edges=edges,
    )
    limit = options.memory_bytes
    if options.buffer is not None:
        buffer_size = min(options.buffer, edges)
    elif options.fraction is not None:
        buffer_size = round(options.fraction * edges)
    else:
        buffer_size = model.largest_buffer(limit)
    need = model.peak_bytes(buffer_size)
    if limit is not None and need > limit:
        cause = f"{nodes:,} nodes and a buffer of {buffer_size:,} edges need {format_size(need)}"
        raise _refusal(limit, cause)

    recount_edges = buffer_size
    if limit is not None and model.counts_exactly(buffer_size):
        # The exact counter holds edges more tightly than a recount, so not all of them may fit.
        spare = limit - model.fixed_bytes - nodes * _EXACT_NODE_BYTES
        recount_edges = min(buffer_size, spare // _RECOUNTED_EDGE_BYTES)
    recount_edges = min(max(recount_edges, batch_length(0, nodes)), MAX_BUFFER_EDGES)
    return Plan(buffer_size=buffer_size, recount_edges=recount_edges)


def spare_bytes(options: CountOptions, nodes: int, text_bytes: int) -> int:
    """Return what a stage after counting may use for edges, beside its arrays by node."""
    fixed = _BASE_BYTES + text_bytes + nodes * _EXACT_NODE_BYTES
    limit = options.memory_bytes or _UNLIMITED_BYTES
    return max(limit - fixed, _MIN_PLANNED_EDGES * _LIVE_EDGE_BYTES)


def held_window_bytes(rows: int, nodes: int) -> int:
    """Return the peak of searching a batch of windows in memory."""
    return rows * _WINDOW_ROW_BYTES + nodes * _WINDOW_NODE_BYTES


def side_search_bytes(nodes: int) -> int:
    """Return the peak of the search for floods, for distrusted nodes or for islands."""
    return _SIDE_SEARCH_BYTES + nodes * _SIDE_SEARCH_NODE_BYTES


def leads_bytes(nodes: int) -> int:
    """Return the peak of finding leads in a run."""
    return _BASE_BYTES + _LEADS_LIBRARY_BYTES + nodes * _LEADS_NODE_BYTES


def live_buffer_size(options: CountOptions) -> int:
    """Return a new watch's buffer size.

    A stream's nodes are not known in advance, so half of the spare memory is left for them.
    """
    if options.buffer is not None:
        return options.buffer
    spare = (options.memory_bytes or 0) - _BASE_BYTES
    return min(max(spare // 2 // _LIVE_EDGE_BYTES, _MIN_PLANNED_EDGES), MAX_BUFFER_EDGES)


def max_live_names(limit: int, buffer_size: int, name_bytes: float) -> int:
    """Return how many names of some mean length a watch has room for, beside its buffer."""
    spare = limit - _BASE_BYTES - buffer_size * (_LIVE_EDGE_BYTES + _JOURNAL_ANALYSIS_EDGE_BYTES)
    return max(int(spare / (_LIVE_NODE_BYTES + 2 * name_bytes)), _MIN_LIVE_NAMES)


def journal_scan_plan(buffer_size: int, nodes: int, edges: int | None) -> Plan:
    """Plan the count of a graph from a watch's journal, in about half of its buffer's memory.

    The count is exact if the graph's ``edges`` are known and fit.
    """
    sample_size = max(buffer_size // 2, _MIN_PLANNED_EDGES)
    recount_edges = batch_length(sample_size, nodes)
    if edges and edges * _EXACT_EDGE_BYTES <= sample_size * _LIVE_EDGE_BYTES:
        return Plan(buffer_size=edges, recount_edges=recount_edges)
    return Plan(buffer_size=sample_size, recount_edges=recount_edges)


def journal_spare_bytes(buffer_size: int) -> int:
    """Return what a detector may use for edges in a watch, as ``spare_bytes`` does in a scan."""
    return max(buffer_size * _JOURNAL_ANALYSIS_EDGE_BYTES, _MIN_PLANNED_EDGES * _LIVE_EDGE_BYTES)


def check_live(limit: int | None, buffer_size: int) -> None:
    """Refuse a watch whose buffer does not fit."""
    need = _BASE_BYTES + buffer_size * _LIVE_EDGE_BYTES
    if limit is not None and need > limit:
        raise _refusal(limit, f"a buffer of {buffer_size:,} edges needs {format_size(need)}")


def _refusal(limit: int | None, cause: str) -> InputError:
    budget = f"The memory budget of {format_size(limit or 0)} is too small"
    return InputError(f"{budget}: {cause}. Raise --memory.")
