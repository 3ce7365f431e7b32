"""What a reader is given: the input, the user's options, and a place for what it finds."""
