"""Results as mzIdentML 1.2."""
