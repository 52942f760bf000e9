"""Find the cells that spell one of some names, at little cost for each cell that does not."""

from collections.abc import Callable, Sequence

import numpy as np

from furl.graph.cells import Cells
from furl.graph.formulas import unescaped
from furl.graph.name_rules import plain_form
from furl.graph.names import NameTable
from furl.graph.spelling_filter import SpellingFilter
from furl.runtime.arrays import with_room
from furl.runtime.jit import Array

# A memo starts afresh past this many texts, which bounds its memory.
_MAX_MEMO_TEXTS = 1 << 19
_NOT_FOUND = -1


class TextMemo:
    """Applies a function from text to a whole number to cells, calling it once for each text."""

    def __init__(self, function: Callable[[str], int]) -> None:
        self._function = function
        self._texts = NameTable()
        self._results = np.empty(0, np.int32)

    def apply(self, cells: Cells) -> Array:
        """Give the function's result for each cell."""
        blank = cells.blank
        if blank.any():  # a table of names has no room for an empty one
            results = np.full(len(blank), self._function(""), np.int32)
            results[~blank] = self.apply(Cells(cells.text, cells.spans[~blank]))
            return results
        if len(self._texts) > _MAX_MEMO_TEXTS:
            self._texts = NameTable()
        known = len(self._texts)
        ids = self._texts.ids(*cells)
        if len(self._texts) > known:
            new_texts = self._texts.names()[known:].to_pylist()
            self._results = with_room(self._results, len(self._texts))
            self._results[known : len(self._texts)] = list(map(self._function, new_texts))
        return self._results.take(ids)


class NameSet:
    """Some names, which match any of their spellings unless they are ``exact``.

    This is ``match_names`` for cells that are still being read.

    >>> names = NameSet(["12", "ann"], exact=False)
    >>> names.contains(Cells.of(["12.0", "012", "Ann"])).tolist(), names.matched.tolist()
    ([True, False, False], [True, False])
    """

    def __init__(self, names: Sequence[str], *, exact: bool) -> None:
        normalised: Callable[[str], str] = str if exact else plain_form
        keys = [normalised(unescaped(name)) for name in names]
        number_of = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self._numbers = np.array([number_of[key] for key in keys], np.int64)
        self._is_matched = np.zeros(len(number_of), np.bool_)
        for name, key in zip(names, keys, strict=True):
            if "'" in name:  # which may be its own, and not an export's
                number_of.setdefault(normalised(name), number_of[key])
        self._filter = SpellingFilter(list(number_of), exact=exact)
        self._lookup = TextMemo(lambda text: number_of.get(normalised(text), _NOT_FOUND))

    @property
    def matched(self) -> Array:
        """For each name, whether a cell has matched it so far."""
        return self._is_matched.take(self._numbers)

    def contains(self, cells: Cells) -> Array:
        """Mark the cells that are one of the names."""
        found = self._filter.may_contain(cells)
        candidates = np.flatnonzero(found)
        if len(candidates):
            numbers = self._lookup.apply(Cells(cells.text, cells.spans.take(candidates, axis=0)))
            is_name = numbers != _NOT_FOUND
            found[candidates] = is_name
            self._is_matched[numbers[is_name]] = True
        return found
