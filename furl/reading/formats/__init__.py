"""A module a format. Each is imported when a file turns out to need it."""
