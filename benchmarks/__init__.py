"""Benchmarks, each run as ``make benchmark NAME=...``. docs/measurements has their results."""
