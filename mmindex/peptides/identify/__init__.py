"""Identifying spectra against a protein database, with the scores of SEQUEST."""
