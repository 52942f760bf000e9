"""Leads: the nodes that resemble, or are tied to, those known to be bad."""
