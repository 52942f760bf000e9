"""Leave out the records that fail ``--where`` or have an end in ``--ignore``, and count them.

This comes before times and values are parsed, and before bad rows are refused. So a record that is
left out has no more effect than if it had never been in the file.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from analysis.reading.conditions import Condition, ConditionError
from analysis.reading.measures.comparisons import Comparison, Outcome, comparison_for
from analysis.reading.name_lists import names_to_ignore
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import ComparedAs, ComparedColumn, FilterCount
from furl.errors import InputError
from furl.graph.cells import Cells
from furl.graph.name_set import NameSet
from furl.runtime.jit import Array


class RecordFilter:
    """The step that filters one source, whose inputs it is given in turn.

    A record counts against the first condition that it fails, and against the ignore list only if
    it passes them all. ``saved`` is what ``state`` gave before a watch was stopped.
    """

    def __init__(self, options: ReadOptions, saved: dict[str, Any] | None = None) -> None:
        self._options = options
        self._conditions = [_ConditionFilter(each, options) for each in options.conditions]
        names = names_to_ignore(options.ignore)
        self._ignored = _IgnoreFilter(names, options) if names else None
        self._filters = [*self._conditions, *filter(None, [self._ignored])]
        self._records_passed = 0
        self.side_prefixes: list[str] | None = None  # those that ``--two-sided`` is about to add
        if saved:
            self._records_passed = saved["passed"]
            for each, count in zip(self._filters, saved["counts"], strict=True):
                each.restore(FilterCount.from_json(count))
            for condition, form in zip(self._conditions, saved["forms"], strict=True):
                condition.saved_form = form

    @property
    def counts(self) -> tuple[FilterCount, ...]:
        """What each condition, and then the ignore list, has left out so far."""
        return tuple(each.count() for each in self._filters)

    def state(self) -> dict[str, Any]:
        """Give what a watch needs to go on filtering after a restart, for JSON."""
        return {
            "passed": self._records_passed,
            "counts": [asdict(count) for count in self.counts],
            "forms": [condition.form for condition in self._conditions],
        }

    @property
    def is_open(self) -> bool:
        """Whether some record's fate hangs on a reading that no cell has yet shown."""
        return any(each.is_open for condition in self._conditions for each in condition.comparisons)

    def settle(self) -> None:
        """Stop waiting for such a cell."""
        for condition in self._conditions:
            for comparison in condition.comparisons:
                comparison.settle()

    def look(self, records: Records) -> list[Outcome]:
        """Test some records by each condition."""
        if self._conditions and not records.columns.compared:
            raise records.report.error(
                f"--where needs a table's columns, and this is none ({records.report.format})."
                " Export the edges as CSV, or leave nodes out with --ignore.",
                kind=ConditionError,
            )
        compared = zip(self._conditions, records.columns.compared, strict=True)
        return [condition.test(records, column) for condition, column in compared]

    def apply(self, records: Records, seen: list[Outcome]) -> Records:
        """Keep the records that pass, and put the counts so far in their input's report."""
        if not self._options.is_filtered:
            return records
        kept = np.ones(len(records), np.bool_)
        for condition, outcome in zip(self._conditions, seen, strict=True):
            kept = condition.narrow(kept, outcome, records)
        if self._ignored:
            kept = self._ignored.narrow(kept, records, self.side_prefixes)
        records.report.left_out = self.counts
        self._records_passed += int(np.count_nonzero(kept))
        return records.take(kept)

    def why_none_passed(self) -> str:
        """Say what has left out every record so far; or give "" if that is not so."""
        if self._records_passed:
            return ""
        counts = self.counts
        if not any(count.records for count in counts):
            return ""
        sentences = [count.describe() for count in counts]
        sentences += [note.text for count in counts for note in count.warnings()]
        sentences += filter(None, (condition.hint() for condition in self._conditions))
        return " ".join(sentences)

    def check_any_passed(self, source_name: str) -> None:
        """Refuse a source whose every record was left out."""
        if cause := self.why_none_passed():
            raise InputError(f"{source_name}: no record is left. {cause}")


class _Filter:
    """A condition or the ignore list, with its running count. ``texts`` are what it looks for."""

    def __init__(self, count: FilterCount, texts: Sequence[str]) -> None:
        self._count = count
        self._texts = np.array(texts, object)
        self._matched = np.zeros(len(texts), np.bool_)

    def count(self) -> FilterCount:
        """Give the figures so far."""
        return replace(self._count, unmatched=tuple(self._texts[~self._matched].tolist()))

    def restore(self, count: FilterCount) -> None:
        """Go on from earlier figures."""
        self._count = count
        unmatched = set(count.unmatched)
        self._matched = np.array([text not in unmatched for text in self._texts], np.bool_)

    def _keep(self, kept: Array, passes: Array) -> Array:
        """Narrow the records that are ``kept`` to those that pass, and count the others."""
        left_out = int(np.count_nonzero(kept & ~passes))
        self._count = replace(self._count, records=self._count.records + left_out)
        return kept & passes


class _ConditionFilter(_Filter):
    def __init__(self, condition: Condition, options: ReadOptions) -> None:
        sought = () if condition.is_ordering else condition.filled_values
        super().__init__(FilterCount(option="where", condition=condition.text), sought)
        self._condition = condition
        self._options = options
        # Each input may be written in another way, so each has its own.
        self._comparisons: dict[tuple[int, ComparedAs], Comparison] = {}
        self._column: ComparedColumn | None = None  # the latest
        self.saved_form = ""

    @property
    def comparisons(self) -> list[Comparison]:
        """Those of the inputs so far."""
        return list(self._comparisons.values())

    @property
    def form(self) -> str:
        """What has been learnt of how the latest column's cells are written."""
        return self.comparisons[-1].form if self._comparisons else self.saved_form

    def test(self, records: Records, column: ComparedColumn) -> Outcome:
        """Test the cells of some records."""
        key, self._column = (records.report.number, column.compared_as), column
        if key not in self._comparisons:
            self._comparisons[key] = comparison_for(
                self._condition, column, self._options, records.report, form=self.saved_form
            )
            self.saved_form = ""
        comparison = self._comparisons[key]
        at = column.position
        outcome = comparison.test(records.cells(at), records.numbers.get(at))
        if not self._condition.is_ordering:
            self._matched |= comparison.matched
        return outcome

    def narrow(self, kept: Array, outcome: Outcome, records: Records) -> Array:
        """Narrow the records that are ``kept`` to those that passed, and count the odd cells."""
        count, unreadable = self._count, np.flatnonzero(outcome.unreadable & kept)
        example = count.unreadable_example
        if len(unreadable) and self._column and not example:
            (example,) = records.cells(self._column.position).strings(unreadable[:1])
        self._count = replace(
            count,
            blank=count.blank + int(np.count_nonzero(outcome.blank & kept)),
            unreadable=count.unreadable + len(unreadable),
            unreadable_example=example,
        )
        return self._keep(kept, outcome.passes)

    def hint(self) -> str:
        """Show what the column holds, if the condition has left anything out."""
        if not (self._count.records and self._column and self._column.examples):
            return ""
        return f"The column of {self._condition.label} holds {self._column.examples}."


class _IgnoreFilter(_Filter):
    """With two sides, a name with a side's prefix is on that side, and one without is on both."""

    def __init__(self, names: Sequence[str], options: ReadOptions) -> None:
        super().__init__(FilterCount(option="ignore"), names)
        self._exact = options.exact_names
        self._sides: list[NameSet] = []

    def narrow(self, kept: Array, records: Records, side_prefixes: Sequence[str] | None) -> Array:
        """Narrow the records that are ``kept`` to those with neither end in the list."""
        self._sides = self._sides or self._name_sets(side_prefixes)
        sources, *by_column = self._sides
        found = sources.contains(Cells.of_arrow(records.sources))
        text, spans = Cells.of_arrow(records.targets)
        for column, targets in enumerate(by_column or [sources]):
            rows = records.target_of == column if len(by_column) > 1 else slice(None)
            found[rows] |= targets.contains(Cells(text, spans[rows]))
        sides_matched = np.sum([side.matched for side in self._sides], axis=0)
        self._matched |= sides_matched > 0
        on_both_sides = self._texts[sides_matched > 1].tolist()
        self._count = replace(self._count, on_both_sides=tuple(on_both_sides))
        return self._keep(kept, ~found)

    def _name_sets(self, side_prefixes: Sequence[str] | None) -> list[NameSet]:
        return [
            NameSet([name.removeprefix(prefix) for name in self._texts], exact=self._exact)
            for prefix in side_prefixes or [""]
        ]
