"""A run or a case as one HTML file that needs no network."""
