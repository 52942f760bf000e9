"""Sources that are read as they grow."""
