"""The option that moves a command onto Spark. Light to import: it needs no pyspark."""

from dataclasses import dataclass
from typing import Annotated

from furl.options.declaration import Option, Section
from furl.options.modes import COUNT, SCAN, SPARK


@dataclass(frozen=True)
class SparkOptions:
    """The cluster to run on. With none, the work is done in this process."""

    master: Annotated[
        str | None,
        Option(
            flag="--spark",
            help=(
                "Run on Apache Spark: local[*], spark://host:7077 or sc://host. The budget is a"
                " task's."
            ),
            metavar="MASTER",
            section=Section.COUNTING,
            taken_by=COUNT | SCAN | SPARK,
        ),
    ] = None
