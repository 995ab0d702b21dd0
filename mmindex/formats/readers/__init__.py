"""One module for each format of `registry.py`, with one lazy `read`."""
