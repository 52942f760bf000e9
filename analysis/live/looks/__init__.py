"""The ways in which a watch looks at its stream: quickly, thoroughly, and to save a run."""
