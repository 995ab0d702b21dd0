"""Checks of what a library says of its compounds: `verify --chemistry`."""
