"""Tests of a spectrum that need no model of the cell."""
