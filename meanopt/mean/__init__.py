"""The mean rule, and the paper's ways to improve its routes. Private: use `solve`."""
