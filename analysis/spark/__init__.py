"""Counting and scanning on Apache Spark. Nothing outside this package imports pyspark.

``count`` is the public interface.
"""

from typing import TYPE_CHECKING, Any

from analysis.settings import Settings
from furl.options.modes import COUNT, SPARK

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["count"]


def count(edges: "DataFrame", **settings: Any) -> "DataFrame":
    """Count each node's triangles in a Spark DataFrame of edges, as ``analysis.count`` does.

    The budget is each task's. The result is computed and persisted: ``unpersist`` it when done.
    """
    count_settings = Settings.for_function(COUNT, **settings)
    count_settings.refuse_untaken(SPARK)
    from analysis.spark.session import explaining_errors

    with explaining_errors():
        from analysis.reading.report import InputReport
        from analysis.spark.counting import ClusterGraph
        from analysis.spark.reading import parse_frame

        report = InputReport("DataFrame", "Spark DataFrame")
        parsed = parse_frame(edges, count_settings.reading, report)
        cluster = ClusterGraph.count(parsed, [report], count_settings.counting)
        table = cluster.table.persist()
        table.count()  # Spark is lazy, and the table must be computed before its inputs are freed
        cluster.release()
        return table
