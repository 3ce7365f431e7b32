"""Turns files into numbers and tables. All decoding and splitting of text is here."""
