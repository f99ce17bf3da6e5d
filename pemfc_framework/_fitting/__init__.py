"""Fitting: the search, the uncertainty, and what the data determine."""
