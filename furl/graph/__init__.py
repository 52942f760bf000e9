"""Edges and names, in memory and on disk."""
