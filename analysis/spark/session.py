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
from furl.runtime.scratch import scratch_folder

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# A message from Spark may quote a whole query plan.
_MAX_CAUSE_CHARACTERS = 400
_NEEDS_S3 = (
    "Spark needs Hadoop's S3 connector for s3a://. Set PYSPARK_SUBMIT_ARGS to"
    ' "--packages org.apache.hadoop:hadoop-aws:3.5.0 pyspark-shell", with your Hadoop version.'
)


@contextmanager
def explaining_errors() -> Iterator[None]:
    """Turn Spark's errors, which are pages of stack trace, into one-line ``InputError``s."""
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
        raise InputError(_one_line(str(error))) from None


def _one_line(trace: str) -> str:
    """Find the cause in a stack trace, which is all that Spark passes on of an executor's error."""
    if input_error := re.search(r"InputError: (.*)", trace):
        return input_error[1]
    if "S3AFileSystem not found" in trace:
        return _NEEDS_S3
    causes = re.findall(r"^(?:: |Caused by: )?[\w.]*(?:Exception|Error): (.*)", trace, re.MULTILINE)
    cause = causes[-1] if causes else trace.strip().splitlines()[0]
    return f"Spark failed: {cause[:_MAX_CAUSE_CHARACTERS]}"


@contextmanager
def session(master: str, joins: bool = True) -> Iterator["SparkSession"]:
    """Run a session on a master or a Connect server. A local one listens on loopback only.

    ``joins`` says whether the work has any, as a scan's does.
    """
    with explaining_errors(), scratch_folder() as scratch:
        remote = master.startswith("sc://")
        java_home = os.environ.get("JAVA_HOME")
        java_folder = str(Path(java_home, "bin")) if java_home else None
        if not remote and not shutil.which("java", path=java_folder):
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
            python_path = [
                str(Path(__file__).parents[2]),
                *filter(None, [os.environ.get("PYTHONPATH")]),
            ]
            os.environ.update(
                SPARK_LOCAL_IP="127.0.0.1",
                PYSPARK_PYTHON=sys.executable,
                PYTHONPATH=os.pathsep.join(python_path),
            )
            os.environ.setdefault("SPARK_WORKER_DIR", str(scratch))
            options |= {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
            # The default of 200 suits a cluster; on one machine it is mostly overhead.
            options["spark.sql.shuffle.partitions"] = str(2 * (os.cpu_count() or 1))
            # Planning again after each stage pays only where there are joins to plan.
            options["spark.sql.adaptive.enabled"] = str(joins)
        builder = SparkSession.builder.appName("furlscope")
        builder = builder.remote(master) if remote else builder.master(master).config(map=options)
        spark = builder.getOrCreate()
        try:
            yield spark
        finally:
            spark.stop()
