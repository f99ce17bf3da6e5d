"""Simulated cells whose effects have forms that the package lacks, from a solver of their own.

    python benchmarks/validating/other_forms.py FOLDER [--first SEED] [--cells COUNT]

It writes three spectra for each cell, a study.toml, and a truth.json in the units of the quantities. The
cathode has one phase, no channel, and the default thicknesses. In the code all is SI and x runs from 0 to 1.
"""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path

import attrs
import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ive

CURRENTS = (0.1, 0.5, 1.0)  # A/cm²
NOISE = 0.002 / 2**0.5  # on each part, so 0.2 % of the modulus in all
FORMS = ("pore_sizes", "agglomerates", "depressed_arc", "profile", "two_oxides", "broad_loop", "slow_charge")
FARADAY, CCL_THICKNESS, GDL_THICKNESS = 96485.33, 10e-6, 235e-6
PRESSURE, VAPOUR_PRESSURE, MOLAR_ENERGY = 2e5, 47415, 8.314463 * 353.15  # at 80 °C
STUDY = """# Simulated cells. Not measurements.
[operation]
temperature = "80 degC"
pressure = "2 bar"
stoichiometry = 1000

[cell]
area = "25 cm^2"
"""

NODES = 32
_ROOTS = chebyshev.chebpts2(NODES)
X = (_ROOTS + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_ROOTS, NODES - 1))
D_DX = 2 * chebyshev.chebval(_ROOTS, chebyshev.chebder(_TO_SERIES)).T
MEAN = chebyshev.chebval(1, chebyshev.chebint(_TO_SERIES, lbnd=-1)) / 2


@attrs.frozen(kw_only=True)
class Cathode:
    """One operating point. The defaults leave every effect out."""

    current: float
    inlet_oxygen: float
    hf_resistance: float
    inductance: float
    slope: float  # at a fixed oxide coverage
    capacitance: float  # the total, as a modulus at 600 1/s
    proton_resistance: float
    ccl_resistance: float
    gdl_resistance: float
    # Each site's resistance to protons, share of the capacitance and share of the catalyst.
    sites: tuple[tuple[float, float, float], ...] = ((0, 1, 1),)
    thiele: float = 1e-2  # the agglomerates' modulus at 1 A/cm² and the inlet's oxygen
    profile: tuple[float, float] = (0, 0)  # the resistivity's tilt, and its rise towards both faces
    oxides: tuple[tuple[float, float], ...] = ()  # the share of ∂Q/∂η that comes late, and its time
    loop: tuple[float, float, float] = (0, 1, 1)  # of the conductivity: gain, time and exponent
    arc: tuple[float, float, float] = (0, 1, 1)  # resistance, time and exponent
    slow_charge: tuple[float, float, float] = (0, 1, 1)  # share, time and exponent

    def impedance(self, hertz: np.ndarray) -> np.ndarray:
        state, s = self._steady_state(), 2j * np.pi * hertz
        found = np.array([self._layer_impedance(state, each) for each in s])
        leads = s * self.inductance * (0.7 + 0.3 / (1 + s / 3e5))
        return found + self.hf_resistance + leads + _cole_cole(s, *self.arc)

    def _layer_impedance(self, state: np.ndarray, s: complex) -> complex:
        """The steady proton current is carried by a conductivity that follows the cell's current."""
        overpotential, oxygen = state.reshape(2, -1)
        matrix = self._linearised(overpotential, oxygen, s)[1]
        eased = self._proton_current @ overpotential * _cole_cole(s, *self.loop) / self.current
        forcing = np.r_[1 - eased[0], -(D_DX @ eased)[1:-1], -eased[-1], np.zeros(NODES)]
        return np.linalg.solve(matrix, forcing)[0]

    def _steady_state(self) -> np.ndarray:
        state = np.r_[np.zeros(NODES), np.full(NODES, self.inlet_oxygen)]
        for _ in range(300):
            residual, matrix = self._linearised(*state.reshape(2, -1), 0)
            step = np.linalg.solve(matrix.real, -residual)
            size = max(
                np.abs(step[:NODES]).max() / self.slope, np.abs(step[NODES:]).max() / self.inlet_oxygen
            )
            state = state + step * min(1, 0.2 / size)
            if size < 1e-8:
                return state
        raise RuntimeError(f"No steady state for {self}")

    def _linearised(
        self, overpotential: np.ndarray, oxygen: np.ndarray, s: complex
    ) -> tuple[np.ndarray, np.ndarray]:
        """The steady residual of both balances, and their matrix at s. A face's row holds its condition."""
        rate, charge, reaction = self._surface(overpotential, oxygen, s)
        protons, diffusion, zero = self._proton_current, -D_DX / self.ccl_resistance, np.zeros(NODES)
        transport = np.block([[D_DX @ protons, np.diag(zero)], [np.diag(zero), D_DX @ diffusion]]) + 0j
        sinks = np.block([list(map(np.diag, charge)), [np.diag(each / (4 * FARADAY)) for each in reaction]])
        sinks[NODES:, NODES:] += s * CCL_THICKNESS * np.eye(NODES)
        given = np.r_[rate, rate / (4 * FARADAY)]
        depth = np.sqrt(s * GDL_THICKNESS * self.gdl_resistance + 1e-20)
        supply = np.eye(NODES)[-1] - self.gdl_resistance * np.tanh(depth) / depth * diffusion[-1]
        faces = [0, NODES - 1, NODES, -1]
        transport[faces] = [
            [*protons[0], *zero],
            [*protons[-1], *zero],
            [*zero, *diffusion[0]],
            [*zero, *supply],
        ]
        sinks[faces], given[faces] = 0, [-self.current, 0, 0, -self.inlet_oxygen]
        return transport.real @ np.r_[overpotential, oxygen] + given, transport + sinks

    def _surface(
        self, overpotential: np.ndarray, oxygen: np.ndarray, s: complex
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rate of all sites; then the slopes by η and c of their whole current, and of their reaction."""
        resistance, stored, active = np.transpose(self.sites)[..., None]
        inner = overpotential + 0 * resistance
        for _ in range(100):
            constant, steepness = self._rate_constant(inner)
            drop = resistance * active * constant * np.abs(oxygen)
            inner = inner + (step := (overpotential - inner - drop) / (1 + drop * steepness))
            if np.abs(step).max() < 1e-13:
                break
        late = sum(share * s * time / (1 + s * time) for share, time in self.oxides)
        by_potential, by_oxygen = active * constant * oxygen * steepness * (1 - late), active * constant + 0j
        spread = (1 + _cole_cole(s, *self.slow_charge)) / abs(1 + _cole_cole(600j, *self.slow_charge))
        admittance = by_potential + stored * s * self.capacitance * spread
        passed = 1 / (1 + resistance * admittance)
        charge = [admittance * passed, by_oxygen * passed]
        reaction = [by_potential * passed, by_oxygen * (1 - resistance * by_potential * passed)]
        return (active * constant * oxygen).sum(axis=0), np.sum(charge, axis=1), np.sum(reaction, axis=1)

    def _rate_constant(self, overpotential: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Q l/c in spherical agglomerates, and the steady slope of its logarithm."""
        steady_slope = self.slope * (1 - sum(share for share, _ in self.oxides))
        intrinsic = self.current / self.inlet_oxygen * np.exp(overpotential / steady_slope)
        modulus = self.thiele * np.sqrt(intrinsic * self.inlet_oxygen / 1e4)
        # Spherical Bessel functions give Φ coth Φ - 1 with no cancellation at a small modulus.
        uptake = modulus * ive(1.5, modulus) / ive(0.5, modulus)
        order = (modulus**2 / uptake - uptake - 1) / 2
        return intrinsic * 3 * uptake / modulus**2, order / steady_slope

    @property
    def _proton_current(self) -> np.ndarray:
        tilt, rise = self.profile
        shape = 1 + tilt * np.tanh(4 * X - 2) + rise * (2 * X - 1) ** 2
        return -D_DX / (self.proton_resistance * shape / (MEAN @ shape))[:, None]


def _cole_cole(s: complex | np.ndarray, size: float, time: float, exponent: float) -> complex | np.ndarray:
    return size / (1 + (s * time) ** exponent)


def draw_cell(seed: int) -> tuple[list[Cathode], list[str], float]:
    """A cell at each of the currents, the forms that it has, and its humidity."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** random.random())

    def drifting(low: float, high: float, trend: float, scatter: float) -> np.ndarray:
        """Up to e^trend from the first current to the last, in either direction."""
        change = random.uniform(-trend, trend) * np.array([-0.5, 0.2, 0.5]) + random.normal(0, scatter, 3)
        return between(low, high) * np.exp(change)

    humidity = (0.5, 0.7, 1.0)[seed % 3]
    values = {
        "current": 1e4 * np.array(CURRENTS),
        "hf_resistance": drifting(2.5e-6, 4.7e-6, 0.08, 0.01),
        "slope": drifting(0.075, 0.105, 0.1, 0.01) / np.log(10),
        "capacitance": drifting(150, 450, 0.1, 0.01),
        "proton_resistance": drifting(4e-6, 18e-6, 0.4, 0.04),
        "ccl_resistance": drifting(150, 600, 0.4, 0.05),
        "gdl_resistance": drifting(55, 110, 0.15, 0.03),
    }
    rig = {
        "inlet_oxygen": 0.21 * (PRESSURE - humidity * VAPOUR_PRESSURE) / MOLAR_ENERGY,
        "inductance": between(1e-11, 3e-11),
    }
    stored, active, late = between(0.2, 0.6), between(0.08, 0.6), between(0.12, 0.3)
    pores = 4 * between(3e-6, 12e-6) * between(2, 3.5) ** np.array([-1.5, -0.5, 0.5, 1.5])
    forms = {
        "pore_sizes": {
            "sites": ((0, stored, active), *((r, (1 - stored) / 4, (1 - active) / 4) for r in pores))
        },
        "agglomerates": {"thiele": between(0.5, 1.2)},
        "depressed_arc": {"arc": (between(5e-7, 15e-7), between(7e-5, 2.5e-4), between(0.75, 0.9))},
        "profile": {"profile": (random.uniform(-0.5, 0.5), random.uniform(-0.3, 1))},
        "two_oxides": {"oxides": ((late / 2, between(0.03, 0.1)), (late / 2, between(0.4, 1.5)))},
        "broad_loop": {"loop": (between(0.2, 0.55), between(0.1, 0.35), between(0.75, 0.9))},
        "slow_charge": {"slow_charge": (between(0.15, 0.4), between(2e-3, 2e-2), between(0.6, 0.8))},
    }
    chosen = [name for name in FORMS if random.random() < 0.5] or [FORMS[seed % len(FORMS)]]
    shared = rig | {key: value for name in chosen for key, value in forms[name].items()}
    cathodes = [Cathode(**shared, **{key: each[k] for key, each in values.items()}) for k in range(3)]
    return cathodes, chosen, humidity


def write(folder: Path, seeds: Iterable[int]) -> None:
    """Half of the sweeps end at 1 Hz, and the others at 0.1 Hz."""
    folder.mkdir(parents=True, exist_ok=True)
    study, truths = STUDY, {}
    for seed in seeds:
        cathodes, forms, humidity = draw_cell(seed)
        hertz, random = np.geomspace(1e4, 0.1, 51)[: 41 if seed % 2 else 51], np.random.default_rng([seed, 1])
        for current, cathode in zip(CURRENTS, cathodes, strict=True):
            name, z = f"{seed:02d}_{1000 * current:04.0f}.csv", 1e4 * cathode.impedance(hertz)
            z += NOISE * abs(z) * ([1, 1j] @ random.standard_normal((2, len(hertz))))
            header = "# Simulated. Not a measurement.\nfrequency_Hz,real_ohm_cm2,imag_ohm_cm2"
            np.savetxt(folder / name, np.c_[hertz, z.real, z.imag], "%.6g", ",", header=header, comments="")
            study += (
                f'\n[[spectra]]\nfile = "{name}"\ngroup = "cell {seed:02d}"\n'
                f'operation.current_density = "{current} A/cm^2"\noperation.cathode_humidity = {humidity}\n'
            )
            truths[name] = {"current_density": current, "humidity": humidity, "effects": forms}
            truths[name]["truth"] = _quantities(cathode)
    (folder / "study.toml").write_text(study, encoding="utf-8")
    (folder / "truth.json").write_text(json.dumps(truths, indent=1), encoding="utf-8")


def _quantities(cathode: Cathode) -> dict[str, float]:
    return {
        "cell.hf_resistance": 1e4 * cathode.hf_resistance,
        "ccl.tafel_slope": 1e3 * np.log(10) * cathode.slope,
        "ccl.area_capacitance": cathode.capacitance / 10,
        "ccl.proton_resistance": 1e4 * cathode.proton_resistance,
        "ccl.oxygen_resistance": cathode.ccl_resistance,
        "gdl.oxygen_resistance": cathode.gdl_resistance,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--cells", type=int, default=12)
    arguments = parser.parse_args()
    write(arguments.folder, range(arguments.first, arguments.first + arguments.cells))
