"""A polarisation curve, fitted beside the spectra of its conditions.

Each point is computed with the parameters of the spectrum that is nearest in current. So what differs between
the spectra may differ along the curve, and around each spectrum the curve's slope is that spectrum's Z(0).
"""

import functools
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from pemfc_framework._units.parse import from_si, quantity, read_si, to_si, with_unit
from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.forward import Forward, State
from pemfc_framework.data.polarisation_curve import CURRENT_DENSITY, PolarisationCurve
from pemfc_framework.data.spectrum import AREA_SPECIFIC
from pemfc_framework.errors import InputError
from pemfc_framework.parts.operation import CONTROLS, Operation
from pemfc_framework.typing import BoolArray, RealArray

from ..findings import Finding
from ..options import FitOptions
from ..result import CurveFit, FitResult, with_findings
from ..settings import SETTINGS
from .measurement import Companion, Host, Needs, Prediction, area_for
from .noise import Noise, known_noise

CURRENT, OPEN_CIRCUIT = "operation.current_density", "operation.open_circuit_voltage"
_VANISHING_CURRENT, _VISIBLE_VOLTAGE = 1.0, 1e-4  # A/m² and V: no transport or ohmic loss is that large
_UNREACHED_MISS = -0.1  # V; what a point beyond a limit of the model counts as
_ATMOSPHERE = 101325.0


@attrs.frozen(eq=False, slots=False)
class CurvePiece(Companion):
    """The points of a curve that are computed with one spectrum's parameters."""

    data_type = PolarisationCurve
    alone = "a polarisation curve alone cannot tell the losses apart"
    may_differ = (*(f"operation.{name}" for name in CONTROLS), OPEN_CIRCUIT, "cell.area", "cell.cells")
    varies = (CURRENT, OPEN_CIRCUIT)
    connects = True

    label: str
    curve: PolarisationCurve  # all of it, for one cell in A/cm²
    used: BoolArray
    extra_loss: RealArray  # in V, that the measured HFR adds to the model's
    deviation: float
    open_circuit: str | None  # if the curve's own case states it

    @classmethod
    def accepts(cls, host: Case) -> bool:
        return bool(host.operation.current_density)

    @classmethod
    def pieces(cls, data: object, case: Case, options: FitOptions, hosts: Sequence[Host]) -> list[Self]:
        assert isinstance(data, PolarisationCurve)
        notices = list(data.notices)
        current, voltage, hfr = _for_one_cell(data, case, hosts[0].case, notices)
        own = np.array([read_si(host.case.operation.current_density, CURRENT_DENSITY) for host in hosts])
        used = _used_points(current, own.max(), options, notices)
        if len(hosts) > 1:
            notices.append(f"Its {len(hosts)} spectra share their kinetics, as one curve needs them to.")
        places, host_places = (np.log(np.maximum(each, _VANISHING_CURRENT)) for each in (current, own))
        nearest, extra = np.abs(places[:, None] - host_places).argmin(axis=1), 0 * current
        if hfr is not None:
            # Only its change is used: read at one frequency, its level holds some of the catalyst layer too.
            known = np.flatnonzero(hfr > 0)[np.argsort(current[hfr > 0])]
            at_point, at_host = (np.interp(j, current[known], hfr[known]) for j in (current, own[nearest]))
            extra = current * (at_point - at_host)
            notices.append(
                "The measured change of the HFR with the current is added to the model's resistance."
            )
        curve = PolarisationCurve(
            with_unit(current, CURRENT_DENSITY), with_unit(voltage, "V"), label=data.label, notices=notices
        )
        stated = case.operation.open_circuit_voltage
        open_circuit = None if stated is None else f"{float(read_si(stated, 'V'))!r} V"
        return [
            cls(data.label, curve, used & (nearest == index), extra, options.curve_noise, open_circuit)
            for index in range(len(hosts))
        ]

    def needs(self, case: Case, options: FitOptions, free: Sequence[str]) -> Needs:
        """A curve shows only E + b ln i*. So i* is fitted at a stated or the reversible voltage E.

        E is fitted instead if the kinetics have no such level to fit, or if the user has freed E.
        """
        voltage = self.open_circuit or case.operation.open_circuit_voltage
        stated = {} if voltage is None else {OPEN_CIRCUIT: voltage}
        assumed = {} if stated else {OPEN_CIRCUIT: f"{reversible_voltage(case.operation._plain):.3f} V"}
        levels = [path for path in paths.levels(case.cell) if path not in options.fixed]
        if levels and OPEN_CIRCUIT not in free:
            value = quantity(case.cell[levels[-1]])
            return Needs(stated, assumed, {levels[-1]: (value * 1e-9, value * 1e6)})
        value = quantity((stated or assumed)[OPEN_CIRCUIT])
        return Needs(
            stated, assumed, {} if OPEN_CIRCUIT in options.fixed else {OPEN_CIRCUIT: (value / 2, value * 2)}
        )

    def tied_paths(self, forward: Forward, values: RealArray) -> set[str]:
        """Those that move the voltage even as the current vanishes, as the kinetics do.

        A change in the Tafel slope would shift a piece of the curve a dozen times as far.
        """
        values = values.copy()
        values[forward.paths.index(CURRENT)] = _VANISHING_CURRENT
        changes = forward.solve(values).voltage_loss_slopes() * values
        moving = {
            path
            for path, change in zip(forward.paths, changes, strict=True)
            if abs(change) > _VISIBLE_VOLTAGE
        }
        return moving - {CURRENT} | {OPEN_CIRCUIT}

    @functools.cached_property
    def noise(self) -> Noise:
        return known_noise(self.deviation, int(self.used.sum()))

    def predict(self, state: State, near: Prediction | None, *, quick: bool, slopes: bool) -> Prediction:
        """The voltage at each point, or NaN beyond a limit of the model."""
        forward = state.forward
        currents = to_si(self.curve.current.magnitude[self.used], CURRENT_DENSITY)
        current, open_circuit = (forward.paths.index(path) for path in self.varies)
        voltages = np.full(len(currents), np.nan)
        changes = np.zeros((len(forward.paths), len(currents)))
        states: list[State | None] = [None] * len(currents)
        last = state
        for point in np.argsort(np.abs(np.log(currents / state.current_density)), kind="stable"):
            values = state.values.copy()
            values[current] = currents[point]
            found = forward.attempt(values, (near and near.states[point]) or last) or forward.attempt(values)
            if found:
                states[point], last = found, found
                voltages[point] = values[open_circuit] - found.voltage_loss
                if slopes:
                    changes[:, point] = -found.voltage_loss_slopes()
                    changes[[current, open_circuit], point] = 0, 1
        return Prediction(voltages - self.extra_loss[self.used], changes if slopes else None, states)

    def residuals(self, values: RealArray, slopes: RealArray | None) -> tuple[RealArray, RealArray | None]:
        return np.nan_to_num(values - self.curve.voltage.magnitude[self.used], nan=_UNREACHED_MISS), slopes

    def inputs(self) -> object:
        columns = (self.curve.current.magnitude, self.curve.voltage.magnitude, self.used, self.extra_loss)
        return [self.label, self.curve.notices, self.deviation, *(column.tolist() for column in columns)]

    @classmethod
    def written_up(cls, pieces: Sequence[tuple[Self, RealArray]], fit: FitResult) -> FitResult:
        first = pieces[0][0]
        fitted = np.full(len(first.curve), np.nan)
        for piece, voltages in pieces:
            fitted[piece.used] = voltages
        used = np.any([piece.used for piece, _ in pieces], axis=0)
        result = CurveFit(first.curve, used, fitted, first.deviation)
        notices = (*fit.notices, *(f"{first.label}: {text}" for text in first.curve.notices))
        return attrs.evolve(
            with_findings(fit, _findings(result)), curves=(*fit.curves, result), notices=notices
        )


def _findings(result: CurveFit) -> list[Finding]:
    findings, unreached = [], result.used & np.isnan(result.fitted)
    if unreached.any():
        is_dropped = 2 * unreached.sum() > result.used.sum()
        text = (
            f"The fitted cell does not reach {unreached.sum()} points of the curve {result.label}, from "
            f"{result.curve.current.magnitude[unreached].min():.3g} A/cm² on, so they do not count. Check "
            "the flow and the gases, or leave them out with --current-window."
        ) + " That is most of the curve, so no value from this fit should be used." * int(is_dropped)
        findings.append(Finding("curve_not_reached", "severe" if is_dropped else "warning", text))
    if result.rms > SETTINGS.curve_misfit * result.noise:
        text = (
            f"The model misses the curve {result.label} by {1e3 * result.rms:.0f} mV rms, against a noise of "
            f"{1e3 * result.noise:.3g} mV. That pulls on the values, and their intervals do not allow for "
            "it. Narrow --current-window to the currents of the spectra, or raise --curve-noise."
        )
        findings.append(Finding("curve_misfit", "warning", text))
    return findings


def _used_points(current: RealArray, highest: float, options: FitOptions, notices: list[str]) -> BoolArray:
    """``highest`` is the largest current density of the spectra."""
    lowest, usual = SETTINGS.curve_window
    reach = max(usual, SETTINGS.curve_reach * from_si(highest, CURRENT_DENSITY))
    (low, high) = options.current_window or (lowest, reach)
    shown = from_si(current, CURRENT_DENSITY)
    inside = np.flatnonzero((shown >= low * (1 - 1e-6)) & (shown <= high * (1 + 1e-6)) & (current > 0))
    if len(inside) < 2:
        raise InputError(
            f"the curve has {len(inside)} points from {low:g} to {high:.3g} A/cm², and needs two. Its "
            f"currents run from {shown.min():.3g} to {shown.max():.3g} A/cm²: check their unit and the area, "
            "or set fit.current_window."
        )
    if options.current_window is None and len(inside) < len(current):
        notices.append(
            f"Only its points from {low:g} to {high:.3g} A/cm² count. Set --current-window for others."
        )
    picks = np.unique(np.linspace(0, len(inside) - 1, SETTINGS.curve_points).round().astype(int))
    if len(picks) < len(inside):
        notices.append(
            f"Of the {len(inside)} points in the window, {len(picks)} evenly chosen ones are used."
        )
    return np.isin(np.arange(len(current)), inside[np.argsort(current[inside], kind="stable")][picks])


def _for_one_cell(
    curve: PolarisationCurve, own: Case, spectra: Case, notices: list[str]
) -> tuple[RealArray, RealArray, RealArray | None]:
    """The current density, the voltage and any area-specific HFR, in SI."""
    area = area_for(curve.area, own, spectra)
    if area is None and (curve.current_unit == "A" or curve.hfr_unit == "ohm"):
        raise InputError('the curve is not per area: set cell.area, as in --set cell.area="25 cm^2".')
    size = float(read_si(area or "1 m^2", "cm^2"))
    cells = max(own.cell.cells, spectra.cell.cells) if curve.is_stack else 1
    voltage = curve.voltage.magnitude / cells
    if attrs.evolve(curve, voltage=with_unit(voltage, "V")).is_stack:
        raise InputError(
            f"the curve reaches {curve.voltage.magnitude.max():.3g} V, too much for {cells} cell(s). "
            "Set cell.cells to the number of cells in the stack, or give voltage_unit."
        )
    if max(own.cell.cells, spectra.cell.cells) > 1:
        notices.append(
            f"The voltage is taken to be that of {f'all {cells} cells' if cells > 1 else 'one cell'}."
        )
    current = to_si(curve.current.magnitude, curve.current_unit) / (size if curve.current_unit == "A" else 1)
    if curve.hfr is None or not (curve.hfr.magnitude > 0).any():
        return current, voltage, None
    hfr = curve.hfr.magnitude
    return current, voltage, hfr * size / cells if curve.hfr_unit == "ohm" else to_si(hfr, AREA_SPECIFIC)


def reversible_voltage(plain: Operation) -> float:
    """Nernst's equation for liquid water, with hydrogen at the cathode's dry pressure."""
    dry = (plain.pressure - plain.cathode_humidity * plain.saturation_pressure) / _ATMOSPHERE
    thermal = plain.constants.gas_constant * plain.temperature / plain.constants.faraday
    standard = 1.229 - 0.846e-3 * (plain.temperature - 298.15)
    return float(standard + thermal / 2 * np.log(max(dry, 1e-3) ** 1.5 * np.sqrt(plain.oxygen_fraction)))
