"""Simulate a grid of thicknesses and currents in one call."""

import matplotlib.pyplot as plt
import numpy as np

import pemfc_framework as pf

thickness, current = np.meshgrid(np.linspace(4, 16, 7), [0.3, 0.6, 0.9])
values = {
    "ccl.thickness": thickness.ravel() * pf.quantity("1 um"),
    "operation.current_density": current.ravel() * pf.quantity("1 A/cm^2"),
}
sweep = pf.standard_cell().sweep(pf.Operation(), np.geomspace(1e4, 0.1, 51), values)
print(f"Simulated {len(sweep)} spectra; {len(sweep.failures)} sets have no steady state.")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
resistance = sweep.impedance[:, -1].real.m_as("ohm*cm^2").reshape(thickness.shape)
for row, load in zip(resistance, current[:, 0], strict=True):
    left.plot(thickness[0], row, "o-", label=f"{load} A/cm²")
left.set(xlabel="thickness of the catalyst layer (µm)", ylabel="Re Z at 0.1 Hz (Ω cm²)")
left.legend()

for index in (7, 13):
    sweep[index].plot(right, label=f"{thickness.flat[index]:g} µm, {current.flat[index]} A/cm²")
right.legend()
figure.suptitle("Simulated")
figure.savefig("sweep.png")
