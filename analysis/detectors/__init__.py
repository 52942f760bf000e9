"""The detectors, each of which turns a graph and its records into findings of its own kinds."""
