"""From a file to UTF-8 text: compression, archives and encodings."""
