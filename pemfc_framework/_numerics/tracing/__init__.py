"""Run NumPy code once on symbols, and get a tape of what it does, with exact derivatives."""
