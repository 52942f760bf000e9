"""How options are declared, and those that say how a graph is counted.

All of this package is light to import, so that ``--help`` is quick.
"""

from furl.options.counting import DEFAULT_MEMORY, DEFAULT_WAITING_ROOM, CountOptions

__all__ = ["DEFAULT_MEMORY", "DEFAULT_WAITING_ROOM", "CountOptions"]
