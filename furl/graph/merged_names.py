"""Rewrite a spool once it is known which names are one node, and which are blanks."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from furl.graph.spellings import NO_NODE, Spellings, Variants
from furl.graph.spool import Spool
from furl.runtime.arrays import to_arrow
from furl.runtime.jit import Array, kernel
from furl.wording import Note, counted, listed, quoted


@dataclass(frozen=True)
class MergedNames:
    """Edges and names as if the source had had one spelling for each node, and no blanks."""

    spool: Spool
    names: pa.LargeStringArray
    ids: Array | None = None  # each old id's new one, or NO_NODE; None if nothing changed
    old_ids: Array | None = None  # the reverse, by the spelling that stands for the others
    blank_rows: int = 0  # how many rows were left out, since an end was a blank
    spellings: Spellings = field(default_factory=Spellings)

    @classmethod
    def of(
        cls, source: Spool, names: pa.LargeStringArray, path: Path, spellings: Spellings
    ) -> "MergedNames":
        """Merge spellings and drop blanks. If that changes the edges, write them to ``path``."""
        same = spellings.canonical_ids
        if same is None:
            return cls(source, names, spellings=spellings)
        new_ids = np.full(len(names), NO_NODE, np.uint32)
        old_ids = np.empty(len(names), np.uint32)
        nodes = blank_rows = 0

        def renumbered(block: Array) -> Array:
            nonlocal nodes, blank_rows
            kept, blanks, nodes = _renumber(block, same, new_ids, old_ids, nodes)
            blank_rows += blanks
            return block[:kept]

        spool = Spool.write(path, map(renumbered, source.blocks()), source.width)
        return cls(
            spool=spool,
            names=names.take(to_arrow(old_ids[:nodes], np.uint32)),
            ids=np.where(same == NO_NODE, same, new_ids.take(same, mode="clip")),
            old_ids=old_ids[:nodes],
            blank_rows=blank_rows,
            spellings=spellings,
        )

    def describe(self, row_noun: str = "record") -> list[Note]:
        """Word what was done to the names and what looks suspect, with any rounded ids last.

        ``row_noun`` is what a row of the spool is to the user.
        """
        spellings = self.spellings
        notes = []
        if spellings.merged.count:
            text = (
                f"{spellings.merged.count:,} name(s) were another spelling of a node, such as"
                f" {_example(spellings.merged)}, and were merged. --exact-names keeps them apart."
            )
            notes.append(Note("merged spellings", text))
        if spellings.case_variants.count:
            text = (
                f"{spellings.case_variants.count:,} name(s) differ from another only in case,"
                f" such as {_example(spellings.case_variants)}. They stay separate nodes."
            )
            notes.append(Note("names that differ in case", text))
        if spellings.zero_variants.count:
            text = (
                f"{spellings.zero_variants.count:,} name(s) differ from another only in a fraction"
                f" of zeros, such as {_example(spellings.zero_variants)}. They stay separate nodes,"
                f" since {quoted(spellings.fraction)} is a name too."
            )
            notes.append(Note("names that differ in zeros", text))
        if spellings.marks_kept:
            text = (
                f"{_all_quoted(spellings.marks_kept)} may mark a missing value, but was read as a"
                " name, as others look like it."
            )
            notes.append(Note("blanks read as names", text))
        if spellings.list_example:
            text = (
                "Some names look like lists of other nodes, such as"
                f" {quoted(spellings.list_example)}. If they are, give the mark between them with"
                " --split."
            )
            notes.append(Note("names like lists", text))
        if self.blank_rows:
            text = (
                f"Left out {counted(self.blank_rows, row_noun)} with a blank for an end"
                f" ({_all_quoted(spellings.blanks)}). --exact-names reads those as names."
            )
            notes.append(Note("blanks left out", text))
        if spellings.rounded_id:
            notes.append(rounded_ids_note(spellings.rounded_id))
        return notes


def rounded_ids_note(example: str) -> Note:
    """Word the warning that ids have lost digits, which is also a scan's reason to refuse them."""
    return Note(
        "rounded ids",
        f"ids such as {quoted(example)} have been rounded, as a spreadsheet or a float does to long"
        " ones, so different nodes may have become one. Export them again as text, or take them as"
        " they are with --exact-names.",
    )


def _example(variants: Variants) -> str:
    return " and ".join(map(quoted, variants.example))


def _all_quoted(names: tuple[str, ...]) -> str:
    return listed([quoted(name) for name in names])


@kernel
def _renumber(
    block: Array, same: Array, new_ids: Array, old_ids: Array, nodes: int
) -> tuple[int, int, int]:
    """Rewrite a block in place with new ids, given in order of first appearance.

    Rows with a blank, or that become self-loops, are dropped. ``nodes`` is how many ids have been
    given so far. Returns the rows kept, the rows with a blank, and the new value of ``nodes``.
    """
    kept = blanks = 0
    for row in range(len(block)):
        u, v = same[block[row, 0]], same[block[row, 1]]
        if max(u, v) == NO_NODE:
            blanks += 1
        elif u != v:
            # Carry over the last column, which may be the number of repeats.
            block[kept, block.shape[1] - 1] = block[row, block.shape[1] - 1]
            for end, node in enumerate((u, v)):
                if new_ids[node] == NO_NODE:
                    new_ids[node] = nodes
                    old_ids[nodes] = node
                    nodes += 1
                block[kept, end] = new_ids[node]
            kept += 1
    return kept, blanks, nodes
