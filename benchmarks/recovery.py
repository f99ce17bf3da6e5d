"""Fit seeded simulated spectra: how often is the noise floor reached, and the truth inside the interval?

Usage: python benchmarks/recovery.py [COUNT] [FIRST_SEED]
"""

import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import pemfc_framework as pf

FREQUENCIES = np.geomspace(1e4, 0.1, 96)
NOISE = 0.005  # of the modulus, on the real and on the imaginary part
AT_THE_FLOOR = 1.02  # times the rms that the true parameters leave

# The paper's ranges where it gives them. Draws are uniform in the logarithm.
RANGES = {
    "ccl.kinetics.slope": (60, 150, "mV/decade"),
    "ccl.capacitance": (15, 35, "F/cm^3"),
    "ccl.conductivity.coefficient": (0.025, 0.05, "S/cm"),
    "ccl.permeability": (2e-15, 1e-13, "cm^2"),
    "membrane.wetting": (5, 15, ""),
    "gdl.diffusivity": (0.02, 0.04, "cm^2/s"),
    "cell.hf_resistance": (0.04, 0.12, "ohm*cm^2"),
    "cell.cable_inductance": (5e-9, 2e-8, "H"),
}


class Outcome(NamedTuple):
    seed: int
    excess: float  # the fit's rms over that of the truth
    covered: dict[str, bool]  # for each determined parameter


def draw(random: np.random.Generator) -> pf.Case:
    current = random.choice([0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
    ranges = RANGES | {"ccl.diffusivity.dry": (1e-4 + 5e-4 * current, 2e-4 + 2e-3 * current, "cm^2/s")}
    values = {
        path: f"{low * (high / low) ** random.random()} {unit}" for path, (low, high, unit) in ranges.items()
    }
    conditions = {
        "current_density": f"{current} A/cm^2",
        "cathode_humidity": random.choice([0.32, 0.5, 1.0]),
        "minimum_flow_current": "0.2 A/cm^2",
    }
    return pf.Case().replace(values | {"operation": conditions})


def simulate(seed: int) -> tuple[pf.Case, pf.Spectrum, float]:
    """A stable cell, its noisy spectrum from a finer mesh than a fit uses, and the rms of the noise."""
    random = np.random.default_rng(seed)
    while True:
        truth = draw(random)
        try:
            if not truth.cell.solve(truth.operation).growth_rate:
                exact = truth.cell.impedance(truth.operation, FREQUENCIES, refine=3).impedance
                break
        except pf.NoSolutionError:
            continue
    noisy = exact + NOISE * abs(exact) * ([1, 1j] @ random.standard_normal((2, len(exact))))
    floor = np.sqrt(np.mean(abs(exact.magnitude / noisy.magnitude - 1) ** 2))
    return truth, pf.Spectrum(FREQUENCIES, noisy, label=f"simulated {seed}"), floor


def recover(seed: int) -> Outcome:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PemfcWarning)
        truth, spectrum, floor = simulate(seed)
    result = pf.fit(pf.standard_cell(), spectrum, truth.operation)
    covered = {
        path: bool(e.interval[0] <= pf.quantity(truth[path], e.unit).magnitude <= e.interval[1])
        for path, e in result.parameters.items()
        if e.determined
    }
    return Outcome(seed, result.rms / floor, covered)


def report(outcomes: list[Outcome]) -> str:
    by_path = defaultdict(list)
    for outcome in outcomes:
        for path, covered in outcome.covered.items():
            by_path[path].append(covered)
    rows = {f"`{path}`": hits for path, hits in sorted(by_path.items())}
    rows["all"] = [hit for hits in by_path.values() for hit in hits]
    missed = [f"{o.seed} ({o.excess:.2f} ×)" for o in outcomes if o.excess > AT_THE_FLOOR]
    return "\n".join(
        [
            f"{len(outcomes) - len(missed)} of {len(outcomes)} fits reach the noise floor.",
            *([f"The seeds that do not: {', '.join(missed)}."] if missed else []),
            "",
            "| parameter | fits that determine it | intervals that hold the truth |",
            "|---|---|---|",
            *(f"| {name} | {len(hits)} | {100 * np.mean(hits):.1f} % |" for name, hits in rows.items()),
        ]
    )


def main(count: int = 200, first_seed: int = 0) -> None:
    with ProcessPoolExecutor() as pool:
        print(report(list(pool.map(recover, range(first_seed, first_seed + count)))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
