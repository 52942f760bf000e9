"""Every declared option, for the command line and the dashboard to build themselves from.

To add an option, declare a field in one of these dataclasses: see ``furl.options.declaration``.
"""

from analysis.detection.options import SearchOptions
from analysis.estimates.options import Experiment
from analysis.live.options import WatchOptions
from analysis.spark.options import SparkOptions
from analysis.store.options import SaveOptions
from furl.options.counting import CountOptions
from furl.options.declaration import options_of
from furl.reading.options import ReadOptions

# By Python name, in the order of ``--help`` and of the forms.
OPTIONS = options_of(
    SaveOptions, WatchOptions, Experiment, SearchOptions, CountOptions, ReadOptions, SparkOptions
)
