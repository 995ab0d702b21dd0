"""Which compound a spectrum is, and how sure that is."""
