"""Compute everything first, so that a failure leaves no half-written folder."""

import contextlib
import warnings
from collections.abc import Sequence

import attrs
import numpy as np

from pemfc_framework._units.parse import with_unit
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.impedance import Impedance
from pemfc_framework.cell.polarisation import Polarisation
from pemfc_framework.cell.solver.doubts import growth
from pemfc_framework.cell.solver.model import numerics
from pemfc_framework.cell.solver.small_signal import SmallSignal
from pemfc_framework.cell.solver.steady import solve
from pemfc_framework.cell.steady_state import SteadyState, angular
from pemfc_framework.errors import NoSolutionError, PemfcWarning
from pemfc_framework.parts.layer import FlowLayer, Layer
from pemfc_framework.typing import Quantity, QuantityLike

Profile = dict[str, Quantity]

_MOST_FREQUENCIES, _MOST_BARS = 50, 12
_HIGHEST_CURRENT = 2e4  # A/m², the usual end of a polarisation curve


@attrs.frozen(eq=False)
class Simulation:
    """``profiles`` are by layer, and ``perturbations`` by frequency in Hz and then by layer.

    ``along_curve`` holds a few evenly spaced states of the polarisation curve.
    """

    case: Case
    state: SteadyState
    spectrum: Impedance
    profiles: dict[str, Profile]
    perturbations: dict[float, dict[str, Profile]]
    polarisation: Polarisation | None
    along_curve: list[SteadyState]
    processes: dict[str, Quantity]
    segment_error: float | None
    warnings: list[str]


def simulate(
    case: Case,
    frequencies: QuantityLike,
    *,
    refine: int = 1,
    open_circuit_voltage: Quantity | None = None,
    perturbed_at: Sequence[float] = (),
) -> Simulation:
    if open_circuit_voltage is not None:
        case = case.replace({"operation.open_circuit_voltage": open_circuit_voltage})
    cell, operation = case.cell, case.operation
    layers = [
        name
        for name, part in cell.parts.items()
        if isinstance(part, Layer) and not isinstance(part, FlowLayer)
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PemfcWarning)
        state = cell.solve(operation, refine=refine)
        spectrum = state.impedance(frequencies)
        profiles = {name: state.profile(name) for name in layers}
        perturbations = {
            hertz: {name: state.perturbation(name, hertz) for name in layers} for hertz in perturbed_at
        }
        curve, states, processes = None, [], state.processes(frequencies)
        if operation.open_circuit_voltage is not None and not operation.blocking:
            curve = cell.polarisation(operation, _currents(state), refine=refine)
            states = _along(curve, state, refine)
    error, doubts = _channel_error(state, spectrum), []
    if not any("growing mode" in text for text in spectrum.warnings):  # which looks at one station only
        doubts += [doubt.text for doubt in growth(state.growth_rate.magnitude)]
    texts = list(dict.fromkeys([*(str(warning.message) for warning in caught), *doubts]))
    return Simulation(case, state, spectrum, profiles, perturbations, curve, states, processes, error, texts)


def _along(curve: Polarisation, own: SteadyState, refine: int) -> list[SteadyState]:
    reached = np.abs(curve.current_density.m_as("A/cm^2")).max()
    if not reached:
        return []
    step = next(
        step for step in np.outer(10.0 ** np.arange(-9, 9), [1, 2, 5]).flat if reached < _MOST_BARS * step
    )
    sign, states = -1 if own.current_density.m < 0 else 1, list[SteadyState]()
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(NoSolutionError):  # the curve has said
        for current in sign * step * np.arange(1, reached / step + 1e-9):
            operation = own.operation.replace({"current_density": f"{current:g} A/cm^2"})
            states.append(own.cell.solve(operation, refine=refine, start=states[-1] if states else None))
    return states


def _channel_error(state: SteadyState, spectrum: Impedance) -> float | None:
    """The largest relative change in Z with more points along the channel. None if there is none."""
    model = state._solved.model
    old, probes = model.layout.resolution, slice(None, None, -(-len(spectrum) // _MOST_FREQUENCIES))
    if model.layout.stations.points == 1:
        return None
    finer = old._replace(
        stations=old.stations.at_least(old.stations.size + 2), wave_points=2 * old.wave_points
    )
    omega = angular(spectrum.frequency[probes])
    with numerics():
        try:
            pair = [state._solved, solve(model.at(finer), state._solved)]
        except NoSolutionError:
            return None
        usual, fine = (SmallSignal(each).spectrum(omega).impedance for each in pair)
    return float(np.abs(usual / fine - 1).max())


def _currents(state: SteadyState) -> Quantity:
    """Close together where the curve is steep, and with the case's own current among them."""
    own = state.current_density.m_as("A/m^2")
    fractions = np.concatenate([[0.001, 0.0025, 0.005, 0.0125], np.linspace(0.025, 1, 40)])
    grid = fractions * max(_HIGHEST_CURRENT, 1.5 * abs(own)) * (-1 if own < 0 else 1)
    return with_unit(np.append(grid[~np.isclose(grid, own)], own), "A/cm^2")
