"""Tell the two sides of a graph apart: its members, and the items that they may share."""
