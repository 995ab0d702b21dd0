"""All that differs by operating system: mapping, locks, syncing, signals and memory."""
