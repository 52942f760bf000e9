"""The forms that start a run, and the panel that follows it."""
