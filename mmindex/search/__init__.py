"""Scoring spectra against an index, and the best hits."""
