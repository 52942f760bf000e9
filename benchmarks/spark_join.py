"""The usual triangle join in Spark SQL: ``python -m benchmarks.spark_join EDGES OUT.parquet``.

Each edge points to its end of higher degree, so that hubs make few wedges. It is trusted that
names are integers. Its session is that of ``scan --spark``, with adaptive planning on.
"""

import sys

from analysis.spark.session import session

MASTER = "local-cluster[2,1,1024]"
_CACHED = {
    "edges": "select distinct least(u, v) u, greatest(u, v) v from records where u != v",
    "degrees": """
        select node, count(*) degree from (select explode(array(u, v)) node from edges)
        group by node""",
    "arcs": """
        select if(a.degree <= b.degree, u, v) low, if(a.degree <= b.degree, v, u) high
        from edges join degrees a on u = a.node join degrees b on v = b.node""",
}
_NODES = """
    with corners as (
        select explode(array(x.low, x.high, y.high)) node
        from arcs x join arcs y on x.low = y.low and x.high < y.high
        join edges on u = x.high and v = y.high)
    select node, degree, coalesce(found, 0) triangles
    from degrees left join (select node, count(*) found from corners group by node) using (node)"""

if __name__ == "__main__":
    with session(MASTER) as spark:
        spark.read.csv(sys.argv[1], "u long, v long", sep=" ").createTempView("records")
        for name, query in _CACHED.items():
            spark.sql(query).persist().createTempView(name)
        spark.sql(_NODES).write.parquet(sys.argv[2], mode="overwrite")
