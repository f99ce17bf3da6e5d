"""Fit the simulated spectrum of `pemfc demo` and draw it. This is the picture in the README."""

from pathlib import Path

import matplotlib.pyplot as plt

import pemfc_framework as pf

spectrum = pf.read(Path(__file__).parent / "campaign" / "spectra" / "simulated_rh100_600.csv")
result = pf.fit(pf.standard_cell(), spectrum, pf.Operation(current_density="0.6 A/cm^2"))
print(result)

figure, axes = plt.subplots(1, 2, figsize=(10, 3), width_ratios=(3, 2), layout="constrained")
for kind, ax in zip(("nyquist", "residuals"), axes, strict=True):
    result.plot(kind, ax)
figure.suptitle(f"A simulated spectrum with 0.3 % noise, and its fit (rms {100 * result.rms:.2f} %)")
figure.savefig("demo.png", dpi=130)
