"""All that differs by operating system: mapping, locks, syncing, signals, memory and processes."""
