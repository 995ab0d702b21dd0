"""The same jobs on a Dask cluster whose workers share a file system."""
