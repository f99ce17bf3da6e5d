"""Simulated cells with known values: those of the shared folder, and fresh ones drawn like them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.1, 51)
NOISE = 0.002 / 2**0.5  # on each part, so 0.2 % of the modulus in all, as in the independent set
SATURATION = 0.4
RIG = {
    "operation.temperature": "80 degC",
    "operation.pressure": "2 bar",
    "operation.stoichiometry": 1000,
    "cell.area": "25 cm^2",
}
PER_AREA = (
    "cell.hf_resistance",
    "ccl.tafel_slope",
    "ccl.area_capacitance",
    "ccl.proton_resistance",
    "ccl.oxygen_resistance",
    "gdl.oxygen_resistance",
)


class Known(NamedTuple):
    spectrum: pf.Spectrum
    conditions: dict[str, object]
    has_effects: bool
    truth: dict[str, float]  # in the units of the quantities
    cell: str


def stored(folder: Path) -> list[Known]:
    """From a folder with a truth.json, in which the number that starts a file's name is that of its cell."""
    return [
        Known(
            pf.read(folder / name),
            _conditions(each["current_density"], each["humidity"]),
            bool(each["effects"]),
            each["truth"],
            Path(name).stem.partition("_")[0],
        )
        for name, each in json.loads((folder / "truth.json").read_text()).items()
    ]


def fresh(seed: int) -> Known:
    """From this package's own solver, on a finer mesh, at a constant saturation. One in five is plain."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** random.random())

    current = (0.2, 0.5, 1.0)[seed % 3]
    conditions = _conditions(current, float(random.choice([0.5, 0.7, 1])))
    share = between(0.2, 0.6) * (1 + 0.2 / current)
    effects = {
        "anode": {"resistance": f"{between(0.004, 0.015)} ohm*cm^2", "frequency": f"{between(600, 2200)} Hz"},
        "hydration": {"gain": share, "time": f"{between(0.1, 0.35)} s"},
        "dispersion": {"exponent": between(0.9, 0.96)},
        "cable": {"exponent": between(0.9, 0.965)},
    }
    chosen = [] if seed % 5 == 0 else [name for name in effects if random.random() < 0.55] or ["anode"]
    wetted = (1 + current / 0.2) ** (share * ("hydration" in chosen))
    values = {
        "cell.hf_resistance": f"{between(0.025, 0.047)} ohm*cm^2",
        "cell.cable_inductance": f"{between(4e-9, 1.2e-8)} H",
        "ccl.kinetics.slope": f"{between(75, 105)} mV/decade",
        "ccl.capacitance": f"{between(18, 34)} F/cm^3",
        "ccl.conductivity.coefficient": f"{between(0.005, 0.025) / SATURATION / wetted} S/cm",
        "ccl.diffusivity.dry": f"{between(1.5e-4, 4.6e-4) / (1 - SATURATION) ** 3} cm^2/s",
        "ccl.retention": {"type": "constant", "value": SATURATION},
        "gdl.diffusivity": f"{between(0.02, 0.04)} cm^2/s",
        "cell.effects": chosen,
    }
    names = ["cell.hf_resistance", "ccl.tafel_slope", "ccl.proton_conductivity", "ccl.oxygen_diffusivity"]
    names += ["gdl.diffusivity", *["ccl.capacitance"] * ("dispersion" not in chosen)]
    values |= {f"cell.{name}": effects[name] for name in chosen}
    return measured(values, conditions, names, random, f"simulated {seed}")


def fresh_cell(seed: int) -> list[Known]:
    """A cell at three currents, whose values drift with the current. Half the sweeps end at 1 Hz."""
    random = np.random.default_rng(seed)

    def drawn(low: float, high: float, drift: float = 0) -> np.ndarray:
        return low * (high / low) ** random.random() * np.exp(drift * random.normal() * np.array([-1, 0, 1]))

    numbers = {
        "cell.hf_resistance": (drawn(0.02, 0.05, 0.03), "ohm*cm^2"),
        "cell.cable_inductance": (drawn(4e-9, 2e-8), "H"),
        "ccl.kinetics.slope": (drawn(75, 105, 0.05), "mV/decade"),
        "ccl.capacitance": (drawn(14, 70, 0.04), "F/cm^3"),
        "ccl.conductivity.coefficient": (drawn(0.012, 0.06, 0.2), "S/cm"),
        "ccl.diffusivity.dry": (drawn(1e-3, 4e-3, 0.2), "cm^2/s"),
        "gdl.diffusivity": (drawn(0.02, 0.04, 0.08), "cm^2/s"),
        "cell.anode.resistance": (drawn(0.004, 0.015), "ohm*cm^2"),
        "cell.anode.frequency": (drawn(600, 2500), "Hz"),
        "cell.hydration.gain": (drawn(0.2, 0.6, 0.15), ""),
        "cell.hydration.time": (drawn(0.1, 0.35), "s"),
        "cell.oxide.gain": (drawn(0.08, 0.3), ""),
        "cell.oxide.time": (drawn(0.1, 0.5), "s"),
        "cell.dispersion.exponent": (drawn(0.92, 0.97), ""),
        "cell.cable.exponent": (drawn(0.9, 0.965), ""),
        "cell.pores.resistance": (drawn(0.02, 0.2, 0.1), "ohm*cm^2"),
        "cell.pores.outer_capacitance": (drawn(0.2, 0.6), ""),
        "cell.pores.outer_reaction": (drawn(0.1, 0.8), ""),
    }
    offered = dict.fromkeys(
        path.split(".")[1] for path in numbers if path.startswith("cell.") and path.count(".") > 1
    )
    chosen = [name for name in offered if random.random() < 0.55]
    humidity, hertz = float(random.choice([0.5, 0.7, 1])), HERTZ[: 41 if seed % 2 else None]
    fixed = {"ccl.retention": {"type": "constant", "value": SATURATION}, "cell.effects": chosen}
    kept = {
        path: each for path, each in numbers.items() if path.split(".")[1] not in offered.keys() - set(chosen)
    }
    return [
        measured(
            fixed | {path: f"{values[index]} {unit}" for path, (values, unit) in kept.items()},
            _conditions(current, humidity),
            PER_AREA,
            random,
            f"simulated {seed}, {current} A/cm²",
            hertz,
        )._replace(cell=str(seed))
        for index, current in enumerate((0.1, 0.5, 1.0))
    ]


def measured(
    values: dict[str, Any],
    conditions: dict[str, object],
    names: Sequence[str],
    random: np.random.Generator,
    label: str,
    hertz: np.ndarray = HERTZ,
) -> Known:
    """The noisy spectrum of the standard cell with these values, and the true quantities of these names."""
    case = pf.Case().replace(conditions | values)
    state = case.cell.solve(case.operation, refine=2)
    exact = state.impedance(hertz).impedance
    noisy = exact + NOISE * abs(exact) * ([1, 1j] @ random.standard_normal((2, len(hertz))))
    truth = {name: float(state.quantities[name].magnitude) for name in names}
    return Known(pf.Spectrum(hertz, noisy, label=label), conditions, bool(case.cell.effects), truth, label)


def _conditions(current: float, humidity: float) -> dict[str, object]:
    return RIG | {"operation.current_density": f"{current} A/cm^2", "operation.cathode_humidity": humidity}
