"""All that differs by operating system: mapping, locks, syncing, signals, memory and processes.

Each module holds the code for Linux and macOS. On Windows it takes the same names from its
namesake in `windows/`.
"""
