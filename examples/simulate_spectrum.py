"""Simulate the standard cell: its spectrum, its saturation and its polarisation curve."""

import matplotlib.pyplot as plt
import numpy as np

import pemfc_framework as pf

cell = pf.standard_cell().replace({"ccl.thickness": "12 um"})
operation = pf.Operation(current_density="0.6 A/cm^2", temperature="80 degC", cathode_humidity="50 %")

state = cell.solve(operation)
print("Simulated steady state:")
for path, value in state.quantities.items():
    print(f"  {path}: {value:.3g~P}")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
state.impedance(np.geomspace(1e4, 0.1, 96)).plot(left)

profile = state.profile("ccl")
middle.plot(profile["x"].m_as("um"), profile["saturation"].magnitude.mean(axis=0))
middle.set(xlabel="x (µm)", ylabel="saturation")

currents = np.linspace(0.05, 1, 12) * pf.quantity("1 A/cm^2")
cell.polarisation(operation, currents, open_circuit_voltage="1.18 V").plot(right)
figure.suptitle("Simulated")
figure.savefig("simulated.png")
