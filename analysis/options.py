"""Every declared option, for the command line and the dashboard to build themselves from.

To add an option, declare a field in one of these dataclasses: see ``furl.options.declaration``.
"""

from analysis.estimates.options import Experiment
from analysis.findings.options import SearchOptions
from analysis.reading.options import DatabaseOptions, ReadOptions
from analysis.spark.options import SparkOptions
from analysis.store.options import SaveOptions
from analysis.watch.options import WatchOptions
from furl.options.counting import CountOptions
from furl.options.declaration import options_of

# By Python name, in the order of ``--help`` and of the forms.
OPTIONS = options_of(
    SaveOptions,
    DatabaseOptions,
    WatchOptions,
    Experiment,
    SearchOptions,
    CountOptions,
    ReadOptions,
    SparkOptions,
)
