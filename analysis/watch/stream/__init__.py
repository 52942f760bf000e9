"""What a watch remembers of its stream, within fixed bounds and across a crash."""
