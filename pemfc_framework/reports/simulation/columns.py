"""The CSV files of a simulation, as columns by file name."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pemfc_framework._units.parse import spelling
from pemfc_framework.cell.solver.breakdown import PREFIXES
from pemfc_framework.cell.steady_state import SteadyState
from pemfc_framework.typing import Quantity

from .simulation import Profile, Simulation

Columns = dict[str, np.ndarray]


def tables(simulation: Simulation) -> dict[str, Columns]:
    spectrum, channel = simulation.spectrum, simulation.state.along_channel()
    hertz, count = spectrum.frequency.magnitude, len(spectrum.segments)
    segments = np.arange(1, count + 1)
    local = {"segment": segments[:, None], "position": channel["position"].magnitude[:, None]}
    found = {
        "spectrum.csv": _impedance(hertz, spectrum.impedance.magnitude),
        "segments.csv": _flat(local | _impedance(hertz, spectrum.segments.magnitude)),
        "processes.csv": _flat(
            {"process": np.array(list(simulation.processes))[:, None]}
            | _impedance(hertz, np.array([each.magnitude for each in simulation.processes.values()]))
        ),
        "breakdown.csv": _shares([simulation.state, *simulation.along_curve]),
        "channel.csv": {"segment": segments}
        | with_units({name: value for name, value in channel.items() if np.ndim(value)}),
    }
    for layer, profile in simulation.profiles.items():
        found[f"profile_{layer}.csv"] = _flat(local | with_units(profile))
        if simulation.perturbations:
            blocks = [
                _flat({"frequency_Hz": frequency} | local | with_units(_split(amplitudes[layer])))
                for frequency, amplitudes in simulation.perturbations.items()
            ]
            found[f"perturbation_{layer}.csv"] = {
                name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]
            }
    if curve := simulation.polarisation:
        found["polarisation.csv"] = with_units(
            {name: getattr(curve, name) for name in ("current_density", "voltage", "ir_corrected")}
        )
    return found


def _shares(states: list[SteadyState]) -> Columns:
    """A row for each current density, in rising order. A share that a state lacks is zero."""
    by_current = {round(state.current_density.magnitude, 12): state for state in reversed(states)}
    rows = [
        with_units(
            {"current_density": state.current_density}
            | {path: v for path, v in state.quantities.items() if path.startswith(PREFIXES)}
        )
        for _, state in sorted(by_current.items())
    ]
    return {name: np.array([row.get(name, 0.0) for row in rows]) for each in rows for name in each}


def _impedance(hertz: np.ndarray, values: np.ndarray) -> Columns:
    return {"frequency_Hz": hertz, "real_ohm_cm2": values.real, "imag_ohm_cm2": values.imag}


def _split(amplitudes: Profile) -> Profile:
    parts = {"x": amplitudes["x"]}
    for name, value in amplitudes.items():
        if name != "x":
            parts |= {f"{name}_real": value.m.real * value.u, f"{name}_imag": value.m.imag * value.u}
    return parts


def with_units(values: Mapping[str, Quantity]) -> Columns:
    """Headers such as ``oxygen_mol_m3``."""
    return {
        re.sub(r"\W+", "_", f"{name} {spelling(value.units)}".replace("^", "")).rstrip("_"): value.magnitude
        for name, value in values.items()
    }


def _flat(columns: Mapping[str, ArrayLike]) -> Columns:
    return dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
