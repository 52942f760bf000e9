"""How options are declared, and those that say how a graph is counted.

All of this package is light to import, so that ``--help`` is quick.
"""
