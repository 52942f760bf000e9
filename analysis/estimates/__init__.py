"""Calibrate sampled triangle counts, sample wedges, and measure the methods' errors."""
