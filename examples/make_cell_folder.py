"""Write the folder `simulated_cell`: three spectra, a polarisation curve and a voltammogram of one cell."""

from pathlib import Path

import numpy as np

import pemfc_framework as pf

FOLDER = Path("simulated_cell")
HERTZ = np.geomspace(1e4, 1, 41)
AMPERES = np.array([1.25, 2.5, 5, 7.5, 10, 15, 20, 25])
AREA = 25  # cm²
random = np.random.default_rng(0)

cell = pf.standard_cell().replace(
    {
        "cell.effects": ["pores"],
        "cell.pores.resistance": "0.1 ohm*cm^2",
        "cell.hf_resistance": "0.05 ohm*cm^2",
        "ccl.capacitance": "30 F/cm^3",
        "ccl.kinetics.slope": "75 mV/decade",
        "ccl.kinetics.exchange_current": "0.004 A/cm^3",
        "ccl.diffusivity.dry": "1.5e-3 cm^2/s",
    }
)
air = pf.Operation(
    temperature="80 degC",
    pressure="1.5 bar",
    cathode_humidity="100 %",
    stoichiometry=3,
    open_circuit_voltage="1.18 V",
)


def write(name, header, *columns):
    notice = "# Simulated with noise. Not a measurement.\n"
    np.savetxt(
        FOLDER / f"simulated_{name}",
        np.column_stack(columns),
        "%.6g",
        ",",
        header=notice + header,
        comments="",
    )


def write_spectrum(amperes):
    point = air.replace({"current_density": f"{amperes / AREA} A/cm^2"})
    ohms = cell.impedance(point, HERTZ).impedance.m_as("ohm*cm^2") / AREA
    ohms *= 1 + 0.003 * random.normal(size=(len(HERTZ), 2)) @ [1, 1j]
    write(f"eis_{amperes}A.csv", "Frequency (Hz),Z' (Ohm),Z'' (Ohm)", HERTZ, ohms.real, ohms.imag)


def write_curve():
    volts = cell.polarisation(air, AMPERES / AREA * pf.quantity("1 A/cm^2")).voltage.m_as("V")
    write("curve.csv", "Current (A),Voltage (V)", AMPERES, volts + random.normal(0, 0.002, len(volts)))


def write_voltammogram():
    """Two cycles at 50 mV/s. Surface oxides add to the double layer's 30 mF/cm², and hydrogen adds a peak."""
    seconds = np.arange(0, 68, 0.1)
    volts = 0.9 - np.abs(0.05 * seconds % 1.7 - 0.85)
    farads = 0.042 + 0.25 * np.exp(-(((volts - 0.15) / 0.08) ** 2))  # for each cm²
    density = farads * np.gradient(volts, seconds) + 0.002 + random.normal(0, 2e-5, len(volts))
    write("voltammogram.csv", "Time (s),Voltage (V),Current (A)", seconds, volts, AREA * density)


FOLDER.mkdir(exist_ok=True)
for amperes in (5, 12, 20):
    write_spectrum(amperes)
write_curve()
write_voltammogram()
print(f"The folder {FOLDER} holds five simulated files.")
