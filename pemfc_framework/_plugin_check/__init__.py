"""Checks for the authors of closures, layers and couplers."""
