"""Ask whether ids that look alike, such as user 7 and item 7, are two things.

Taking them for one node gives false triangles. The question is put if the ends' headings may name
two kinds of thing, and a number stands under both.
"""

from collections.abc import Sequence
from itertools import combinations, starmap

import numpy as np
import pyarrow as pa

from analysis.reading.report import InputReport
from analysis.reading.tables.headings import name_one_kind
from furl.errors import InputError
from furl.graph.batch import Batch
from furl.graph.spool import Spool
from furl.wording import quoted

# This many records take a few milliseconds to look through.
_FIRST_RECORDS = 10_000
_NUMBER = r"^\d+(\.0*)?$"


def ask_of_first_records(batch: Batch, report: InputReport) -> None:
    """Put the question before the rest is read, if the first records raise it."""
    if _may_be_two_kinds(report):
        pairs = batch.take(slice(_FIRST_RECORDS)).pairs()
        shared = {source for source, _ in pairs} & {target for _, target in pairs}
        if any(map(str.isdecimal, shared)):
            raise _question(report)


def ask_of_graph(
    records: Spool, names: pa.Array, reports: Sequence[InputReport], *, has_self_loops: bool
) -> None:
    """Put the question if any records raise it. They are directed, and lack the self-loops."""
    report = next(filter(_may_be_two_kinds, reports), None)
    if report is None:
        return
    import pyarrow.compute as pc  # slow to import

    is_source, is_target = np.zeros((2, len(names)), np.bool_)
    for block in records.blocks():
        is_source[block[:, 0]] = is_target[block[:, 1]] = True
    # The records do not show a name that is shared within one row, or by two target columns.
    is_hidden = has_self_loops or len(report.endpoint_headings) > 2
    is_number = pc.match_substring_regex(names, _NUMBER).to_numpy(zero_copy_only=False)
    if np.any(is_number & is_target & (is_source | is_hidden)):
        raise _question(report)


def _may_be_two_kinds(report: InputReport) -> bool:
    return not all(starmap(name_one_kind, combinations(report.endpoint_headings, 2)))


def _question(report: InputReport) -> InputError:
    headings = " and ".join(map(quoted, report.endpoint_headings))
    return report.error(
        f"it is not clear whether a number is the same node under {headings}. If they are different"
        " things, such as users and items, give --two-sided. If they are one kind, give"
        " --no-two-sided."
    )
