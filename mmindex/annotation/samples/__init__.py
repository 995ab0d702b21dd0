"""Which compounds are in which samples: the answers of `annotate`, counted by file and group."""
