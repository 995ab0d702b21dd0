"""Peptides: chemistry and digestion, submass search, database search and de novo sequencing."""
