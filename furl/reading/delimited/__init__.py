"""Text with a row a line: its layout, and the kernel that splits it."""
