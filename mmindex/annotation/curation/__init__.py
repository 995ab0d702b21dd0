"""Keeping a library right while it is built: leaving out repeats, and correcting fields."""
