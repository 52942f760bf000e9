"""Keep the two sides of a graph apart, by a prefix before each name."""

import numpy as np
import pyarrow as pa

from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from furl.graph.blanks import BLANKS, is_a_name
from furl.graph.cells import Cells
from furl.graph.name_set import NameSet
from furl.runtime.jit import Array
from furl.wording import quoted

# A side's heading is repeated in each of its names, so a long one is cut.
_MAX_PREFIX_CHARS = 60
_SAMPLE_NAMES = 500  # enough to tell what the names of one side look like


def side_prefixes(report: InputReport) -> list[str]:
    """Choose the prefixes of the source and of each target: their headings, if those differ."""
    further = report.further_columns.get("target", [])
    headings = [_as_prefix(heading) for heading in report.endpoint_headings]
    if len(set(headings)) != 2 + len(further):
        targets = [report.chosen_columns["target"], *further] if further else []
        headings = ["source", *([f"column {each.number}" for each in targets] or ["target"])]
    return [f"{heading}:" for heading in headings]


def item_prefixes(options: ReadOptions, report: InputReport) -> list[str]:
    """Give the prefixes if they tell several kinds of item apart, and else none."""
    return side_prefixes(report) if options.two_sided and options.targets else []


def noted_prefixes(report: InputReport) -> list[str]:
    """Choose the prefixes, and say so in the report."""
    prefixes = side_prefixes(report)
    starts = " or ".join(quoted(prefix[:-1]) for prefix in prefixes)
    report.note(f"The sides are kept apart: names start with {starts}.")
    return prefixes


def with_sides(records: Records, prefixes: list[str], *, exact_names: bool = True) -> Records:
    """Put the first prefix before every source's name, and its column's before every target's.

    A blank gets none. Nor, unless names are exact, does a mark such as ``NULL``, which is thus seen
    to be a blank later.
    """
    sides = np.zeros(len(records), np.int64), np.ones(len(records), np.int64)
    if records.target_of is not None and len(prefixes) > 2:
        sides[1][:] += records.target_of
    for names, side_of in zip((records.sources, records.targets), sides, strict=True):
        side_of[_blanks_among(names, side_of, exact_names)] = len(prefixes)
    return records.with_prefixes([*prefixes, ""], *sides)


def _as_prefix(heading: str) -> str:
    """Shorten a heading and escape its control characters, since it becomes part of many names."""
    if len(heading) > _MAX_PREFIX_CHARS:
        heading = heading[:_MAX_PREFIX_CHARS] + "…"
    return "".join(
        char if char.isprintable() and char != "\\" else char.encode("unicode_escape").decode()
        for char in heading
    )


def _blanks_among(column: pa.Array, side_of: Array, exact_names: bool) -> Array:
    """Mark the names that stand for a missing one, as judged by the others of their side."""
    names = Cells.of_arrow(column)
    is_blank = names.blank
    if exact_names:
        return is_blank
    is_mark = NameSet(sorted(BLANKS), exact=True).contains(names)
    for side in np.unique(side_of[is_mark]).tolist():
        others = names.strings(np.flatnonzero((side_of == side) & ~is_mark)[:_SAMPLE_NAMES])
        rows = np.flatnonzero((side_of == side) & is_mark)
        marks = names.strings(rows)
        real = {mark for mark in set(marks) if others and is_a_name(mark, list(set(others)))}
        is_blank[rows] = [mark not in real for mark in marks]
    return is_blank
