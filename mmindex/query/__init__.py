"""Stage 1: reconstruction of candidates, and its text."""
