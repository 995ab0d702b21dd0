"""Searching a spectral library of peptides, with decoys that are made from its entries."""
