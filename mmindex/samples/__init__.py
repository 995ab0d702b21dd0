"""Sample tables and feature tables, and joining them to files and spectra."""
