"""Self-contained HTML pages that show the evidence behind results."""
