"""Storage that is not ideal: a constant-phase double layer, a leak across it, and leads with losses."""

import numpy as np

from pemfc_framework.parts.addon import AddOn
from pemfc_framework.parts.fields import option, parameter
from pemfc_framework.parts.layer import Balance
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Point
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.sources import FROM_CELLS, FROM_PRACTICE
from pemfc_framework.parts.starts import SpectrumFeatures
from pemfc_framework.typing import EquationValue, Parameter, QuantityLike

from .sources import BRUG, ORAZEM


@define
class Dispersion(AddOn):
    """The double layer charges with a spread of times, which flattens the arcs.

    iωC becomes ω_0 C (iω/ω_0)^exponent, so ``ccl.capacitance`` is the modulus at ω_0, about 100 Hz.
    """

    source = BRUG
    prevalence = 0.2

    exponent: Parameter = parameter(
        0.95,
        valid=(0.01, 1),
        bounds=(0.6, 1),
        plausible=(0.75, None),
        free=True,
        prior=Prior(0.955, factor=2.2, drift=0.1, source=FROM_CELLS),
        doc="1 is an ideal capacitor",
    )
    reference: Parameter = parameter("600 1/s", valid="positive", doc="angular frequency, ω_0")

    def dispersion(self, omega: EquationValue) -> dict[str, EquationValue]:
        return {"overpotential": (1j * omega / self.reference) ** (self.exponent - 1)}

    def fit_dispensable(self) -> dict[str, QuantityLike | None]:
        return {"exponent": 1}


@define
class Leak(AddOn):
    """Hydrogen that crosses the membrane reacts at a blocking cathode, which tilts the capacitive line.

    A conductance lies across the double layer, evenly through the layer and for a small signal only. With
    oxygen it does nothing, since the reaction's own conductance is far larger.
    """

    source = ORAZEM
    blocking_only = True

    conductance: Parameter = parameter(
        "1e-3 S/cm^2",
        bounds=("1e-7 S/cm^2", "10 S/cm^2"),
        free=True,
        prior=Prior("2e-3 S/cm^2", factor=10, source=FROM_PRACTICE),
        doc="for each unit of the cell's area, G",
    )

    def balances(self, point: Point) -> dict[str, Balance]:
        if not point.operation.blocking:
            return {}
        oscillation = point.overpotential - point.steady(point.overpotential)
        return {"overpotential": Balance(source=-self.conductance / point.layer.thickness * oscillation)}

    def fit_estimates(self, features: SpectrumFeatures) -> dict[str, float]:
        return {"conductance": features.lowest_admittance.real}


@define
class Cable(AddOn):
    """The leads have losses, so the inductive tail leans.

    iωL becomes ω_0 L (iω/ω_0)^exponent, so ``cell.cable_inductance`` is the modulus at ω_0, about 5 kHz.
    """

    source = ORAZEM
    prevalence = 0.2

    layer: str = option("cell", choices=("cell",), doc="it acts on the cell's own inductance")
    exponent: Parameter = parameter(
        0.9,
        valid=(0.01, 1),
        bounds=(0.4, 1),
        plausible=(0.55, None),
        free=True,
        prior=Prior(0.95, factor=2.2, drift=0.05, source=FROM_CELLS),
        doc="1 is an ideal inductor",
    )
    reference: Parameter = parameter("30000 1/s", valid="positive", doc="angular frequency, ω_0")

    def dispersion(self, omega: EquationValue) -> dict[str, EquationValue]:
        return {"cable_inductance": (1j * omega / self.reference) ** (self.exponent - 1)}

    def fit_dispensable(self) -> dict[str, QuantityLike | None]:
        return {"exponent": 1}


@define
class Lead(AddOn):
    """A resistance lies across the inductance of the leads, so the tail bends over at the top frequencies.

    iωL becomes iωL/(1 + iω/2πf), which is L in parallel with 2πfL. Unlike `Cable`, it adds next to nothing to
    the real part well below f, so it does not trade off with R_HFR.
    """

    source = ORAZEM
    prevalence = 0.2

    layer: str = option("cell", choices=("cell",), doc="it acts on the cell's own inductance")
    frequency: Parameter = parameter(
        "100000 Hz",
        valid="positive",
        bounds=("3000 Hz", "1e7 Hz"),
        free=True,
        prior=Prior("100000 Hz", factor=3, drift=0.05, source=FROM_CELLS),
        doc="at which the resistance equals ωL, f",
    )

    def dispersion(self, omega: EquationValue) -> dict[str, EquationValue]:
        return {"cable_inductance": 1 / (1 + 1j * omega / (2 * np.pi * self.frequency))}

    def fit_dispensable(self) -> dict[str, QuantityLike | None]:
        return {"frequency": "1e15 Hz"}
