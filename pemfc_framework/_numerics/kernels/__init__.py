"""Compiled loops that are the same for every design. A design is only data: a tape and some tables.

Call them through `loading.kernels`. Only that function imports numba, and the modules that need it.
"""
