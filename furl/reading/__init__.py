"""Sources in, batches of records out. ``sources`` is the way in."""
