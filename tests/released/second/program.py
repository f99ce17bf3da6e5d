"""A user's program, written against the second release: python program.py [REFINE], in an empty folder.

Never edit it to suit a later release. It writes numbers.json; the copy beside this file came from the
second release with REFINE = 4. All of its data are simulated.
"""

import json
import sys
from pathlib import Path

import numpy as np

import pemfc_framework as pf

REFINE = int(sys.argv[1]) if len(sys.argv) > 1 else 1
numbers = {}


def keep(name, value, unit=None):
    values = np.ravel(value if unit is None else value.m_as(unit))
    numbers[name] = [[float(f"{part:.7g}") for part in (z.real, z.imag)] for z in values]


@pf.define
class Loading(pf.AddOn):
    tilt = pf.parameter(0.5, valid=(-1, 1))

    def factors(self, point):
        return {"reaction": 1 + self.tilt * (2 * point.along - 1), "capacitance": 1.2 - 0.4 * point.position}

    def flux_factors(self, point):
        return {"oxygen": 0.8}


@pf.define
class Covering(pf.AddOn):
    unknowns = {"covered": pf.Unknown(0.3)}
    delay = pf.parameter("1 s", valid="positive")

    def factors(self, point):
        return {"reaction": 1 - point.covered}

    def balances(self, point):
        change = (point.layer.saturation(point) - point.covered) / self.delay
        return {"covered": pf.Balance(storage=point.covered, source=change)}

    def guess(self, point):
        return {"covered": 0.4}

    def outputs(self, point):
        return {"covered_share": (point.covered, "")}

    def limits(self, point):
        return {"all the catalyst is covered": 1 - point.covered}


@pf.define
class Parasitic(pf.AddOn):
    share = pf.parameter(0.05)

    def balances(self, point):
        return {"oxygen": pf.Balance(source=self.share * point.layer_balances["oxygen"].source)}

    def dispersion(self, omega):
        return {"overpotential": 1 + self.share / (1 + (1j * omega * self.time) ** 0.8)}

    time = pf.parameter("10 ms")


@pf.define
class SlowArc(pf.SeriesElement):
    resistance = pf.parameter(
        "0.02 ohm*cm^2", bounds=("1e-4 ohm*cm^2", "2 ohm*cm^2"), plausible=(None, "0.5 ohm*cm^2"), free=True
    )
    time = pf.parameter("0.5 s", bounds=("0.05 s", "20 s"), free=True)

    def impedance(self, omega):
        return self.resistance / (1 + 1j * omega * self.time)

    def fit_estimates(self, features):
        return {"resistance": features.arc_resistance / 10}

    def fit_starts(self):
        return [pf.Start({"time": "0.1 s"}), pf.Start({"time": "5 s"})]

    def fit_dispensable(self):
        return {}


@pf.define
class Rising(pf.DoubleLayer):
    scale = pf.parameter("2 V")

    def evaluate(self, overpotential, capacitance):
        return capacitance * overpotential * (1 + overpotential / self.scale)


@pf.define
class Clamped(pf.Operation):
    clamping = pf.parameter("1 MPa", bounds=("0.1 MPa", "5 MPa"))


@pf.define
class Squeezed(pf.AddOn):
    layer = "gdl"
    stiffness = pf.parameter("4 MPa", valid="positive")

    def factors(self, point):
        return {"diffusivity": np.exp(-point.operation.clamping / self.stiffness)}


# Add-ons, effects and the other ways to run a cell.
cell = pf.standard_cell()
operation = pf.Operation(current_density="0.4 A/cm^2", stoichiometry=4)
hertz = [0.3, 3, 30, 300, 3000]
effects = ["anode", "hydration", "oxide", "dispersion", "graded", "film", "cable"]
own = {"cell.loading": Loading(), "cell.covering": Covering(), "cell.parasitic": Parasitic()}
own |= {"cell.slow_arc": SlowArc(), "ccl.double_layer": Rising(), "cell.squeezed": Squeezed()}
reversible = cell.replace({"ccl.kinetics": pf.closures.ButlerVolmerKinetics(anodic_slope="50 mV")})
runs = {
    "effects": (cell.replace({"cell.effects": effects}), operation),
    "own": (cell.replace(own), Clamped(current="10 A", stoichiometry=4, clamping="2 MPa")),
    "voltage": (cell, pf.Operation(voltage="0.62 V", open_circuit_voltage="1.2 V", stoichiometry=4)),
    "counterflow": (cell.replace({"channel.counterflow": True, "cell.ohmic": "distributed"}), operation),
    "idle": (reversible, pf.Operation(current_density="0 A/cm^2", minimum_flow_current="0.2 A/cm^2")),
    "blocking": (cell.replace({"cell.leak": pf.effects.Leak()}), pf.Operation(oxygen_fraction=0)),
}
states = {name: design.solve(point, refine=REFINE) for name, (design, point) in runs.items()}
for name, state in states.items():
    keep(f"{name}: impedance", state.impedance(hertz).impedance, "ohm*cm^2")
    keep(f"{name}: proton resistance", state.quantities["ccl.proton_resistance"], "ohm*cm^2")
    keep(f"{name}: capacitance", state.quantities["ccl.area_capacitance"], "mF/cm^2")
assert runs["effects"][0].effects == tuple(effects)
keep("current at a set voltage", states["voltage"].current_density, "A/cm^2")
keep("add-on output", states["own"].quantities["ccl.covered_share"], "")
keep("oxygen resistance", states["own"].quantities["gdl.oxygen_resistance"], "s/m")
for process in ("ohmic", "kinetic", "proton", "ccl_oxygen", "gdl_oxygen", "channel", "film", "total"):
    keep(f"resistance.{process}", states["effects"].quantities[f"resistance.{process}"], "ohm*cm^2")
    keep(f"loss.{process}", states["effects"].quantities[f"loss.{process}"], "V")
keep("process", states["effects"].processes(hertz)["kinetic"], "ohm*cm^2")
swept = cell.sweep(operation, hertz, {"ccl.thickness": ["5 um", "15 um"]}, refine=REFINE)
keep("sweep", swept.impedance, "ohm*cm^2")
pf.check_part(Covering())

# A fit that chooses its effects, and a study with a curve.
bare = cell.replace({"channel": None, "supply": pf.couplers.Reservoir(), "supply.after": "gdl"})
truth = bare.replace({"cell.effects": ["anode"], "cell.anode.resistance": "30 mohm*cm^2"})
frequencies = np.geomspace(1e4, 0.5, 30)
ripple = 1 + 1e-3 * np.exp(2.4j * np.arange(30) ** 2)
for current in (200, 400):
    point = operation.replace({"current_density": f"{current} mA/cm^2"})
    z = truth.impedance(point, frequencies, refine=REFINE).impedance.m_as("ohm*cm^2") * ripple
    header = "frequency_Hz,real_ohm_cm2,imag_ohm_cm2"
    np.savetxt(
        f"eis{current}.csv", np.c_[frequencies, z.real, z.imag], "%.7g", ",", header=header, comments=""
    )
currents = np.linspace(0.1, 0.6, 6)
curve = truth.polarisation(operation, currents * pf.quantity("1 A/cm^2"), open_circuit_voltage="1.2 V")
header = "current density (A/cm2),voltage (V)"
np.savetxt("curve.csv", np.c_[currents, curve.voltage.m_as("V")], "%.5f", ",", header=header, comments="")
assert isinstance(pf.read_polarisation("curve.csv"), pf.PolarisationCurve)
assert len(pf.read_measurements("eis200.csv")) == 1

free = ["ccl.capacitance", "ccl.kinetics.slope", "cell.hf_resistance"]
result = pf.fit(bare, pf.read("eis400.csv"), operation, free=free, effects="auto")
assert "anode" in result.effects and result.rms < 0.003
assert result.designs[0].chosen and result.designs[0].effects == result.effects
assert len(result.without_effects) == 30
estimate = result.quantities["ccl.area_capacitance"]
assert len(estimate.noise_interval) == 2 and estimate.flag == ""
keep("fit with auto", [result.parameters[path].value for path in free])

pf.Case(bare, operation).save("study.toml")
with Path("study.toml").open("a", encoding="utf-8") as file:
    file.write(f'\n[fit]\nfree = {json.dumps(free)}\nshared = ["all"]\neffects = ["anode"]\nstarts = 1\n')
    file.write('[[spectra]]\nfile = "eis{j}.csv"\noperation.current_density = "{j} mA/cm^2"\n')
    file.write('[[spectra]]\nfile = "curve.csv"\n')
results = pf.fit_study("study.toml", jobs=1, progress=False)
assert results[0].parameters[free[0]].shared == 2 and results.curves[0].rms < 0.002
keep("fit with a curve", [results[0].parameters[path].value for path in free])

lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(values)}" for name, values in numbers.items())
Path("numbers.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
