"""Naming GC-EI spectra, which have no precursor to choose their candidates by."""
