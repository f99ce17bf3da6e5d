"""Numerics for stations along a flow that share a voltage. Nothing here knows a fuel cell.

Each station is a small sparse system. Its ports are the shared voltage and the fluxes carried past it, which
drive it, and its current and what it takes from each flux, with which it answers.

`tracing` turns NumPy equations into tapes with exact derivatives, and `kernels` runs and solves them.
"""
