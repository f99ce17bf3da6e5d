"""What a fit gives."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from pemfc_framework._units.parse import to_si, with_unit
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.cell import Cell
from pemfc_framework.data.measured_values import MeasuredValue, measured_in
from pemfc_framework.data.polarisation_curve import PolarisationCurve
from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.parts.operation import Operation
from pemfc_framework.typing import Quantity

from .findings import Finding, for_sentences
from .options import FitOptions


@attrs.frozen(repr=False)
class Estimate:
    """A fitted parameter, or a quantity that follows from the fit.

    Attributes:
        value: In ``unit``.
        unit: That of the parameter's default; empty for a pure number.
        interval: The 95 % interval in ``unit``, with None for an open end. It allows for the noise, for other
            solutions and sets of effects that fit as well, and for what the model seems to lack.
        determined: Whether the data determine it.
        reason: Why not, or an empty string.
        method: ``"linearised"`` or ``"profile"``; ``"fixed"`` for a quantity that no free parameter moves.
        shared: How many spectra share this value.
        noise_interval: The interval from the noise alone, if the model and this minimum are the right ones.
        flag: Why the value is suspect, if it is on a bound or outside its plausible range; else empty. A
            flagged value is never determined.
        pooled: Among how many spectra this parameter is pooled.
        relative_interval: For a pooled cell, the 95 % interval if the level that its spectra have in common
            were known; else None. Compare these to see what changed from one spectrum to another.
    """

    value: float
    unit: str
    interval: tuple[float | None, float | None]
    determined: bool
    reason: str = ""
    method: str = "linearised"
    shared: int = 1
    noise_interval: tuple[float | None, float | None] = attrs.field(
        default=attrs.Factory(lambda self: self.interval, takes_self=True)
    )
    flag: str = ""
    pooled: int = 1
    relative_interval: tuple[float | None, float | None] | None = None

    @property
    def quantity(self) -> Quantity:
        """The value with its unit."""
        return with_unit(to_si(self.value, self.unit), self.unit)

    def __repr__(self) -> str:
        low, high = ("open" if end is None else f"{end:.4g}" for end in self.interval)
        value = f"{self.value:.4g} {self.unit}".strip()
        if self.method == "fixed":
            return f"{value} (fixed)"
        return f"{value} (95 %: {low} to {high}{'' if self.determined else f'; undetermined: {self.reason}'})"


@attrs.frozen
class Minimum:
    """Another solution that fits about as well as the reported one.

    Attributes:
        rms: Its residual.
        parameters: Its values by path, in the units of the result's parameters.
        starts: How many starts led to it.
        growing: Whether it has a growing mode or a negative resistance, which ranks it last.
    """

    rms: float
    parameters: Mapping[str, float]
    starts: int
    growing: bool


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(names)


@attrs.frozen(kw_only=True)
class Design:
    """A set of effects that ``effects="auto"`` tried.

    Attributes:
        effects: Their names.
        held: The parameters that it holds, of those that are free by default.
        rms: Its residual.
        score: -2 ln of its probability over that of the chosen design, so 10 more is clearly worse.
        chosen: Whether the fit reports it.
        tied: Whether the data cannot tell it from the chosen one. The intervals span those that are tied.
        parameters: Its fitted values by path, in the units of a result's parameters.
        quantities: Likewise for the derived quantities.
    """

    effects: tuple[str, ...] = attrs.field(converter=_names)
    held: tuple[str, ...] = attrs.field(converter=_names)
    rms: float
    score: float
    chosen: bool
    tied: bool
    parameters: Mapping[str, float]
    quantities: Mapping[str, float]


@attrs.frozen
class Forecast:
    """A further step, and how far it should narrow the intervals of one fit.

    Attributes:
        code: ``"state"`` for a condition that nobody stated, ``"voltammogram"``, ``"lower_frequency"``,
            ``"another_current"`` or ``"blocking_spectrum"``.
        text: What to do. Its wording may change.
        factors: By path, for each value that it should narrow: the factor either way that the 95 % interval
            should then span.
    """

    code: str
    text: str
    factors: Mapping[str, float]


@attrs.frozen(eq=False, repr=False)
class CurveFit:
    """A polarisation curve that was fitted beside spectra.

    Attributes:
        curve: The data, for one cell and in A/cm².
        used: Whether each point was used.
        fitted: The model's voltage in V at the points used, and NaN at the others or past a limit.
        noise: The standard deviation in V with which a point counted.
    """

    curve: PolarisationCurve
    used: np.ndarray
    fitted: np.ndarray
    noise: float

    @property
    def label(self) -> str:
        """That of the curve."""
        return self.curve.label

    @property
    def rms(self) -> float:
        """Of the fitted less the measured voltage, in V. It is NaN if the model reaches no point."""
        misses = (self.fitted - self.curve.voltage.magnitude)[np.isfinite(self.fitted)]
        return float(np.sqrt(np.mean(misses**2))) if len(misses) else np.nan

    def plot(self, ax: Any = None) -> Any:
        """Draw the data and the fit on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.fitted_curves import plot_curves

        return plot_curves([self], ax)

    def __repr__(self) -> str:
        current = self.curve.current.magnitude[self.used]
        return (
            f"{self.label}: polarisation curve, rms {1e3 * self.rms:.1f} mV over "
            f"{np.isfinite(self.fitted).sum()} points from {current.min():.3g} to {current.max():.3g} A/cm²"
        )


@attrs.frozen(eq=False, repr=False, kw_only=True)
class FitResult:
    """The fit of one spectrum.

    Attributes:
        spectrum: The data, for one cell in Ω cm², with what was decided in reading it.
        used: Whether each point was used.
        fitted: The model at the same frequencies.
        case: The `Case` with the fitted values.
        options: The `FitOptions`.
        parameters: The `Estimate` of each free parameter, by path.
        quantities: The `Estimate` of each entry of `SteadyState.quantities`.
        rms: sqrt(mean(|Z_fit - Z|²/|Z|²)) over the points used.
        kramers_kronig_rms: The same for the Kramers-Kronig test, which no physical model can beat by much.
        aicc: The corrected Akaike criterion. For a joint fit it is that of all its spectra together.
        bic: The Bayesian criterion, likewise.
        correlation: The correlation matrix, in the order of ``parameters``.
        trade_offs: One sentence for each group of parameters that can offset each other.
        minima: Each competing `Minimum`.
        starts: How many starts were tried.
        agreeing_starts: How many were followed to the reported solution. Poor ones are dropped early.
        joint_spectra: How many spectra were fitted together.
        refine: The ``refine`` with which the cell reproduces ``fitted``.
        warnings: What to beware of, as sentences.
        findings: The same, each as a `Finding` with a code and a severity.
        notices: What was decided on the way.
        assumed: Each default that the fit relied on, by path.
        systematic: Whether the residuals are more than noise, which has widened the intervals.
        likely_effects: If so, and unless they were chosen, the effects that would explain most of them.
        designs: With ``effects="auto"``, each `Design` that was tried, the chosen one first.
        without_effects: With ``effects="auto"``, the best fit of the cell as it was given.
        curves: The `CurveFit` of each polarisation curve that a study has at this spectrum's conditions.
        forecasts: A `Forecast` for each further step. In a joint fit, one set of conditions has them.
    """

    status: ClassVar[str] = "ok"

    spectrum: Spectrum
    used: np.ndarray
    fitted: Spectrum
    case: Case
    options: FitOptions
    parameters: Mapping[str, Estimate]
    quantities: Mapping[str, Estimate]
    rms: float
    kramers_kronig_rms: float
    aicc: float
    bic: float
    correlation: np.ndarray
    trade_offs: tuple[str, ...]
    minima: tuple[Minimum, ...]
    starts: int
    agreeing_starts: int
    joint_spectra: int
    refine: int
    warnings: tuple[str, ...]
    notices: tuple[str, ...]
    assumed: Mapping[str, str]
    systematic: bool = False
    likely_effects: tuple[str, ...] = ()
    designs: tuple[Design, ...] = ()
    without_effects: Spectrum | None = None
    curves: tuple[CurveFit, ...] = ()
    findings: tuple[Finding, ...] = ()
    forecasts: tuple[Forecast, ...] = ()

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "findings", for_sentences(self.warnings, self.findings))

    _measured: Mapping[str, MeasuredValue] | None = None

    @functools.cached_property
    def measured(self) -> Mapping[str, MeasuredValue]:
        """The `MeasuredValue` of each value that needs no model, from the points used."""
        return measured_in(self.spectrum, self.used) if self._measured is None else self._measured

    @property
    def effects(self) -> tuple[str, ...]:
        """The names of the effects in the fitted cell."""
        return self.cell.effects

    @property
    def label(self) -> str:
        """That of the spectrum."""
        return self.spectrum.label

    @property
    def cell(self) -> Cell:
        """The cell with the fitted values."""
        return self.case.cell

    @property
    def operation(self) -> Operation:
        """The operating point, with any fitted values."""
        return self.case.operation

    @property
    def residuals(self) -> np.ndarray:
        """(Z_fit - Z)/|Z| at every point, as complex numbers."""
        data = self.spectrum.impedance.magnitude
        return np.asarray((self.fitted.impedance.magnitude - data) / np.where(data == 0, 1, np.abs(data)))

    def plot(self, kind: str = "nyquist", ax: Any = None) -> Any:
        """Draw one of the report's figures on ``ax``, or on new axes, and return the axes."""
        from pemfc_framework.plots.kinds import plot_fit

        return plot_fit(self, kind, ax)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write results.json, results.csv and report.html. Other results are kept unless ``overwrite``."""
        from pemfc_framework.study.results import StudyResult

        StudyResult([self]).save(folder, overwrite=overwrite)

    def __repr__(self) -> str:
        width = max(map(len, self.parameters))
        lines = [f"  {path:{width}}  {estimate!r}" for path, estimate in self.parameters.items()]
        lines += [f"  {curve!r}" for curve in self.curves]
        return "\n".join(
            [f"{self.label}: rms {100 * self.rms:.2f} %", *lines, *(f"  ! {w}" for w in self.warnings)]
        )

    def _repr_html_(self) -> str:
        from pemfc_framework.reports.notebook import fit_html

        return fit_html(self)


def with_findings(fit: FitResult, before: Sequence[Finding] = (), after: Sequence[Finding] = ()) -> FitResult:
    """With more findings before and after its own, and with their sentences."""
    findings = (*before, *fit.findings, *after)
    return attrs.evolve(fit, findings=findings, warnings=tuple(finding.text for finding in findings))


def curves_of(fits: Iterable[FitResult]) -> list[CurveFit]:
    """Each once, though all the spectra of its conditions hold it."""
    return list({repr(curve): curve for fit in fits for curve in fit.curves}.values())


@attrs.frozen
class FailedFit:
    """A spectrum of a study that could not be fitted.

    Attributes:
        label: That of the spectrum.
        message: The cause.
        measured: The `MeasuredValue` of each value that needs no model, if the spectrum could be read.
        case: The `Case` that the fit began with, or None if it did not begin.
    """

    status: ClassVar[str] = "failed"

    label: str
    message: str
    measured: Mapping[str, MeasuredValue] = attrs.field(factory=dict, kw_only=True, eq=False, repr=False)
    case: Case | None = attrs.field(default=None, kw_only=True, eq=False, repr=False)
