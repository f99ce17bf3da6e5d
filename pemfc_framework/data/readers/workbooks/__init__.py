"""Workbooks, read as their owner sees them."""
