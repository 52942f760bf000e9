"""What a kind of finding is, and the kinds that several parts of the program know by name.

Whatever differs by kind in a run's files, the exports, the report and the dashboard is read from
its ``Kind``. ``analysis.pipeline.kinds`` gives those of all the detectors.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Look(NamedTuple):
    """How something is marked. It has a shape and a name, so that colour is never the only cue."""

    colour: str
    symbol: str  # one of Plotly's marker symbols
    glyph: str  # the same shape as a character
    label: str


class Role(NamedTuple):
    """The part that some nodes play in a finding."""

    name: str  # of one node, in exports
    label: str  # of all those nodes, on pages
    among: str  # the label of the records that stay among them


class Picture(Enum):
    """What a finding's spyplot shows."""

    EGONET = "the one node, and the links among its neighbours"
    ADJACENCY = "the links among all its nodes; if it has a span, those made in it"
    # Needs the figures ``links`` (see ``pack_links``) and ``outsiders``.
    BIADJACENCY = "a row for each main node, and a column for each of the others"


MEMBERS = Role("member", "Members", "Among members")
CORE = Role("core", "Core", "Within the core")
PERIPHERY = Role("periphery", "Periphery", "In the periphery")
SHARED_ITEMS = Role("shared", "Shared items", "Among shared items")
WHOLE_GROUP = Role("member", "Group", "Within the group")


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """One kind of finding. The defaults suit a set of nodes with nothing special about it."""

    name: str  # in files, exports and addresses, so it never changes
    look: Look
    meaning: str  # a sentence for the analyst
    called: str = ""  # in a sentence, if not by its name
    remark: str = ""  # follows the count in a summary: "3 red nodes (tightly knit)"
    # Follows the nodes' names in a case's headline. {others} is the number of its other nodes, and
    # {neighbours} is "41 neighbours," for a flagged node whose degree is known, or else that word.
    # Any other field is one of its figures.
    deed: str = "stood out"

    main_role: Role = MEMBERS
    other_role: Role = PERIPHERY
    sole_role: Role | None = None  # replaces ``main_role`` in a finding with no other nodes

    picture: Picture = Picture.ADJACENCY
    # Whether its score is of triangles against the norm. Any other kind has a scale of its own.
    is_of_triangles: bool = False

    # The exported fields, in order. Each is the main nodes' field, the others', "score", "kind"
    # (the finding's shape), "start", "end", or the name of one of its figures. By default they are
    # the nodes and the score.
    fields: tuple[str, ...] = ()
    main_field: str = "nodes"
    other_field: str = "others"

    def __post_init__(self) -> None:
        if self.is_flag:
            object.__setattr__(self, "main_field", "node")
        if not self.fields:
            others = () if self.is_flag else (self.other_field,)
            object.__setattr__(self, "fields", (self.main_field, *others, "score"))

    @property
    def is_flag(self) -> bool:
        """Whether a finding of this kind is a single flagged node, and so a row of flags.csv."""
        return self.picture is Picture.EGONET

    @property
    def noun(self) -> str:
        """What one is called in a sentence."""
        return self.called or (f"{self.name} node" if self.is_flag else self.name)

    @property
    def file(self) -> str | None:
        """The public file in a run that lists them. Flags have none of their own."""
        return None if self.is_flag else f"{self.name}s.json"


_FLAG_FIELDS = ("node", "score", "degree", "triangles", "expected", "confirmed")

RED = Kind(
    name="red",
    look=Look("#E5484D", "triangle-up", "▲", "Red: tightly knit"),
    meaning="Their neighbours are far more linked than is usual.",
    remark="tightly knit",
    deed="had {neighbours} more linked than usual",
    picture=Picture.EGONET,
    is_of_triangles=True,
    fields=_FLAG_FIELDS,
)
GREEN = Kind(
    name="green",
    look=Look("#1F9D63", "star", "★", "Green: near-star"),
    meaning="Their neighbours are far less linked than is usual.",
    remark="near-star",
    deed="had {neighbours} less linked than usual",
    picture=Picture.EGONET,
    is_of_triangles=True,
    fields=_FLAG_FIELDS,
)
GROUP = Kind(
    name="group",
    look=Look("#8E5BE8", "diamond", "◆", "Group"),
    meaning="Near-cliques, some with a periphery.",
    deed="formed a near-clique",
    main_role=CORE,
    sole_role=WHOLE_GROUP,
    is_of_triangles=True,
    fields=(
        "core",
        "periphery",
        "core_density",
        "cross_density",
        "periphery_density",
        "missing_edges",
        "score",
    ),
    main_field="core",
    other_field="periphery",
)
EPISODE = Kind(
    name="episode",
    look=Look("#D6409F", "triangle-right", "►", "Episode"),
    meaning="What formed within a short time. The Timeline page shows them.",
    main_role=CORE,
    sole_role=WHOLE_GROUP,
    is_of_triangles=True,
    fields=("kind", "nodes", "periphery", "start", "end", "score"),
    other_field="periphery",
)
RING = Kind(
    name="ring",
    look=Look("#0E9AA7", "circle-open", "◎", "Ring"),
    meaning="Members that share far more uncommon items than chance allows.",
    deed="shared {others:,} items",
    other_role=SHARED_ITEMS,
    picture=Picture.BIADJACENCY,
    fields=("members", "shared", "density", "score"),
    main_field="members",
    other_field="shared",
)
FLOOD = Kind(
    name="flood",
    look=Look("#D9480F", "triangle-down", "▼", "Flood"),
    meaning="Far more records in a short time than a sender or a target usually has.",
    deed="sent a flood",
    main_role=Role("sender", "Senders", "Among the senders"),
    other_role=Role("target", "Targets", "Among the targets"),
    fields=("nodes", "others", "direction", "records", "start", "end", "score"),
)
DISTRUST = Kind(
    name="distrust",
    look=Look("#A61E4D", "x", "✖", "Distrusted"),
    meaning="Nodes that far more of their raters rate down than is usual.",
    called="distrusted node",
    deed="was rated down by {negative:,} of its {raters:,} raters",
    main_role=Role("distrusted", "Distrusted", "Among the distrusted"),
    other_role=Role("accuser", "Accusers", "Among the accusers"),
    fields=("nodes", "others", "raters", "negative", "score"),
)
ISLAND = Kind(
    name="island",
    look=Look("#5C940D", "hexagon", "⬢", "Island"),
    meaning="Groups that deal almost only with themselves.",
    deed="dealt almost only with each other",
    other_role=SHARED_ITEMS,
    fields=("nodes", "others", "links_inside", "links_outside", "score"),
)

# No detector finds this kind. It stands for the nodes of a case that no finding stands behind.
OWN = Kind(
    name="own",
    look=Look("#B7791F", "square", "■", "A reviewer's case"),
    meaning="The cases that reviewers have made.",
)

# An episode has the shape of a group, a red node or a green node within its window, or else this:
# nodes whose triangles jump far above their own past.
BURST = "burst"
BURST_DEED = "had a burst of triangles"
