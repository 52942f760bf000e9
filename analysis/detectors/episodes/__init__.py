"""Findings in time: each window's graph, bursts, and the episodes that they add up to."""
