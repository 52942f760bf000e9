"""Watching a stream: count as edges arrive, survey them now and then, and survive a crash."""
