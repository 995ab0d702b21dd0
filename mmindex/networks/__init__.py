"""All against all: molecular networks and consensus spectra."""
