"""The index file: its layout, and building, committing and opening it."""
