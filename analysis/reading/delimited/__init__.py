"""Delimited text, such as CSV: detecting its layout, and then splitting it."""
