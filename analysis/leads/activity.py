"""A node's activity as figures for leads. None depends on a name, an id or an absolute time."""

from collections.abc import Iterator

import numpy as np

from analysis.tracing.activity import Tallies, tallies_by_range
from analysis.tracing.index import RECEIVED, SENT, RecordIndex
from furl.runtime.jit import Array
from furl.runtime.progress import Progress

Columns = dict[str, Array]
"""Figures by name, each with a number for every node of some list. NaN is "does not apply"."""


def activity_by_range(index: RecordIndex, node_count: int, progress: Progress) -> Iterator[Columns]:
    """Yield every node's figures, a range of ids at a time."""
    done = 0
    for tallies in tallies_by_range(index, node_count):
        progress("Describing nodes", done := done + len(tallies.timed), node_count)
        with np.errstate(invalid="ignore"):  # 0 / 0 is NaN, as it should be
            columns = _count_figures(tallies)
            if index.records.has_values:
                columns |= _value_figures(tallies)
            if index.records.has_times:
                columns |= _time_figures(tallies)
        yield columns


def _count_figures(tallies: Tallies) -> Columns:
    (sent, received), (targets, sources) = tallies.records.T, tallies.partners.T
    partners = targets + sources - tallies.mutual
    return {
        "sent": sent,
        "received": received,
        "sent_share": sent / (sent + received),
        "targets": targets,
        "sources": sources,
        "reciprocity": tallies.mutual / partners,
        "records_per_link": tallies.with_others / partners,
    }


def _value_figures(tallies: Tallies) -> Columns:
    by_direction = {
        "total": tallies.total,
        "mean": tallies.total / tallies.given,
        "least": tallies.least,
        "greatest": tallies.greatest,
        "negative": tallies.negative / tallies.given,
    }
    return {
        f"{name}_{word}": np.where(tallies.given > 0, figure, np.nan)[:, direction]
        for name, figure in by_direction.items()
        for word, direction in (("sent", SENT), ("received", RECEIVED))
    }


def _time_figures(tallies: Tallies) -> Columns:
    """Describe the gaps between a node's records, in microseconds.

    Burstiness is (σ − μ) / (σ + μ) of the gaps, after Goh and Barabási: −1 for clockwork, 0 for a
    Poisson process, and near 1 for bursts.
    """
    gaps, span = np.maximum(tallies.timed - 1, 0), tallies.last - tallies.first
    mean, deviation = span / gaps, np.sqrt(tallies.squared_gaps / gaps)
    return {
        "span": np.where(tallies.timed > 0, span, np.nan),
        "mean_gap": mean,
        "burstiness": np.where(gaps > 1, (deviation - mean) / (deviation + mean), np.nan),
    }
