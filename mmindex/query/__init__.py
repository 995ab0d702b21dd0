"""Reconstructing every candidate of a query, and writing them as text."""
