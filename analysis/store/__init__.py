"""Runs on disk, and what leaves them."""
