"""The content of steady.json, and the same for the terminal."""

import math

from pemfc_framework import __version__
from pemfc_framework._units.parse import from_si
from pemfc_framework.typing import Table

from .simulation import Simulation

FORMAT_VERSION = 1


def summary(simulation: Simulation) -> Table:
    """A value that this design of cell does not have is None."""
    state, channel = simulation.state, simulation.state.along_channel()
    reported = _reported(simulation)
    values = {path: entry["value"] for path, entry in reported.items()}
    catalyst = _catalyst_layer(simulation)
    overpotential = None
    if catalyst:
        overpotential = float(simulation.profiles[catalyst]["overpotential"][:, 0].mean().m_as("V"))
    loss, open_circuit = state.voltage_loss.magnitude, simulation.case.operation.open_circuit_voltage
    return {
        "format_version": FORMAT_VERSION,
        "simulated": True,
        "software": f"pemfc-framework {__version__}",
        "overpotential_V": overpotential,
        "mean_saturation": values.get(f"{catalyst}.saturation"),
        "inlet_current_A_cm2": channel["inlet_current_density"].magnitude,
        "outlet_current_A_cm2": channel["outlet_current_density"].magnitude,
        "current_density_A_cm2": state.current_density.magnitude,
        "voltage_loss_V": loss,
        "cell_voltage_V": None if open_circuit is None else open_circuit.m_as("V") - loss,
        "r": values.get("cell.water_coupling.r"),
        "quantities": reported,
        "segments": len(simulation.spectrum.segments),
        "segment_error": simulation.segment_error,
        "warnings": simulation.warnings,
    }


def _catalyst_layer(simulation: Simulation) -> str | None:
    """The layer at x = 0, or failing that the first, of those that have an overpotential."""
    names = [name for name, profile in simulation.profiles.items() if "overpotential" in profile]
    return max(names, key=lambda name: simulation.case.cell.parts[name].origin, default=None)


def _reported(simulation: Simulation) -> dict[str, Table]:
    entries = {}
    for path, (si, unit) in simulation.state._quantities.items():
        units = {path: unit}
        if unit.endswith("/decade"):
            units[f"{path}_per_e_fold"] = "V"
        for name, shown in units.items():
            entries[name] = {"value": float(from_si(si, shown)) if math.isfinite(si) else None, "unit": shown}
    return entries


def summary_text(values: Table) -> str:
    shares: dict[str, dict[str, float]] = {"resistance": {}, "loss": {}}
    rows = {
        "current density": (values["current_density_A_cm2"], "A/cm^2"),
        "voltage loss": (values["voltage_loss_V"], "V"),
        "cell voltage": (values["cell_voltage_V"], "V"),
        "overpotential at x = 0": (values["overpotential_V"], "V"),
        "inlet current density": (values["inlet_current_A_cm2"], "A/cm^2"),
        "outlet current density": (values["outlet_current_A_cm2"], "A/cm^2"),
    }
    for path, entry in values["quantities"].items():
        kind, _, process = path.partition(".")
        if kind in shares:
            shares[kind][process] = entry["value"]
        else:
            rows[path] = (entry["value"], entry["unit"])
    width = max(map(len, rows))
    lines = [
        f"  {name:{width}}  {value:.4g} {unit}".rstrip()
        for name, (value, unit) in rows.items()
        if value is not None
    ]
    lines += ["", f"{'By process:':{width + 2}}  {'Z(0) / ohm*cm^2':>15}  {'loss / V':>10}"]
    for process in shares["loss"] | shares["resistance"]:
        resistance, loss = (f"{each[process]:#.4g}" if process in each else "-" for each in shares.values())
        lines.append(f"  {process:{width}}  {resistance:>15}  {loss:>10}")
    return "\n".join(["Simulated steady state, with means over thickness and area:", *lines])
