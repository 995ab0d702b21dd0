"""Results as named columns, and the one way from those to files. This module needs no numpy."""

FORMATS = ("tsv", "csv", "json", "jsonl", "table", "parquet")
