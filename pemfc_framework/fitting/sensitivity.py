"""What a planned measurement would determine."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pemfc_framework._units.parse import read_si
from pemfc_framework._units.registry import si_unit
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.cell import Cell
from pemfc_framework.cell.impedance import Impedance
from pemfc_framework.errors import InputError
from pemfc_framework.parts.operation import Operation
from pemfc_framework.typing import ComplexArray, Quantity, QuantityLike, RealArray

from .options import FitOptions
from .posterior.estimates import correlation_of, parameter_estimate, trade_offs
from .posterior.marginals import QUANTILE, parameter_marginal
from .problem.task import checked_model
from .result import Estimate


@attrs.frozen(eq=False, repr=False)
class Sensitivity:
    """The result of `sensitivity`. It is local: a real fit may also meet competing minima.

    Attributes:
        impedance: The spectrum that would be measured.
        noise: The noise that was assumed.
        effects: By path, the complex relative change in Z for a unit relative change in the parameter, at
            each frequency. Where the bounds reach zero, it is for a change of a fifth of their width.
        parameters: The `Estimate` that a fit would give for each.
        correlation: The correlation matrix, in the order of ``parameters``.
        trade_offs: One sentence for each group of parameters that can offset each other.
    """

    impedance: Impedance
    noise: float
    effects: Mapping[str, ComplexArray]
    parameters: Mapping[str, Estimate]
    correlation: RealArray
    trade_offs: tuple[str, ...]

    def plot(self, ax: Any = None) -> Any:
        """Draw which parameter acts at which frequencies on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.sensitivity import plot_sensitivity

        return plot_sensitivity(self, ax)

    def __repr__(self) -> str:
        lines = [f"  {path}  {estimate!r}" for path, estimate in self.parameters.items()]
        return "\n".join([f"Expected with {100 * self.noise:g} % noise:", *lines])


def sensitivity(
    cell: Cell,
    operation: Operation,
    frequencies: QuantityLike,
    *,
    noise: QuantityLike = 0.005,
    free: str | Sequence[str] | None = None,
    fixed: str | Sequence[str] = (),
    effects: str | Sequence[str] = (),
) -> Sensitivity:
    """Find, before measuring, where each parameter acts and how well it would be resolved.

    Args:
        cell: The cell, with the values that are expected.
        operation: The planned conditions.
        frequencies: A quantity, or plain numbers in Hz.
        noise: The standard deviation of the real and of the imaginary part, as a fraction of the modulus.
        free: As in `FitOptions`.
        fixed: As in `FitOptions`.
        effects: The names of effects to add, at their default sizes. Their parameters are free too.
    """
    if not isinstance(cell, Cell) or not isinstance(operation, Operation):
        raise InputError("pf.sensitivity takes a Cell, an Operation and the frequencies, in that order.")
    level = float(read_si(noise, "", "noise"))
    if not 0 < level < 1:
        raise InputError(f'noise must be a fraction between 0 and 1, such as 0.005 or "0.5 %", not {noise}.')
    options = FitOptions(free=free, fixed=fixed, effects=effects)  # type: ignore[arg-type]
    if options.chooses_effects:
        raise InputError('Only data can choose effects, so "auto" means nothing here: name the effects.')
    case, _, _, parameters = checked_model(Case(cell, operation), options)
    impedance = case.cell.impedance(operation, frequencies, gradients=[each.path for each in parameters])
    base = _in_si(impedance.impedance)
    changes = {p.path: _in_si(impedance.gradients[p.path]) * p.size(p.value) / base for p in parameters}
    slopes = np.array(list(changes.values())) / level
    widths = np.array([np.ptp(each.bounds) for each in parameters])  # the error of what the data cannot see
    covariance = np.linalg.inv((slopes @ slopes.conj().T).real + np.diag(widths**-2.0))
    x = np.array([each.coordinate(each.value) for each in parameters])
    estimates = {
        each.path: parameter_estimate(each, parameter_marginal(each, at, QUANTILE * error))
        for each, at, error in zip(parameters, x, np.sqrt(np.diag(covariance)), strict=True)
    }
    return Sensitivity(
        impedance,
        level,
        changes,
        estimates,
        correlation_of(covariance),
        trade_offs(parameters, x, covariance),
    )


def _in_si(value: Quantity) -> ComplexArray:
    return np.asarray(value.m_as(si_unit(value.units)))
