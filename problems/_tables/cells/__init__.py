"""From the bytes of a file to a grid of cells, and from the text of a cell to its value."""
