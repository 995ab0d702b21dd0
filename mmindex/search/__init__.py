"""Stage 2: scores and top hits."""
