"""Watching a stream: count as edges arrive, publish them now and then, and survive a crash."""
