"""One module for each file format, imported only when a file turns out to need it."""
