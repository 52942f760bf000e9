"""All that a watch knows of its stream, and the checkpoint that holds it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.live.options import WatchOptions
from analysis.settings import Settings
from furl.budget import live_buffer
from furl.edges.batch import Batch
from furl.edges.journal import Journal
from furl.edges.names import NameTable
from furl.errors import InputError
from furl.sampling import checkpoint
from furl.sampling.counter import StreamCounter
from furl.sampling.degree_sketch import DegreeSketch
from furl.sizes import parse_size

CHECKPOINT = "checkpoint.npz"
FORMAT_VERSION = 1


@dataclass
class State:
    """``terms`` are the settings that a later watch must share to go on from this one."""

    terms: dict[str, Any]
    counter: StreamCounter
    journal: Journal
    names: NameTable = field(default_factory=NameTable)
    sketch: DegreeSketch = field(default_factory=DegreeSketch)
    records: int = 0
    arrivals: int = 0  # the records that are no self-loops
    position: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, folder: Path, source: str, settings: Settings, options: WatchOptions) -> "State":
        """The state in a folder's checkpoint, or a new one. A refusal changes nothing on disk."""
        terms = {name: value for name, value in settings.keywords().items() if name != "memory"}
        terms["source"] = source if source == "-" else str(Path(source).absolute())
        terms["journal_cap"] = parse_size(options.journal_cap)
        if not (folder / CHECKPOINT).exists():
            terms["buffer"] = live_buffer(settings.counting)
            counter = StreamCounter.create(settings.counting, terms["buffer"], 1.0)
            return cls(terms, counter, Journal(folder, terms["journal_cap"]))
        counter, names, extra = checkpoint.load(folder / CHECKPOINT)
        if extra.pop("watch_version", None) != FORMAT_VERSION:
            raise InputError(
                f"{folder / CHECKPOINT} is not from a watch of this furlscope. Upgrade to open it."
            )
        journal, sketch = Journal(folder, **extra.pop("journal")), DegreeSketch(extra.pop("sketch"))
        state = cls(counter=counter, journal=journal, names=names, sketch=sketch, **extra)
        # The memory model may have changed since, so it has no say in a buffer that exists.
        terms["buffer"] = terms["buffer"] or state.buffer_size
        # A setting that is newer than the checkpoint was at its default.
        state.terms = {
            name: value for name, value in Settings.of().keywords().items() if name in terms
        } | state.terms
        if changed := [name for name, value in state.terms.items() if terms.get(name) != value]:
            differences = ", ".join(
                f"{name.replace('_', ' ')} was {state.terms[name]!r} and is now {terms.get(name)!r}"
                for name in changed
            )
            raise InputError(
                f"{folder.parent} was started with other settings: {differences}. Use the same"
                " ones, or another --out."
            )
        journal.verify()
        return state

    @property
    def buffer_size(self) -> int:
        """The paper's M, fixed when the watch first started."""
        return self.terms["buffer"]

    @property
    def saved(self) -> bool:
        """Whether there is a checkpoint."""
        return (self.journal.folder / CHECKPOINT).exists()

    def take(self, batch: Batch) -> None:
        """Count some records."""
        edges, _ = self.names.edges(batch)
        self.records += batch.size
        self.arrivals += len(edges)
        if len(edges):
            self.journal.append(edges)
            self.sketch.update(edges, len(self.names))
            self.counter.update(edges)

    def save(self, position: dict[str, Any]) -> None:
        """Write the checkpoint: the estimator, the names and the source's position in one file."""
        extra = {
            "watch_version": FORMAT_VERSION,
            "terms": self.terms,
            "journal": self.journal.state(),
            "sketch": self.sketch.rows[: len(self.names)],
            "records": self.records,
            "arrivals": self.arrivals,
            "position": position,
        }
        checkpoint.save(self.journal.folder / CHECKPOINT, self.counter, self.names, extra)
        self.journal.mark_saved()
