"""What the fields of records mean."""
