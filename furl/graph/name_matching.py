"""Match the names that a user gives with a graph's own, whatever their spelling."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from furl.graph.formulas import unescaped
from furl.graph.name_rules import NameRules
from furl.graph.spellings import spelling_hashes


class Node(NamedTuple):
    """A node's own spelling, and its place among the names."""

    name: str
    id: int


def match_names(
    texts: pa.Array, slices: Iterable[pa.Array], rules: NameRules
) -> dict[str, list[Node]]:
    """Find the nodes that some texts spell, among a graph's names, which come in ``slices``.

    A text may leave out its side, and so fit a node of each. It may also have the apostrophes of a
    CSV export. A text that spells no node is left out.

    >>> match_names(pa.array(["12.0", "'@ann", "bo"]), [pa.array(["@ann", "12"])], NameRules())
    {"'@ann": [Node(name='@ann', id=0)], '12.0': [Node(name='12', id=1)]}
    """
    # Hashes rule out nearly all of both lists, and only the rest are compared in Python.
    forms = [texts, _without_sides(texts)] if rules.two_sided else [texts]
    text_hashes = np.array([spelling_hashes(_without_apostrophes(form)) for form in forms])
    candidates: list[Node] = []
    name_hashes, start = [np.empty(0, np.uint64)], 0
    for names in slices:
        bare = _without_sides(names) if rules.two_sided else names
        hashes = spelling_hashes(_without_apostrophes(bare))
        places = np.flatnonzero(np.isin(hashes, text_hashes))
        candidates += map(Node, names.take(places).to_pylist(), (start + places).tolist())
        name_hashes.append(hashes[places])
        start += len(names)

    texts_by_key = defaultdict(list)
    has_candidate = np.isin(text_hashes, np.concatenate(name_hashes)).any(axis=0)
    for text in dict.fromkeys(texts.filter(has_candidate).to_pylist()):
        for form in {text, unescaped(text.strip())}:
            for key in {rules.key(form), rules.plain(form)}:
                texts_by_key[key].append(text)
    matches = defaultdict(list)
    for node in candidates:
        keys = rules.key(node.name), rules.plain(rules.without_side(node.name))
        for text in {text for key in keys for text in texts_by_key.get(key, ())}:
            matches[text].append(node)
    return dict(matches)


def _without_sides(names: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.replace_substring_regex(names, "^[^:]*:", "", max_replacements=1)


def _without_apostrophes(names: pa.Array) -> pa.LargeStringArray:
    import pyarrow.compute as pc

    return pc.replace_substring(names, "'", "").cast(pa.large_string())
