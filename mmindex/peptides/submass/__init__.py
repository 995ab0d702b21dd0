"""Finding the pieces of proteins that weigh a given mass."""
