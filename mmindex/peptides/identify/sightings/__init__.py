"""Where a given peptide was seen: `identify --peptide`. Start at `job.py`."""
