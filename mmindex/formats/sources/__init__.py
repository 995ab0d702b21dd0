"""An input as bytes: files, pipes, compression and archives."""
