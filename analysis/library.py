"""The command line's ``count`` and ``scan`` as Python functions."""

import os
import warnings
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from analysis.findings.options import DEFAULT_SENSITIVITY
from analysis.news.sending import endpoints_of, send_news
from analysis.reading.database import as_source
from analysis.scanning import count_source, scan_into
from analysis.settings import Settings
from analysis.store.options import SaveOptions
from analysis.store.run import Run
from analysis.store.run_writer import node_tables
from furl.options.declaration import pop_group
from furl.options.modes import COUNT, SCAN
from furl.runtime.progress import silent
from furl.runtime.scratch import scratch_folder

if TYPE_CHECKING:
    import pandas as pd


def count(source: Any, *, query: str | None = None, **settings: Any) -> "pd.DataFrame":
    """Count each node's triangles. The table's ``attrs["exact"]`` says whether they are exact.

    A source is a path or several, a DataFrame, a networkx graph, a SciPy matrix or an iterable of
    pairs; or with ``query``, a database's URL.
    The settings are the command line's options: ``fraction=0.1``, ``source_column="payer"``.

    >>> count([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])[["node", "degree", "triangles"]]
      node  degree  triangles
    0    a       2        1.0
    1    b       2        1.0
    2    c       3        1.0
    3    d       1        0.0
    """
    counted, totals = count_source(
        as_source(source, query), Settings.for_function(COUNT, **settings), silent
    )
    table = pa.concat_tables(node_tables(counted)).to_pandas()
    table.attrs["exact"] = totals.exact
    return table


def scan(
    source: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    query: str | None = None,
    notify: str | Sequence[str] = (),
    sensitivity: float = DEFAULT_SENSITIVITY,
    overwrite: bool = False,
    labels: str | os.PathLike[str] | None = None,
    label_key: int | str | None = None,
    label_column: int | str | None = None,
    **settings: Any,
) -> Run:
    """Find a source's anomalies. Without ``out``, the run lasts as long as the returned object.

    >>> import networkx
    >>> scan(networkx.les_miserables_graph()).egonet("Myriel").component_sizes
    [3, 1, 1, 1, 1, 1, 1, 1]
    """
    settings |= {
        "sensitivity": sensitivity,
        "overwrite": overwrite,
        "labels": labels,
        "label_key": label_key,
        "label_column": label_column,
    }
    source = as_source(source, query)
    endpoints = endpoints_of([notify] if isinstance(notify, str) else notify)
    saving = pop_group(SaveOptions, settings)
    scan_settings = Settings.for_function(SCAN, **settings)

    def scan_to(destination: Path) -> Run:
        run = scan_into(
            source,
            destination,
            scan_settings,
            overwrite=saving.overwrite,
            progress=silent,
            labels=saving.node_table(),
            previous=saving.previous,
        )
        for report in run.summary.inputs:
            for question in report.questions:
                warnings.warn(f"{report.name}: {question}", stacklevel=3)
        outcomes: list[str] = []
        if not send_news(run, endpoints, outcomes.append, saving.previous):
            warnings.warn(" ".join(outcomes), stacklevel=3)
        return run

    if out is not None:
        return scan_to(Path(out))
    with ExitStack() as stack:
        run = scan_to(stack.enter_context(scratch_folder()) / "run")
        weakref.finalize(run, stack.pop_all().close)
    return run
