"""Finding the settings of a search that the user did not give, from a sample of each run."""
