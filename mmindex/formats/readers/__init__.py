"""The formats that have no folder of their own: one module for each, with one lazy `read`."""
