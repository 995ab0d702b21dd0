"""Results as named columns, and the one way from those to text. This module needs no numpy."""

FORMATS = ("tsv", "csv", "json", "jsonl", "table")
