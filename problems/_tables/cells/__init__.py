"""From bytes to cells, and from a cell's text to its value."""
