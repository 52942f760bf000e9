"""Spark Connect, where a client has no SparkContext."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import analysis
import analysis.spark
from analysis.spark.session import session
from benchmarks.browser import free_port
from furl import InputError
from tests.support import ENVIRONMENT, ROOT, furlscope, social, wait_until

pytestmark = [
    pytest.mark.services,
    pytest.mark.skipif(
        not (find_spec("pyspark") and shutil.which("java")), reason="Spark needs pyspark and Java"
    ),
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home, port = Path(find_spec("pyspark").origin).parent, free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.log.level": "ERROR",
        "spark.sql.shuffle.partitions": 2,
    }
    command = [
        home / "bin/spark-submit",
        "--master=local[2]",
        "--class=org.apache.spark.sql.connect.service.SparkConnectServer",
        *(f"--conf={name}={value}" for name, value in settings.items()),
        "spark-internal",
    ]
    spark_environment = {
        "SPARK_HOME": str(home),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "PYSPARK_PYTHON": sys.executable,
    }

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(
        command,
        env=ENVIRONMENT | spark_environment,
        cwd=tmp_path_factory.mktemp("connect"),
        start_new_session=True,
    ) as process:
        try:
            wait_until(listening)
            yield f"sc://127.0.0.1:{port}"
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def test_count_takes_a_remote_dataframe(server, monkeypatch):
    monkeypatch.setenv("SPARK_CONNECT_MODE_ENABLED", "1")  # pyspark sets it, and would leave it
    edges = np.array(social(1000).edges)
    alone = analysis.count(edges).set_index("node").sort_index()
    with session(server) as spark:
        assert type(spark).__module__ == "pyspark.sql.connect.session"
        frame = spark.createDataFrame(pa.table({"src": edges[:, 0], "dst": edges[:, 1]}))
        exact, sampled = (
            analysis.spark.count(frame, **budget)
            .toArrow()
            .to_pandas()
            .set_index("node")
            .sort_index()
            for budget in ({}, {"fraction": 0.5})
        )
        with pytest.raises(InputError, match="no edges"):
            analysis.spark.count(frame.selectExpr("src", "src as dst"))
    pd.testing.assert_frame_equal(exact, alone)
    assert sampled.degree.equals(alone.degree)
    assert 0.5 < sampled.triangles.sum() / alone.triangles.sum() < 1.2
    assert not sampled.triangles.equals(alone.triangles)


def test_the_command_line_takes_its_address(server):
    done = furlscope("count", ROOT / "data/web.csv", "--spark", server)
    assert "123,307 triangles (exact)" in done.stderr
    assert done.stdout.startswith("node,degree,triangles,")
