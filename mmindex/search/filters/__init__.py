"""The filter language: reading an expression, and finding the spectra for which it holds."""
