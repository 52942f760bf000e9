"""Spark, on two executor processes of its own."""

import gzip
import os
import shutil
from functools import partial
from importlib.util import find_spec
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import analysis
import analysis.spark
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.settings import Settings
from analysis.spark.session import explaining_errors, session
from analysis.store.previous import drafting
from benchmarks.planting import Recipe, plant
from furl import InputError
from furl.options.counting import CountOptions
from furlscope.report.run_report import report_html
from tests.support import ROOT, furlscope, social, stream_of

pytestmark = [
    pytest.mark.services,
    pytest.mark.skipif(
        not (find_spec("pyspark") and shutil.which("java")), reason="Spark needs pyspark and Java"
    ),
]
MASTER = "local-cluster[2,1,1024]"


@pytest.fixture(scope="module")
def spark():
    with mock.patch.dict(os.environ), session(MASTER) as running:
        yield running


def frame(spark, edges):
    return spark.createDataFrame(
        pa.table({"time": edges[:, 0] * 0.5, "dst": edges[:, 1], "src": edges[:, 0]})
    )


def by_name(table):
    return table.set_index("node").sort_index()


def cut_into(colours, monkeypatch):
    monkeypatch.setattr("analysis.spark.counting.is_one_task", lambda *_: colours == 1)
    monkeypatch.setattr("analysis.spark.counting.choose_colours", lambda *_, **__: colours)


@pytest.mark.parametrize("colours", [1, 4])
def test_counts_equal_one_machines_when_the_buffers_hold_everything(spark, colours, monkeypatch):
    cut_into(colours, monkeypatch)
    edges = np.concatenate([stream_of(social(1000), 2000), [[5, 5]]])
    table = analysis.spark.count(frame(spark, edges)).toArrow().to_pandas()
    pd.testing.assert_frame_equal(by_name(table), by_name(analysis.count(edges)))


def test_undecayed_counts_are_unbiased(spark, monkeypatch):
    """Forty copies of one graph are sampled differently, and so give forty draws at once."""
    cut_into(3, monkeypatch)
    graph, copies = social(150, 12), 40
    edges = np.concatenate([np.array(graph.edges) + 150 * copy for copy in range(copies)])
    table = (
        analysis.spark.count(frame(spark, edges), method="furl-s", fraction=0.25, seed=1)
        .toArrow()
        .to_pandas()
    )
    draws = (
        table.sort_values("node", key=lambda names: names.astype(int))
        .triangles.to_numpy()
        .reshape(copies, -1)
    )
    truth = np.array([nx.triangles(graph, node) for node in range(150)])
    assert draws.std(0).min() > 0
    assert draws.sum(1).mean() == pytest.approx(truth.sum(), rel=0.03)
    assert np.all(np.abs(draws.mean(0) - truth) < 5 * draws.std(0) / np.sqrt(copies))


def test_a_seed_gives_one_result_however_the_work_is_spread(spark, monkeypatch):
    cut_into(3, monkeypatch)
    edges, tables = frame(spark, stream_of(social(1000), 2000)), []
    for parts in (1, 7):
        spark.conf.set("spark.sql.shuffle.partitions", parts)
        table = analysis.spark.count(edges.repartition(parts), fraction=0.3, seed=5)
        tables.append(by_name(table.toArrow().to_pandas()))
    spark.conf.set("spark.sql.shuffle.partitions", 4)
    assert (tables[0].low < tables[0].high).any()
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_only_a_graph_that_is_too_large_for_one_task_is_cut():
    from analysis.spark.colours import choose_colours, is_one_task

    tight = CountOptions(memory="300MB")
    assert is_one_task(CountOptions(), 10**6, 10**7)
    assert not is_one_task(tight, 10**6, 10**7)
    assert choose_colours(tight, 10**5, 10**6, 10**6, 1000) == 1
    assert choose_colours(tight, 10**6, 10**7, 10**7, 1000) > 3


def test_a_retried_task_gives_the_same_result(spark, tmp_path):
    from pyspark import TaskContext

    from analysis.spark.colours import partition_into_tasks
    from analysis.spark.tasks import COUNT_SCHEMA, count_task

    task = partial(count_task, options=CountOptions(fraction=0.3))

    def flaky(batches):
        results = list(task(batches))
        if TaskContext.get().attemptNumber() == 0:
            (tmp_path / str(os.getpid())).touch()
            raise OSError("the first attempt fails")
        yield from results

    edges = spark.createDataFrame(
        pa.table(dict(zip("uv", np.array(social().edges).astype(str).T, strict=True)))
    )
    calm = partition_into_tasks(edges, 3, 0).mapInArrow(task, COUNT_SCHEMA).collect()
    assert (
        partition_into_tasks(edges.repartition(5), 3, 0).mapInArrow(flaky, COUNT_SCHEMA).collect()
        == calm
    )
    assert len(list(tmp_path.iterdir())) > 1


@pytest.mark.parametrize("method", ["furl-mb", "furl-mxb", "furl-sx", "mascot"])
def test_a_task_samples_with_any_method_that_counts_distinct_edges(method):
    from analysis.spark.tasks import count_task

    ends = np.char.add("3", np.array(social().edges).astype(str)).T
    batches = iter([pa.record_batch(dict(zip("uv", ends, strict=True)))])
    nodes, _ = count_task(batches, CountOptions(method=method, fraction=0.7))
    truth = sum(nx.triangles(social()).values())
    assert nodes["unbiased"].to_numpy().sum() == pytest.approx(truth, rel=0.3)


def test_a_hub_is_spread_over_tasks(spark):
    from pyspark.sql import functions as sql

    from analysis.spark.colours import choose_colours, partition_into_tasks

    star = spark.range(8000).selectExpr("'0' as u", "concat('leaf', id) as v")
    sizes = (
        partition_into_tasks(star, 8, 0)
        .groupBy(sql.spark_partition_id())
        .count()
        .toArrow()["count"]
        .to_numpy()
    )
    assert sizes.max() < 0.55 * 8000
    plan = partial(choose_colours, CountOptions(memory="20GB"), 10**8, 10**9, 10**9)
    assert plan(max_degree=10**8) > plan(max_degree=1000)


def test_a_scan_is_an_ordinary_run_with_the_same_findings(spark, tmp_path, monkeypatch):
    from analysis.spark.counting import ClusterGraph
    from analysis.spark.reading import parse_file
    from analysis.spark.scanning import save_run

    cut_into(3, monkeypatch)
    edges = plant(np.array(social(8000, 4).edges), Recipe(leaves=300), 0).edges
    text = "Exported today\nweight;from;to\n# a comment\n" + "".join(
        f"1;é{u};é{v}\n" for u, v in edges
    )
    (source := tmp_path / "edges.csv.gz").write_bytes(gzip.compress(text.encode()))
    settings, reading = Settings.of(fraction=0.3), InputReport(source.name)
    cluster = ClusterGraph.count(
        parse_file(spark, str(source), settings.reading, reading),
        [reading],
        settings.counting,
        for_scan=True,
    )
    (tmp_path / "work").mkdir()
    analysis.scan([("a", "b")], tmp_path / "run")  # whose table of nodes is a file, and no folder
    with drafting(tmp_path / "run", True, None) as draft:
        save_run(cluster, draft, tmp_path / "work", settings, None)

    # Spark keeps no records, and so its reasons lack the sentence that is drawn from them.
    run, alone = analysis.Run(tmp_path / "run"), analysis.scan(source, keep_records=0)
    pd.testing.assert_frame_equal(run.flags(), alone.flags())
    assert (run.summary.edges, run.summary.exact) == (alone.summary.edges, False)
    assert run.summary.fit.exponent == pytest.approx(alone.summary.fit.exponent)
    assert by_name(run.nodes()).degree.equals(by_name(alone.nodes()).degree)
    parts = [
        [(set(g["core"]), set(g["periphery"]), g["cross_density"]) for g in r.groups()]
        for r in (run, alone)
    ]
    assert parts[0] == parts[1]
    assert len(parts[0]) == 2
    assert all(
        run.egonet(flag.node).triangles == flag.triangles for flag in run.flags()[::40].itertuples()
    )
    assert b"A core of 80 nodes" in report_html(run)


def test_a_bad_row_on_an_executor_is_one_message(spark, write):
    from analysis.spark.reading import parse_file

    path = write("1 2\n" * 600 + "3\n")
    with (
        pytest.raises(InputError, match=r"^edges: the row '3' has too few fields"),
        explaining_errors(),
    ):
        parse_file(spark, str(path), ReadOptions(), InputReport("edges")).count()


@pytest.mark.parametrize("scheme", ["", "file://"])
@pytest.mark.parametrize(("marker", "name"), [("_delta_log", "Delta"), (".hoodie", "Hudi")])
def test_a_versioned_table_is_refused_by_name(spark, tmp_path, scheme, marker, name):
    from analysis.spark.reading import parse_file

    pd.DataFrame({"src": [1, 2], "dst": [2, 3]}).to_parquet(tmp_path / "part-0.parquet")
    address = f"{scheme}{tmp_path}"
    assert parse_file(spark, address, ReadOptions(), InputReport("edges")).count()
    (tmp_path / marker).mkdir()
    (tmp_path / marker / "0.json").write_text("{}")
    with pytest.raises(InputError, match=name):
        parse_file(spark, address, ReadOptions(), InputReport("edges"))


def test_dots_in_the_names_of_columns_and_of_fields(spark):
    table = pa.table({"id.orig": ["a", "b", "c"], "to": [{"host.name": name} for name in "bca"]})
    ends = {"source_column": "id.orig", "target_column": "to.host.name"}
    counts = analysis.spark.count(spark.createDataFrame(table), **ends).toArrow().to_pandas()
    assert by_name(counts).triangles.to_dict() == {"a": 1, "b": 1, "c": 1}


def test_s3_without_its_connector_names_the_package(spark):
    with pytest.raises(InputError, match="hadoop-aws"), explaining_errors():
        spark.read.text("s3a://no-connector-so-nothing-is-asked/edges")


def test_a_second_count_replaces_the_firsts_folder_and_no_other(spark, write, tmp_path):
    out = tmp_path / "nodes.parquet"
    spark.range(3).write.parquet(str(out))
    done = furlscope("count", write("a b\nb c\nc a\n"), "--spark", "local", "-o", out)
    assert (done.returncode, list(pd.read_parquet(out).triangles)) == (0, [1, 1, 1])
    assert "also the input" in furlscope("count", out, "--spark", "local", "-o", out).stderr
    (out / "notes.txt").touch()
    assert "other files" in furlscope("count", "x", "--spark", "local", "-o", out).stderr
    assert not list(tmp_path.glob(".*"))


def test_the_command_line(tmp_path):
    pd.read_csv(ROOT / "data/web.csv").to_parquet(tmp_path / "edges")
    done = furlscope("count", tmp_path / "edges", "--spark", MASTER)
    assert sorted(done.stdout.splitlines()) == sorted(
        furlscope("count", tmp_path / "edges").stdout.splitlines()
    )
    assert "123,307 triangles (exact)" in done.stderr


def test_without_java_or_pyspark_it_says_what_to_install(tmp_path, monkeypatch):
    done = furlscope(
        "scan", "x", "-o", tmp_path / "run", "--spark", "local", env={"JAVA_HOME": str(tmp_path)}
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "needs Java" in done.stderr
    monkeypatch.setattr("analysis.spark.session.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pip install \"\.\[spark\]\""):
        analysis.spark.count(None)
