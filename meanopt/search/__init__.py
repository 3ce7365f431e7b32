"""The run loop and the methods that search. Private: use `solve`."""
