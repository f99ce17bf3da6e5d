"""Simulate the spectra of this campaign, and list the values behind them in true_values.csv.

The values are ours. They follow the trends that the paper reports; its own spectra are not published.
"""

import csv
import itertools
from pathlib import Path

import numpy as np

import pemfc_framework as pf

HERE = Path(__file__).parent
HUMIDITIES = (32, 50, 100)  # %
CURRENTS = (100, 200, 400, 600, 800, 1000)  # mA/cm²
FREQUENCIES = np.geomspace(1e4, 0.1, 96)  # Hz
NOISE = 0.003  # rms, relative to the modulus


def true_values(humidity, current):
    """By path, a number and its unit."""
    wet, load = humidity / 100, current / 1000
    return {
        "ccl.kinetics.slope": (0.028 + 0.026 * load, "V"),
        "ccl.capacitance": (17 + 10 * wet, "F/cm^3"),
        "ccl.conductivity.coefficient": (0.03 + 0.02 * wet, "S/cm"),
        "ccl.diffusivity.dry": (1e-4 + 5e-4 * load + 6e-4 * load**2, "cm^2/s"),
        "ccl.permeability": (3e-14, "cm^2"),
        "membrane.wetting": (10, ""),
        "gdl.diffusivity": (0.03, "cm^2/s"),
        "cell.hf_resistance": (0.04 / wet**0.7, "ohm*cm^2"),
        "cell.cable_inductance": (1e-8, "H"),
    }


def simulate(humidity, current, values):
    changes = {path: f"{number!r} {unit}" for path, (number, unit) in values.items()}
    changes["operation.cathode_humidity"] = f"{humidity} %"
    changes["operation.current_density"] = f"{current} mA/cm^2"
    case = pf.load_case(HERE / "study.toml").replace(changes)
    # A finer mesh than a fit's, so that the data do not share its discretisation error.
    exact = case.cell.impedance(case.operation, FREQUENCIES, refine=3).impedance.magnitude
    real, imag = np.random.default_rng([humidity, current]).normal(size=(2, len(exact)))
    return exact + NOISE * np.abs(exact) * (real + 1j * imag) / np.sqrt(2)


def main():
    (HERE / "spectra").mkdir(exist_ok=True)
    rows = []
    for humidity, current in itertools.product(HUMIDITIES, CURRENTS):
        name = f"simulated_rh{humidity}_{current}.csv"
        values = true_values(humidity, current)
        impedance = simulate(humidity, current, values)
        np.savetxt(
            HERE / "spectra" / name,
            np.column_stack([FREQUENCIES, impedance.real, impedance.imag]),
            fmt="%.6g",
            delimiter=",",
            header="# Simulated with noise. Not a measurement.\nfrequency_Hz,real_ohm_cm2,imag_ohm_cm2",
            comments="",
        )
        titled = {f"{path} ({unit})" if unit else path: f"{x:.6g}" for path, (x, unit) in values.items()}
        rows.append({"file": name} | titled)
    with (HERE / "true_values.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
