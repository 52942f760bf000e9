"""Start Spark, and say in one line what went wrong on it."""

import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from furl.errors import InputError
from furl.runtime.safe_writing import scratch_folder

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_NEEDS_S3 = (
    "Spark needs Hadoop's S3 connector for s3a://. Set PYSPARK_SUBMIT_ARGS to"
    ' "--packages org.apache.hadoop:hadoop-aws:3.5.0 pyspark-shell", with your Hadoop version.'
)


@contextmanager
def explaining_errors() -> Iterator[None]:
    """Spark wraps an error in pages of stack trace. Ours come out as they went in."""
    if find_spec("pyspark") is None:
        raise InputError(
            'Spark needs pyspark. In the furlscope folder, run: pip install ".[spark]"'
        )
    try:
        yield
    except Exception as error:
        # By name, as a client of Spark Connect may not have py4j.
        if not type(error).__module__.startswith(("py4j", "pyspark")):
            raise
        text = str(error)
        if ours := re.search(r"InputError: (.*)", text):
            raise InputError(ours[1]) from None
        if "S3AFileSystem not found" in text:
            raise InputError(_NEEDS_S3) from None
        causes = re.findall(
            r"^(?:: |Caused by: )?[\w.]*(?:Exception|Error): (.*)", text, re.MULTILINE
        )
        raise InputError(
            f"Spark failed: {(causes or text.strip().splitlines())[-1 if causes else 0]:.400}"
        ) from None


@contextmanager
def session(master: str, joins: bool = True) -> Iterator["SparkSession"]:
    """A session on a master or a Connect server. One on this machine listens on loopback only."""
    with explaining_errors(), scratch_folder() as scratch:
        home, remote = os.environ.get("JAVA_HOME"), master.startswith("sc://")
        if not remote and not shutil.which("java", path=str(Path(home, "bin")) if home else None):
            raise InputError(
                "Spark needs Java 17 or later, such as Debian's default-jre-headless. Install it,"
                " or set JAVA_HOME."
            )
        from pyspark.sql import SparkSession

        # We use Arrow throughout, and none of what Spark warns of in pandas 3.
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        options = {
            "spark.log.level": "OFF",
            "spark.ui.showConsoleProgress": str(sys.stderr.isatty()),
        }
        if master.startswith("local"):
            here = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
            os.environ.update(
                SPARK_LOCAL_IP="127.0.0.1",
                PYSPARK_PYTHON=sys.executable,
                PYTHONPATH=os.pathsep.join(here),
            )
            os.environ.setdefault("SPARK_WORKER_DIR", str(scratch))
            options |= {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
            # The default of 200 suits a cluster; on one machine it is mostly overhead.
            options["spark.sql.shuffle.partitions"] = str(2 * (os.cpu_count() or 1))
            # Planning again after each stage pays only where there are joins to plan.
            options["spark.sql.adaptive.enabled"] = str(joins)
        builder = SparkSession.builder.appName("furlscope")
        spark = (
            builder.remote(master) if remote else builder.master(master).config(map=options)
        ).getOrCreate()
        try:
            yield spark
        finally:
            spark.stop()
