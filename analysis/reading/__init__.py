"""Read any source of edges as batches of records. Start at ``sources.read_batches``."""
