"""The cathode catalyst layer: protons, oxygen and liquid water around one reaction."""

import numpy as np

from pemfc_framework.parts.fields import closure, parameter
from pemfc_framework.parts.layer import Balance, Layer, Unknown
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Face, Point
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.roles import (
    DoubleLayer,
    Kinetics,
    OxygenDiffusivity,
    ProtonConductivity,
    Retention,
)
from pemfc_framework.parts.sources import FROM_CELLS, FROM_THE_PAPER, PAPER
from pemfc_framework.parts.starts import SpectrumFeatures
from pemfc_framework.typing import Outputs, Parameter, Slot, Value

from . import ccl_starts
from .gdl import OXYGEN, WARBURG_PEAK

_FLOODED = 1 - 1e-6  # a retention curve may only approach 1


@define
class CCL(Layer):
    """Solves for ``overpotential`` η (positive), ``oxygen`` c and ``liquid_pressure`` p_L.

    This is the cathode catalyst layer. Its outputs are ``saturation``, ``pressure_gradient``,
    ``oxygen_diffusivity``, ``proton_conductivity``, ``tafel_slope``, ``capacitance``, ``frequency``,
    ``area_capacitance``, ``proton_resistance`` and ``oxygen_resistance``. They are read off the balances, so
    they follow whatever a subclass or an add-on changes.
    """

    source = PAPER
    origin = True
    capacitance_output = "area_capacitance"
    nodes = 12
    unknowns = {
        "overpotential": Unknown("0.04 V", flux="1 A/cm^2"),
        "oxygen": OXYGEN,
        "liquid_pressure": Unknown("20000 Pa", flux="0.05 mol/(m^2*s)"),
    }

    thickness: Parameter = parameter("0.001 cm", valid="positive", doc="l_t")
    capacitance: Parameter = parameter(
        "25 F/cm^3",
        valid="positive",
        bounds=("1 F/cm^3", "1000 F/cm^3"),
        plausible=("5 F/cm^3", "250 F/cm^3"),
        free=True,
        prior=Prior("30 mF/cm^2", factor=2.5, drift=0.05, source=FROM_CELLS),
        doc="double layer, C_dl",
    )
    permeability: Parameter = parameter(
        "3e-14 cm^2",
        valid="positive",
        bounds=("1e-16 cm^2", "1e-11 cm^2"),
        free=True,
        prior=Prior("3e-14 cm^2", factor=8, drift=0.3, source=FROM_THE_PAPER),
        doc="to liquid water, K_L",
    )
    water_viscosity: Parameter = parameter(
        None, unit="Pa*s", valid="positive", doc="μ_w; else from the temperature"
    )
    water_molar_volume: Parameter = parameter(
        None, unit="cm^3/mol", valid="positive", doc="V_w; else from the temperature"
    )
    kinetics: Slot[Kinetics] = closure(Kinetics, "tafel", doc="Q(η, c)")
    retention: Slot[Retention] = closure(Retention, "tanh", doc="s(p_c)")
    conductivity: Slot[ProtonConductivity] = closure(ProtonConductivity, "linear", doc="σ_p(s)")
    diffusivity: Slot[OxygenDiffusivity] = closure(OxygenDiffusivity, "power", doc="D_ox(s)")
    double_layer: Slot[DoubleLayer] = closure(DoubleLayer, "ideal", doc="q(η)")

    def balances(self, point: Point) -> dict[str, Balance]:
        faraday, gradient, temperature = self.constants.faraday, point.gradient, point.temperature
        saturation = self.saturation(point)
        reaction = self.reaction(point)
        return {
            "overpotential": Balance(
                storage=self.double_layer(point.overpotential, self.capacitance, temperature=temperature),
                flux=-self.conductivity(saturation, temperature=temperature) * gradient.overpotential,
                source=-reaction,
            ),
            "oxygen": Balance(
                storage=point.oxygen,
                flux=-self.diffusivity(saturation, temperature=temperature) * gradient.oxygen,
                source=reaction / (-4 * faraday),
            ),
            "liquid_pressure": Balance(
                storage=saturation / self._molar_volume(point),
                flux=-self.mobility(point) * gradient.liquid_pressure,
                source=reaction / (2 * faraday),
            ),
        }

    def reaction(self, point: Point) -> Value:
        """The volumetric reaction current, Q."""
        return self.kinetics(point.overpotential, point.oxygen, temperature=point.temperature)

    def saturation(self, point: Point | Face) -> Value:
        """The liquid saturation, s."""
        return self.retention(point.liquid_pressure - point.operation.pressure, temperature=point.temperature)

    def mobility(self, point: Point | Face) -> Value:
        """The liquid flux for each unit of pressure gradient, K_L/(V_w μ_w)."""
        given = self.water_viscosity
        viscosity = point.operation.at(point.temperature).water_viscosity if given is None else given
        return self.permeability / (self._molar_volume(point) * viscosity)

    def outputs(self, point: Point) -> Outputs:
        conductivity = point.transport_coefficient("overpotential")
        diffusivity = point.transport_coefficient("oxygen")
        capacitance = point.storage_coefficient("overpotential")
        return {
            "saturation": (self.saturation(point), ""),
            "pressure_gradient": (point.gradient.liquid_pressure, "Pa/cm"),
            "oxygen_diffusivity": (diffusivity, "cm^2/s"),
            "proton_conductivity": (conductivity, "S/cm"),
            "tafel_slope": (self._tafel_slope(point), "mV/decade"),
            "capacitance": (capacitance, "F/cm^3"),
            "frequency": (WARBURG_PEAK * diffusivity / self.thickness**2, "Hz"),
            "area_capacitance": (capacitance * self.thickness, "mF/cm^2"),
            "proton_resistance": (self.thickness / conductivity, "ohm*cm^2"),
            "oxygen_resistance": (self.thickness / diffusivity, "s/m"),
        }

    def limits(self, point: Point) -> dict[str, Value]:
        limits = {"the liquid saturation s reaches 1 (flooding)": _FLOODED - self.saturation(point)}
        if point.operation.blocking:
            return limits
        supply = np.where(point.position == 1, point.oxygen / point.operation.inlet_oxygen, 1)
        return {"oxygen runs out (the limiting current)": supply} | limits

    def guess(self, point: Point) -> dict[str, Value]:
        return ccl_starts.steady_guess(self, point)

    def fit_estimates(self, features: SpectrumFeatures) -> dict[str, float]:
        return ccl_starts.fit_estimates(self.thickness, features)

    def _molar_volume(self, point: Point | Face) -> Value:
        given = self.water_molar_volume
        return point.operation.at(point.temperature).water_molar_volume if given is None else given

    def _tafel_slope(self, point: Point) -> Value:
        step = self.constants.gas_constant * point.temperature / self.constants.faraday / 100
        supplied = point.replace(oxygen=point.operation.inlet_oxygen + 0 * point.oxygen)
        lower, upper = (
            self.reaction(supplied.replace(overpotential=point.overpotential + shift))
            for shift in (-step, step)
        )
        return 2 * step / np.log(upper / lower)
