"""Rings: members that share far more items than chance allows, where triangles see nothing."""
