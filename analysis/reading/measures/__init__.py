"""Times and values: from the text of cells to numbers."""
