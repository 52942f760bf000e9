"""What people have put into a case: its title, summary, owner, nodes and saved views."""

from dataclasses import dataclass, field

# A case of one's own gets its id at random from these, so that it keeps it even when two runs are
# joined. Found cases count up from 1.
OWN_IDS = range(10_000_000, 100_000_000)


@dataclass(frozen=True, kw_only=True)
class SavedView:
    """The canvas of the Explore page: the way back to it, and what it showed when it was saved."""

    title: str
    text: str = ""  # what a trace or a route came to
    address: dict[str, str]  # the page's parameters, but for the run
    columns: dict[str, int]  # by a node's name, its place from left to right
    links: list[tuple[str, str, str]]  # a source, a target and what passed, the largest first
    id: str = ""  # that of the decision that saved it
    signature: str = ""


@dataclass(frozen=True, kw_only=True)
class CaseFile:
    """The empty one is that of a found case which nobody has changed."""

    title: str = ""
    summary: str = ""
    owner: str = ""
    added: dict[str, str] = field(default_factory=dict)  # the names, by what their spellings share
    removed: dict[str, str] = field(default_factory=dict)
    views: tuple[SavedView, ...] = ()

    @property
    def holds_work(self) -> bool:
        """Whether anything would be lost if its case were no longer found."""
        return bool(self.title or self.summary or self.added or self.views)
