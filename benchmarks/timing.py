"""Clocks and the work that the speed benchmarks share."""

import itertools
import statistics
import subprocess
import sys
import time
import tracemalloc

import numpy as np

import pemfc_framework as pf

FREQUENCIES = np.geomspace(1e4, 0.1, 96)
FREE = [
    "ccl.kinetics.slope",
    "ccl.capacitance",
    "ccl.conductivity.coefficient",
    "ccl.diffusivity.dry",
    "ccl.permeability",
    "membrane.wetting",
    "gdl.diffusivity",
    "cell.hf_resistance",
    "cell.cable_inductance",
]


def seconds(work, repeats):
    """The median time, after one call to warm up if there are several."""
    times = []
    for _ in range(repeats + (repeats > 1)):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times[-repeats:])


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def python_seconds(*arguments):
    return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 7)


def spectrum_work(cell, frequencies=FREQUENCIES, gradients=(), warm=True):
    """Each call changes a parameter by 5 %, solves for the steady state and computes the spectrum."""
    operation = pf.Operation()
    start = cell.solve(operation) if warm else None
    changes = itertools.cycle([{path: cell[path] * 1.05} for path in FREE])

    def work():
        state = cell.replace(next(changes)).solve(operation, start=start)
        return state.impedance(frequencies, gradients=gradients)

    return work
