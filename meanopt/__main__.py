"""Runs the command as `python -m meanopt`."""

from meanopt._cli import main

if __name__ == "__main__":
    main()
