"""The graphs that come with furlscope, and where its own files are."""

from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries app.py, pages/, data/ and .streamlit/ in the package; a checkout has them on top.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
_FROM_NETWORKX = "les-miserables"


@dataclass(frozen=True)
class Sample:
    """A graph that the dashboard offers to try. ``name`` is also its file's, less the ending."""

    name: str
    title: str
    description: str

    def file(self, folder: Path) -> Path:
        """Give the sample's edge file. One that comes from networkx is written into ``folder``."""
        if self.name != _FROM_NETWORKX:
            return self.bundled
        folder.mkdir(exist_ok=True)
        path = folder / self.bundled.name
        path.write_bytes(self.content())
        return path

    def content(self) -> bytes:
        """Read the sample's edges, as CSV."""
        if self.name != _FROM_NETWORKX:
            return self.bundled.read_bytes()
        import networkx as nx

        rows = nx.generate_edgelist(nx.les_miserables_graph(), delimiter=",", data=["weight"])
        return "\n".join(["source,target,weight", *rows, ""]).encode()

    @property
    def bundled(self) -> Path:
        """Where the sample's file is, unless it comes from networkx."""
        return BUNDLE / "data" / f"{self.name}.csv"


SAMPLES = {
    sample.name: sample
    for sample in (
        Sample(
            name="payments",
            title="Payments",
            description=(
                "Synthetic. Half a year of transfers between 2,500 accounts, with times, amounts"
                " and a group that launders money."
            ),
        ),
        Sample(
            name="devices",
            title="Devices",
            description=(
                "Synthetic. 3,000 accounts and the devices that they log in from, with two rings."
            ),
        ),
        Sample(
            name="messenger",
            title="Messenger",
            description=(
                "Synthetic. 4,000 users, with three tight circles and four accounts that write to"
                " strangers."
            ),
        ),
        Sample(
            name="web",
            title="Web",
            description=(
                "Synthetic. 5,000 pages, with a link farm: a dense core and the pages that point"
                " into it."
            ),
        ),
        Sample(
            name=_FROM_NETWORKX,
            title="Les Misérables",
            description=(
                "Real. The 77 characters of the novel, linked where they appear together (Knuth,"
                " 1993)."
            ),
        ),
    )
}
