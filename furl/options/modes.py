"""The commands and engines that an option may be declared for."""

from enum import Flag, auto


class Mode(Flag):
    """A command or an engine. Several are joined with ``|``.

    Spark is an engine under ``count`` and ``scan``, so an option works there only if both the
    command and ``SPARK`` take it.
    """

    COUNT = auto()
    SCAN = auto()
    WATCH = auto()
    EVALUATE = auto()
    SPARK = auto()

    @property
    def label(self) -> str:
        """A single mode's name, as the user knows it."""
        return "Spark" if self is Mode.SPARK else str(self.name).lower()


COUNT = Mode.COUNT
SCAN = Mode.SCAN
WATCH = Mode.WATCH
EVALUATE = Mode.EVALUATE
SPARK = Mode.SPARK
