"""Which of a run's nodes a user means. Every command, function and page asks here."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa

from analysis.reading.tables.headings import words_of
from analysis.store.stored_graph import StoredGraph
from furl.errors import InputError
from furl.graph.name_matching import Node, match_names
from furl.graph.name_rules import NameRules
from furl.runtime.arrays import text_array
from furl.wording import quoted


class Match(NamedTuple):
    """The node that a text stands for, and one of the other side that it fits as well."""

    name: str
    id: int
    namesake: str = ""


class Names:
    """A text is a node's name, or else another spelling of it, or else only that node's label."""

    def __init__(self, graph: StoredGraph, rules: NameRules, labels: pa.Table | None) -> None:
        self._graph = graph
        self._rules = rules
        self._labels = labels
        self._spellings: dict[str, str] = {}

    def find(
        self, texts: Iterable[str], beside: str = "", headings: Sequence[str] = ()
    ) -> dict[str, Match]:
        """Look some texts up, leaving out those that stand for no node.

        ``beside`` and ``headings`` are hints for ``on_one_side``.
        """
        texts = list(dict.fromkeys(texts))
        found = {name: Match(name, node) for name, node in self._graph.ids_of(texts).items()}
        if rest := [text for text in texts if text not in found]:
            spelled = match_names(text_array(rest), self._graph.name_slices(), self._rules)
            found |= on_one_side(spelled, self._rules, beside, headings)
        if self._labels is not None and (rest := [text for text in texts if text not in found]):
            labelled = nodes_labelled(rest, self._labels["node"], self._labels["label"])
            id_of = self._graph.ids_of(list(labelled.values()))
            found |= {text: Match(name, id_of[name]) for text, name in labelled.items()}
        return found

    def nodes(
        self, texts: Sequence[str], may_be_absent: Callable[[list[str]], list[str]] = lambda _: []
    ) -> list[Match]:
        """Give the node that each of some texts stands for. One that leaves a doubt is refused.

        So is one that is no node, unless ``may_be_absent`` selects it. It then has the id -1.
        """
        found: dict[str, Match] = {}
        missing = list(texts)
        while missing and (more := self.find(missing)):  # each round finds one side's
            found |= more
            missing = [text for text in missing if text not in found]
        if missing:
            found |= {text: Match(text, -1) for text in may_be_absent(missing)}
        for text in texts:
            if text not in found:
                raise InputError(self._why_missing(text))
            if found[text].namesake:
                raise InputError(
                    f"{quoted(text)} is a node on both sides. Write {quoted(found[text].name)} or"
                    f" {quoted(found[text].namesake)}."
                )
        return [found[text] for text in texts]

    def respelled(self, names: list[str]) -> list[str]:
        """Write other runs' names as this one does. Those that it lacks stay as they are."""
        key = self._rules.key
        if new := [name for name in names if name not in self._spellings]:
            found = {text: match.name for text, match in self.find(new).items()}
            for name in new:
                own = found.get(name, name)
                self._spellings[name] = own if own == name or key(own) == key(name) else name
        return [self._spellings[name] for name in names]

    def why_ambiguous(self, texts: Sequence[str]) -> str:
        """Explain the first of some texts that is the label of several nodes, if any is."""
        return "" if self._labels is None else shared_label(texts, self._labels)

    def _why_missing(self, text: str) -> str:
        return self.why_ambiguous([text]) or f"There is no node {text!r:.80} in this run."


def shared_label(texts: Sequence[str], labels: pa.Table) -> str:
    """Do what ``Names.why_ambiguous`` does, with a stored node table."""
    import pyarrow.compute as pc

    rows = labels.filter(pc.is_in(labels["label"], text_array(texts)))
    for label, count in Counter(rows["label"].to_pylist()).items():
        if count > 1:
            example = rows["node"][rows["label"].to_pylist().index(label)].as_py()
            return (
                f"{count:,} nodes have the label {quoted(label)}. Give one's own name, such as"
                f" {quoted(example)}."
            )
    return ""


def on_one_side(
    matches: dict[str, list[Node]], rules: NameRules, beside: str = "", headings: Sequence[str] = ()
) -> dict[str, Match]:
    """Choose one node for each text. Texts that do not say their side are all of the same one.

    That is the side that one of the ``headings`` names, or else the side that has more of them, or
    else the side of the node ``beside``.
    """
    sides = Counter(rules.side_of(node.name) for nodes in matches.values() for node in nodes)
    headed = [side for side in sides if _subject_of(side) in map(_subject_of, headings)]
    best = max(headed or sides, key=lambda side: (sides[side], beside.startswith(side)), default="")
    chosen = {}
    for text, nodes in matches.items():
        side = rules.side_of(text) if rules.side_of(text) in sides else best
        own = [node for node in nodes if rules.side_of(node.name) == side]
        rivals = [node.name for node in nodes if node not in own and not headed]
        if own:
            chosen[text] = Match(*own[0], *rivals[:1])
    return chosen


def nodes_labelled(
    texts: Sequence[str], nodes: pa.ChunkedArray, labels: pa.ChunkedArray
) -> dict[str, str]:
    """Give the node of each text that is the label of exactly one row of a node table."""
    import pyarrow.compute as pc

    counts = pc.value_counts(labels)
    unique = counts.field("values").filter(pc.equal(counts.field("counts"), 1))
    matches = match_names(text_array(texts), [unique.drop_null()], NameRules())
    label_of = {text: found[0].name for text, found in matches.items() if len(found) == 1}
    rows = pc.index_in(text_array(label_of.values()), labels.cast(pa.large_string()))
    return dict(zip(label_of, nodes.take(rows).to_pylist(), strict=True))


def _subject_of(heading: str) -> frozenset[str]:
    """Give the words in which ``product``, ``Product ID`` and ``product_id`` agree."""
    return words_of(heading) - {"id", "name"} or words_of(heading)
