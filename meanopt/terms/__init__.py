"""The terms of an objective, one to a file. Private: import them from `meanopt`."""
