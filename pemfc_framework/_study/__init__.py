"""Studies: list many spectra, fit them side by side, and store each result as it comes."""
