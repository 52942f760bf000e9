"""Text formats other than delimited rows. Each module's ``read`` takes UTF-8 chunks."""
