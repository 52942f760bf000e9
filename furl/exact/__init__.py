"""Exact counts, recounts of chosen nodes, and bounds that are certain."""
