"""Clocks, and the work that is timed.

Run as a script, it times that work in whichever release it imports, and prints the seconds as JSON.
"""

import itertools
import json
import statistics
import sys
import time
import tracemalloc

import numpy as np
from scipy.interpolate import CubicSpline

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
BATCH = 64
_KNOTS = np.linspace(0, 1, 9)
_GAS = CubicSpline(_KNOTS, (1 - _KNOTS) ** 3)


@pf.define
class SplineDiffusivity(pf.closures.PowerOxygenDiffusivity):
    """The standard law, in a form that cannot be traced."""

    def evaluate(self, saturation):
        return self.dry * _GAS(saturation)


def seconds(work, repeats):
    """The median CPU time, after one call to warm up if there are several."""
    times = []
    for _ in range(repeats + (repeats > 1)):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return statistics.median(times[-repeats:])


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def spectrum_work(cell, frequencies=FREQUENCIES, gradients=(), warm=True, refine=1):
    """Each call changes a parameter by 5 %, solves for the steady state and computes the spectrum."""
    operation = pf.Operation()
    start = cell.solve(operation, refine=refine) if warm else None
    changes = itertools.cycle([{path: cell[path] * 1.05} for path in FREE])

    def work():
        state = cell.replace(next(changes)).solve(operation, start=start, refine=refine)
        return state.impedance(frequencies, gradients=gradients)

    return work


def batch_work(cell):
    """All nine parameters vary, each by up to 20 %."""
    factors = np.random.default_rng(0).uniform(0.8, 1.2, (len(FREE), BATCH))
    values = {path: cell[path] * each for path, each in zip(FREE, factors, strict=True)}
    return lambda: cell.sweep(pf.Operation(), FREQUENCIES, values)


def simulated(seed, frequencies=FREQUENCIES):
    exact = pf.standard_cell().impedance(pf.Operation(), frequencies, refine=3).impedance
    noise = 0.005 * ([1, 1j] @ np.random.default_rng(seed).standard_normal((2, len(exact))))
    return pf.Spectrum(frequencies, exact + noise * abs(exact), label="simulated")


def start_factors(seed):
    return 2 ** np.random.default_rng(seed).uniform(-1, 1, 10)


def one_round(seed):
    """Each round has its own noise, and its own start for the local fit."""
    cell, operation, spectrum = (
        pf.standard_cell(),
        pf.Operation(current_density="0.6 A/cm^2"),
        simulated(seed),
    )
    start = {path: cell[path] * factor for path, factor in zip(FREE, start_factors(seed), strict=False)}
    spline = cell.replace({"ccl.diffusivity": SplineDiffusivity()})
    return {
        "warm": seconds(spectrum_work(cell), 27),
        "cold": seconds(spectrum_work(cell, warm=False), 27),
        "gradients": seconds(spectrum_work(cell, gradients=FREE), 27),
        "batch": seconds(batch_work(cell), 2) / BATCH,
        "local": seconds(lambda: pf.fit(cell, spectrum, operation, starts=1, start=start), 2),
        "default": seconds(lambda: pf.fit(cell, spectrum, operation), 2),
        "spline": seconds(lambda: pf.fit(spline, spectrum, operation), 2),
    }


if __name__ == "__main__":
    print(json.dumps(one_round(int(sys.argv[1]))))
