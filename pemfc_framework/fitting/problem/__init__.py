"""Measurements and parameters, joined into one least-squares problem."""
