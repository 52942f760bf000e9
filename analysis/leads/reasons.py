"""Say why each lead is one, in figures that can be checked in the records."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.leads.connections import neighbour_matrix
from analysis.leads.feature_file import Features
from analysis.leads.features import lower_median
from furl.graph.adjacency import Adjacency
from furl.runtime.jit import Array
from furl.wording import amount, counted, duration, percent

# A figure is worth a sentence if the lead and the median known node are both this far from the
# middle percentile, on the same side of it.
_MIN_STANDING_OUT = 0.15
_MAX_FIGURES_TOLD = 2
# Up to this many known nodes that a lead is tied to are named.
_MAX_NAMED = 3
_MAX_NAME_CHARACTERS = 40
# The known nodes' median is that of so many of them.
_MAX_KNOWN_COMPARED = 2000
# Figures are stored as 32-bit floats, which lose the cents of larger amounts.
_MAX_EXACT_AMOUNT = 100_000


class _Wording(NamedTuple):
    """How to tell one figure. A reason has one figure of a ``family`` at most, as they overlap."""

    family: str
    clause: str  # with a place for the number
    form: str  # a noun to count, or "share", "amount", "number" or "duration"
    noun: str  # what its neighbours have much or little of

    def counting(self, noun: str) -> "_Wording":
        """Put the word for what is counted, a record or a row, in its place."""
        return _Wording(*(text.replace("{record}", noun) for text in self))


_WORDINGS = {
    "degree": _Wording("size", "it has {}", "neighbour", "numbers of neighbours"),
    "triangles": _Wording("triangles", "it is in {}", "triangle", "numbers of triangles"),
    "clustering": _Wording(
        "triangles", "{} of the pairs of its neighbours are linked", "share", "clustering"
    ),
    "sent": _Wording("size", "it sent {}", "{record}", "numbers of {record}s sent"),
    "received": _Wording("size", "it received {}", "{record}", "numbers of {record}s received"),
    "targets": _Wording("size", "it sent to {}", "node", "numbers of recipients"),
    "sources": _Wording("size", "it received from {}", "node", "numbers of senders"),
    "sent_share": _Wording(
        "direction", "it is the sender in {} of its {record}s", "share", "shares sent"
    ),
    "reciprocity": _Wording("direction", "{} of its links go both ways", "share", "reciprocity"),
    "records_per_link": _Wording(
        "direction", "it has {} records a link", "number", "numbers of records a link"
    ),
    "span": _Wording(
        "time", "its first and last {record}s are {} apart", "duration", "active spans"
    ),
    "mean_gap": _Wording(
        "time", "its {record}s are {} apart on average", "duration", "gaps between {record}s"
    ),
}
SUMS_OF_VALUES = "total_sent", "total_received", "mean_sent", "mean_received"
for _verb in ("sent", "received"):
    _WORDINGS |= {
        f"{figure}_{_verb}": _Wording(_verb, clause, form, f"{noun} {_verb}")
        for figure, clause, form, noun in (
            ("negative", f"{{}} of what it {_verb} is negative", "share", "shares of negatives"),
            ("mean", f"the mean value that it {_verb} is {{}}", "amount", "mean values"),
            ("total", f"the values that it {_verb} add up to {{}}", "amount", "totals"),
            ("least", f"the least value that it {_verb} is {{}}", "amount", "least values"),
            ("greatest", f"the greatest value that it {_verb} is {{}}", "amount", "top values"),
        )
    }


@dataclass(frozen=True, kw_only=True)
class Explainer:
    """Words the reasons for leads from the ``known`` nodes, whose ids are sorted."""

    features: Features
    adjacency: Adjacency
    known: Array
    known_names: list[str]
    time_unit: str
    record_noun: str
    # Tells whether a figure is exact. An estimate, or one from only some records, is never told.
    is_exact: Callable[[str], bool]
    accusers: set[int]  # the nodes that gave the known ones only negative ratings

    def reasons(self, leads: Array) -> list[str]:
        """Give a reason for each of some ids."""
        ties, resemblances = self._ties(leads), self._resemblances(leads)
        return [
            " ".join(filter(None, pair)) or self._for_want_of_a_reason(node)
            for node, pair in zip(leads, zip(ties, resemblances, strict=True), strict=True)
        ]

    def _ties(self, leads: Array) -> list[str]:
        known_lists = neighbour_matrix(self.adjacency, self.known)
        users = known_lists.tocsc()  # for each node, the known ones that it is a neighbour of
        sentences = []
        for node in leads.tolist():
            neighbours = self.adjacency.neighbours(node)
            linked = users[:, [node]].indices
            of_neighbours = users[:, neighbours]
            shared = int(np.count_nonzero(np.diff(of_neighbours.indptr)))
            parts = [f"Linked to {self._some_known(linked)}."] if len(linked) else []
            if node in self.accusers:
                parts.append(f"It gave {self._them} only negative values, so it may be an accuser.")
            if shared:
                portion = f"{shared:,} of its {len(neighbours):,} neighbours"
                if shared == len(neighbours):
                    portion = (
                        f"all its {shared:,} neighbours" if shared > 1 else "its one neighbour"
                    )
                parts.append(f"Shares {portion} with {self._some_known(of_neighbours.indices)}.")
            sentences.append(" ".join(parts))
        return sentences

    def _some_known(self, places: Array) -> str:
        places = np.unique(places)
        text = counted(len(places), "known node")
        if len(places) > _MAX_NAMED:
            return text
        names = (_shortened(self.known_names[place]) for place in places.tolist())
        return f"{text} ({', '.join(names)})"

    def _resemblances(self, leads: Array) -> list[str]:
        """Word the figures in which each lead stands out as the known nodes of its side do."""
        sentences = [""] * len(leads)
        sides = self.features.sides
        for side in np.unique(sides[leads]).tolist():
            known = self.known[sides[self.known] == side][:_MAX_KNOWN_COMPARED]
            theirs = np.median(self.features.rows(known), axis=0) - 0.5
            medians = {
                name: lower_median(self.features.figure(name, known))
                for name in self.features.description.figures
            }
            places = np.flatnonzero(sides[leads] == side)
            for place, row in zip(places, self.features.rows(leads[places]), strict=True):
                standing_out = np.minimum(np.sign(theirs) * (row - 0.5), np.abs(theirs))
                sentences[place] = self._own_figures(
                    int(leads[place]), standing_out, medians
                ) or self._neighbours_figure(standing_out, theirs)
        return sentences

    def _own_figures(self, node: int, standing_out: Array, medians: dict[str, float]) -> str:
        clauses: dict[str, str] = {}
        for name in self._most_telling(standing_out, hop=0):
            wording = _WORDINGS[name].counting(self.record_noun)
            if wording.family in clauses or len(clauses) == _MAX_FIGURES_TOLD:
                continue
            value = float(self.features.figure(name, np.array([node]))[0])
            usual = self.features.description.usual[name][self.features.sides[node]]
            if not _is_nearer(value, medians[name], usual, wording):
                continue
            its, theirs, usually = (self._number(x, wording) for x in (value, medians[name], usual))
            if usually not in (its, theirs):
                if wording.form not in ("share", "amount", "number", "duration"):
                    its = counted(round(value), wording.form)
                comparison = f"(known: {theirs}; usual: {usually})"
                clauses[wording.family] = f"{wording.clause.format(its)} {comparison}"
        return f"Like {self._them}, {', and '.join(clauses.values())}." if clauses else ""

    def _neighbours_figure(self, standing_out: Array, theirs: Array) -> str:
        figures = self.features.description.figures
        for name in self._most_telling(standing_out, hop=1)[:1]:
            level = "high" if theirs[len(figures) + figures.index(name)] > 0 else "low"
            noun = _WORDINGS[name].counting(self.record_noun).noun
            return f"Like {self._them}, it has neighbours with {level} {noun}."
        return ""

    def _most_telling(self, standing_out: Array, hop: int) -> list[str]:
        """List the figures of a hop that are worth a sentence, those that stand out most first."""
        figures = self.features.description.figures
        amounts = dict(zip(figures, standing_out[hop * len(figures) :].tolist(), strict=False))
        told = [name for name in _WORDINGS if amounts.get(name, 0) >= _MIN_STANDING_OUT]
        return sorted(filter(self.is_exact, told), key=lambda name: -amounts[name])

    def _for_want_of_a_reason(self, node: int) -> str:
        degree = counted(int(self.adjacency.sizes(np.array([node]))[0]), "neighbour")
        return (
            f"It has {degree}, and no known node within two links. No single figure sets it apart,"
            " so its rank rests on many small ones."
        )

    @property
    def _them(self) -> str:
        return "the known nodes" if len(self.known) > 1 else "the known node"

    def _number(self, value: float, wording: _Wording) -> str:
        if wording.form == "share":
            return percent(value)
        if wording.form == "duration":
            return duration(round(value), self.time_unit)
        if wording.form == "amount" and abs(value) >= _MAX_EXACT_AMOUNT:
            return f"about {amount(float(f'{value:.4g}'))}"
        return amount(value)


def _is_nearer(value: float, known: float, usual: float, wording: _Wording) -> bool:
    """Tell whether a figure is nearer the known nodes' than the usual one. Sizes go by ratios."""
    figures = np.array([value, known, usual])
    its, theirs, usually = figures if wording.form == "share" else np.arcsinh(figures)
    return bool(abs(its - theirs) < abs(its - usually))


def _shortened(name: str) -> str:
    return name if len(name) <= _MAX_NAME_CHARACTERS else name[:_MAX_NAME_CHARACTERS] + "…"
