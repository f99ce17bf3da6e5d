"""One abstract kind of closure for each place in the cell. A role fixes the inputs and their units."""

from abc import abstractmethod
from typing import Any

from pemfc_framework.typing import Value

from .closure import Closure


class Isotherm(Closure):
    """Equilibrium water content of the membrane, Λ, from the water activity. Both are pure numbers."""

    inputs = {"activity": (0, 1)}
    output_range = (0, None)
    trend = 1

    @abstractmethod
    def evaluate(self, activity: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class WaterDiffusivity(Closure):
    """Diffusivity of water in the membrane, D_w in cm²/s, from the water content λ."""

    inputs = {"water_content": (0.5, 20)}
    output = "cm^2/s"
    output_range = (0, None)

    @abstractmethod
    def evaluate(self, water_content: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class Drag(Closure):
    """Water molecules that one proton drags through the membrane, n_d, from the water content λ."""

    inputs = {"water_content": (0.5, 20)}
    output_range = (0, None)
    trend = 1

    @abstractmethod
    def evaluate(self, water_content: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class Retention(Closure):
    """Liquid saturation s from the capillary pressure p_c = p_L - p_cell, in Pa. It must rise with p_c."""

    inputs = {"capillary_pressure": ("0 Pa", "100000 Pa")}
    output_range = (0, 1)
    trend = 1

    @abstractmethod
    def evaluate(self, capillary_pressure: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class OxygenDiffusivity(Closure):
    """Effective oxygen diffusivity of the catalyst layer, D_ox in cm²/s, from the saturation s."""

    inputs = {"saturation": (0, 1)}
    output = "cm^2/s"
    output_range = (0, None)
    trend = -1

    @abstractmethod
    def evaluate(self, saturation: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class ProtonConductivity(Closure):
    """Proton conductivity of the catalyst layer, σ_p in S/cm, from the saturation s."""

    inputs = {"saturation": (0, 1)}
    output = "S/cm"
    output_range = (0, None)
    trend = 1

    @abstractmethod
    def evaluate(self, saturation: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class Kinetics(Closure):
    """Volumetric reaction current Q in A/cm³, from the overpotential (V) and oxygen (mol/m³).

    Both Q and the overpotential are positive for reduction, and negative for oxidation.
    """

    inputs = {"overpotential": ("0.2 V", "0.7 V"), "oxygen": ("0.5 mol/m^3", "10 mol/m^3")}
    output = "A/cm^3"
    voltage_level = "exchange_current"
    trend = 1

    @abstractmethod
    def evaluate(self, overpotential: Value, oxygen: Value, /, *args: Any, **kwargs: Any) -> Value: ...


class DoubleLayer(Closure):
    """Charge in the double layer, in C/cm³, from the overpotential (V) and the layer's ``capacitance``."""

    inputs = {"overpotential": ("0 V", "0.7 V"), "capacitance": ("5 F/cm^3", "100 F/cm^3")}
    output = "C/cm^3"
    trend = 1

    @abstractmethod
    def evaluate(self, overpotential: Value, capacitance: Value, /, *args: Any, **kwargs: Any) -> Value: ...
