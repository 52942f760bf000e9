"""Read what earlier releases stored."""
