"""Spectra, one at a time and in columnar batches."""
