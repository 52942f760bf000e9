"""Benchmarks, each run as ``make benchmark NAME=...``. docs/benchmarks.md has their results."""
