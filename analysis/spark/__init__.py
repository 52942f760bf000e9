"""Counting and scanning on Apache Spark. Nothing outside this package imports pyspark.

``count`` is the public interface.
"""

from typing import TYPE_CHECKING, Any

from analysis.settings import Settings

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["count"]


def count(edges: "DataFrame", **settings: Any) -> "DataFrame":
    """A Spark DataFrame of edges in, the per-node table out. Settings are ``analysis.count``'s.

    The budget is each task's. The result is computed and persisted: ``unpersist`` it when done.
    """
    from analysis.spark.session import explaining_errors

    with explaining_errors():
        from analysis.spark.commands import refuse_details
        from analysis.spark.counting import Cluster
        from analysis.spark.reading import parse_frame
        from furl.reading.account import Reading

        chosen, reading = Settings.for_counting(**settings), Reading("DataFrame", "Spark DataFrame")
        refuse_details(chosen)
        cluster = Cluster.count(
            parse_frame(edges, chosen.reading, reading), [reading], chosen.counting
        )
        table = cluster.table.persist()
        table.count()
        cluster.release()
        return table
