"""Delimited text, such as CSV: detecting its layout, and the kernel that splits it."""
