"""How a graph is counted: the method and the budget."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated

from furl.errors import InputError
from furl.methods import DEFAULT_DECAY, METHODS, Counting, method_named
from furl.options.controls import CheckBox, Menu, NumberBox, Panel, TextBox
from furl.options.declaration import Option, Section
from furl.options.modes import COUNT, EVALUATE, SCAN, SPARK, WATCH
from furl.sizes import parse_size

DEFAULT_MEMORY = "1GB"
# Enough to catch the triangles that a crawl or a log closes soon after opening them, and it costs
# a stream in random order only a tenth of its reservoir.
DEFAULT_WAITING_ROOM = 0.1
# Leaves room for sums in the kernels' signed 64-bit integers.
_MAX_INTEGER = 2**62
_SIZED_BY_FRACTIONS = "An evaluation is sized by --fractions"


@dataclass(frozen=True, kw_only=True)
class CountOptions:
    """The counting method and its budget.

    The budget is ``buffer`` (the paper's M), ``fraction`` (its ξ) or else ``memory``; given with
    one of the others, ``memory`` is a ceiling. ``decay`` is δ and ``bucket`` is J, by default M.

    >>> CountOptions(memory="1.5GB").memory_bytes
    1500000000
    """

    method: Annotated[
        str,
        Option(
            help=f"One of {', '.join(METHODS)}. All but auto are as published.",
            metavar="NAME",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | WATCH | SPARK,
            refused_because={EVALUATE: "An evaluation runs every method"},
            control=Menu(
                "Method",
                Panel.ADVANCED,
                choices={name: name for name in METHODS},
                help="auto is FURL-SX with a waiting room. The others are exactly as published.",
                only_on=SCAN,
            ),
        ),
    ] = "auto"
    memory: Annotated[
        int | str | None,
        Option(
            help="The most memory to use. A graph that fits is counted exactly.",
            metavar="SIZE",
            shown_default=DEFAULT_MEMORY,
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=TextBox(
                "Peak memory",
                Panel.ADVANCED,
                initial=DEFAULT_MEMORY,
                width=200,
                only_on=SCAN | WATCH,
            ),
        ),
    ] = None
    buffer: Annotated[
        int | None,
        Option(
            help="Hold this many edges in memory, as a random sample.",
            metavar="M",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | WATCH | SPARK,
            refused_because={EVALUATE: _SIZED_BY_FRACTIONS},
            control=NumberBox(
                "Edges kept in memory",
                Panel.ADVANCED,
                minimum=max(method.min_buffer for method in METHODS.values()),
                step=10_000,
                placeholder="As many as fit",
                width=200,
            ),
        ),
    ] = None
    fraction: Annotated[
        float | None,
        Option(
            help="Hold this share of the distinct edges in memory, such as 0.1.",
            metavar="SHARE",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | SPARK,
            refused_because={
                WATCH: "A watch has no last edge and is sized by --memory or --buffer",
                EVALUATE: _SIZED_BY_FRACTIONS,
            },
            control=NumberBox(
                "Edges kept in memory, %",
                Panel.ADVANCED,
                percent=True,
                minimum=0.01,
                maximum=100,
                step=1,
                initial=10,
                width=200,
            ),
            page_names=("Share of the edges",),
        ),
    ] = None
    decay: Annotated[
        float,
        Option(
            help="The FURL paper's δ: the weight of past estimates.",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | WATCH | SPARK,
            refused_because={EVALUATE: "An evaluation tries each of the paper's decays"},
            control=NumberBox(
                "Weight of past estimates (δ)",
                Panel.ADVANCED,
                minimum=0,
                maximum=0.99,
                step=0.1,
                only_on=SCAN,
            ),
        ),
    ] = DEFAULT_DECAY
    bucket: Annotated[
        int | None,
        Option(
            help="The FURL paper's J: the edges between two averaging steps.",
            metavar="J",
            shown_default="M",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | WATCH | SPARK,
        ),
    ] = None
    waiting_room: Annotated[
        float | None,
        Option(
            help="Share of the buffer that holds the newest edges.",
            metavar="SHARE",
            shown_default=str(DEFAULT_WAITING_ROOM),
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | SPARK,
            refused_because={WATCH: "A watch runs only the published methods"},
            off_values=(0,),
        ),
    ] = None
    shuffle: Annotated[
        bool,
        Option(
            help="Count the edges in a seeded random order.",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | EVALUATE,
            refused_because={
                WATCH: "A watch counts edges as they arrive",
                SPARK: "Spark always shuffles the edges",
            },
            control=CheckBox("Shuffle the edges", Panel.ADVANCED),
        ),
    ] = False
    seed: Annotated[
        int,
        Option(
            help="For the random choices. One seed gives one result.",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | WATCH | EVALUATE | SPARK,
            control=NumberBox("Seed", Panel.ADVANCED, minimum=0, only_on=SCAN),
        ),
    ] = 0

    def __post_init__(self) -> None:
        method = method_named(self.method)
        if self.memory is not None:
            parse_size(self.memory)
        self._check_integer("buffer", minimum=1)
        self._check_integer("bucket", minimum=1)
        self._check_integer("seed", minimum=0)
        self._check_share("fraction", "above 0 and at most 1", excluded=0)
        self._check_share("decay", "at least 0 and below 1", excluded=1)
        self._check_share("waiting_room", "at least 0 and below 1", excluded=1)
        if self.buffer is not None and self.fraction is not None:
            raise InputError("Give the budget as --buffer or as --fraction, not both.")
        if self.waiting_room and method.name != "auto":
            raise InputError(
                f"--waiting-room goes with --method auto; {method.name} runs exactly as published."
            )

    @property
    def memory_bytes(self) -> int | None:
        """The limit on the process's peak memory, if there is one."""
        if self.memory is not None:
            return parse_size(self.memory)
        if self.buffer is None and self.fraction is None:
            return parse_size(DEFAULT_MEMORY)
        return None

    @property
    def counting(self) -> Counting:
        """What the method makes of a repeated edge."""
        return method_named(self.method).counting

    @property
    def takes_repeats(self) -> bool:
        """Whether the method is fed repeated edges, not only the distinct ones."""
        return self.counting is not Counting.SIMPLE

    @property
    def waiting_share(self) -> float:
        """The share of the buffer that holds the newest edges."""
        if self.waiting_room is not None:
            return self.waiting_room
        return DEFAULT_WAITING_ROOM if self.method == "auto" and not self.shuffle else 0.0

    def _check_integer(self, name: str, minimum: int) -> None:
        """Refuse a field that is no integer in range, and store numpy's integers as plain ones."""
        value = getattr(self, name)
        if value is None:
            return
        if not isinstance(value, Integral) or not minimum <= int(value) <= _MAX_INTEGER:
            raise InputError(
                f"--{name} must be a whole number from {minimum} to 2^62, not {value!r}."
            )
        object.__setattr__(self, name, int(value))

    def _check_share(self, name: str, allowed: str, excluded: int) -> None:
        """Refuse a field outside [0, 1] or at its ``excluded`` end, and store it as a float."""
        value = getattr(self, name)
        if value is None:
            return
        if not isinstance(value, Real) or not 0 <= float(value) <= 1 or value == excluded:
            raise InputError(f"--{name.replace('_', '-')} must be {allowed}, not {value!r}.")
        object.__setattr__(self, name, float(value))
